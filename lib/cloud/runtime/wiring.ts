import type { TableSettings } from '../../core/properties/resources.js';
import type { OpenConnector } from '../connectors/open.js';
import type { Table } from '../store/table.js';
import { cloudWatchTelemetry } from '../telemetry/cloudwatch.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ENVIRONMENT } from './environment.js';
import type { JobWarnings } from './job-warnings.js';
import { environmentSource, type PropertySource } from './property-source.js';

/** All that differs between a handler on Lambda, on the command line and in a test. */
export interface Wiring {
  readonly source: PropertySource;
  readonly telemetry: Telemetry;
  /** @default - a client made from the settings */
  readonly openTable?: (settings: TableSettings) => Table;
  /** @default - the one that reaches the output's own target */
  readonly openConnector?: OpenConnector;
  /** Flushes in every pass, and not at multiples of `flush`. @default false */
  readonly cutsAtOnce?: boolean;
  /** Whether to log ways to lower the bill. A local run has none. */
  readonly isBilled?: boolean;
  /** @default - the handler's own, which only its logs and metrics show */
  readonly warnings?: JobWarnings;
}

export function lambdaWiring(): Wiring {
  return {
    source: environmentSource(),
    telemetry: cloudWatchTelemetry(process.env[ENVIRONMENT.application] || 'windrow'),
    isBilled: true,
  };
}
