import type { Application } from '../../core/properties/application.js';
import type { Budget } from '../aws/budget.js';
import type { OpenConnector } from '../connectors/open.js';
import type { Table } from '../store/table.js';
import type { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** What one invocation works with, whether it writes panes or emits them. */
export interface Surroundings {
  readonly table: Table;
  readonly application: Application;
  readonly budget: Budget;
  readonly tally: Tally;
  readonly telemetry: Telemetry;
  /** @default - the one that reaches the output's own target */
  readonly openConnector?: OpenConnector;
}
