import { parseProperties, readPropertiesFile } from '../../core/properties/document.js';
import type { PropertyGroups } from '../../core/properties/groups.js';
import { UserError } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { ENVIRONMENT } from './environment.js';
import { type Asked, readParameters } from './parameters.js';

const DEFAULT_MAX_AGE_SECONDS = 60;

/** Reads properties at most once in a maximum age. A failure is kept as long, so that trouble in SSM adds no calls. */
export class PropertySource {
  private latest: Promise<Asked> | undefined;
  private expiresMs = 0;
  lastGood: Asked | undefined;

  constructor(
    private readonly fetch: () => Asked | Promise<Asked>,
    private readonly maxAgeMs: number,
  ) {}

  /** The same promise, until it is too old. */
  read(): Promise<Asked> {
    if (!this.latest || Date.now() >= this.expiresMs) {
      // Containers that started together drift apart.
      this.expiresMs = Date.now() + this.maxAgeMs * (0.75 + Math.random() / 4);
      this.latest = (async () => {
        this.lastGood = await this.fetch();
        return this.lastGood;
      })();
    }
    return this.latest;
  }

  expire(): void {
    this.latest = undefined;
  }
}

let shared: PropertySource | undefined;

/** The source that the function's variables name. The handler and the user's own code share it. */
export function environmentSource(): PropertySource {
  const seconds = Number.parseFloat(process.env[ENVIRONMENT.maxAge] ?? '');
  shared ??= new PropertySource(fetchFromEnvironment, (seconds >= 0 ? seconds : DEFAULT_MAX_AGE_SECONDS) * SECOND_MS);
  return shared;
}

async function fetchFromEnvironment(): Promise<Asked> {
  const { propertiesFile, properties, propertiesPath } = ENVIRONMENT;
  const [file, text, path] = [propertiesFile, properties, propertiesPath].map((name) => process.env[name]);
  if (file) return { groups: readPropertiesFile(file), ignored: [] };
  if (text) return { groups: parseProperties(text, properties), ignored: [] };
  if (path) return readParameters(path);
  throw new UserError(`There are no properties: set ${propertiesFile} or ${propertiesPath}.`);
}

/**
 * Every property group, your own too, as on Managed Flink. They are refreshed as the handler's are, and if that
 * fails, the last that were read are returned. Give the shape that you expect as the type argument.
 */
export async function getApplicationProperties<Groups extends object = PropertyGroups>(): Promise<Readonly<Groups>> {
  const source = environmentSource();
  try {
    return (await source.read()).groups as Groups;
  } catch (error) {
    if (source.lastGood) return source.lastGood.groups as Groups;
    source.expire();
    throw error;
  }
}
