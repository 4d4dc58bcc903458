import { once } from 'node:events';
import { connect } from 'node:net';
import { endpointOf, isLoopback } from '../../cloud/aws/config.js';
import type { ResourceSettings } from '../../core/properties/resources.js';
import { type Emulator, startDynalite, startKinesalite } from './embedded.js';

/** A table or a stream, as the properties describe it. */
export type LocalResource = Pick<ResourceSettings, 'id' | 'name' | 'connection'>;

const STARTERS = { DYNAMODB: startDynalite, KINESIS: startKinesalite };

export type EmulatedService = keyof typeof STARTERS;

/** Finds or starts the emulators that a sandbox needs, and stops those that it started. */
export class EmulatorPool {
  private readonly started = new Map<string, Emulator>();

  /**
   * The loopback endpoint that the properties or the environment set for a resource, if it can be used. If nothing
   * listens on an endpoint from the properties, an emulator is started there.
   */
  async configuredEndpoint({ name, connection }: LocalResource, service: EmulatedService): Promise<string | undefined> {
    const endpoint = name || connection.endpoint ? endpointOf(connection, service) : undefined;
    if (!endpoint || !isLoopback(endpoint)) return undefined;
    if (await isListening(endpoint)) return endpoint;
    if (!connection.endpoint) return undefined;
    this.started.set(endpoint, await STARTERS[service](Number(new URL(endpoint).port)));
    return endpoint;
  }

  /** The endpoint of an emulator on a free port. All resources of one service share it. */
  async embeddedEndpoint(service: EmulatedService): Promise<string> {
    const emulator = this.started.get(service) ?? (await STARTERS[service]());
    this.started.set(service, emulator);
    return emulator.endpoint;
  }

  async stop(): Promise<void> {
    await Promise.all([...this.started.values()].map((emulator) => emulator.stop()));
  }
}

export async function isListening(endpoint: string): Promise<boolean> {
  const { hostname, port, protocol } = new URL(endpoint);
  const socket = connect(Number(port) || (protocol === 'https:' ? 443 : 80), hostname.replace(/^\[|\]$/g, ''));
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
