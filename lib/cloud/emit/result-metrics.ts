import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import type { StoredJob } from '../../core/jobs/job.js';
import type { WindowResult } from '../../core/results/result.js';
import { digest } from '../../core/support/hash.js';
import { escapeMatches } from '../../core/support/text.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time/duration.js';
import { type Address, keyOf, succeeds, type Table } from '../store/table.js';
import { numeric } from '../store/update.js';
import type { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** CloudWatch's limits, with a few minutes for the log line to reach it. */
export const OLDEST_METRIC_MS: number = 14 * DAY_MS - 5 * MINUTE_MS;
const NEWEST_MS = 2 * HOUR_MS;
const LABEL_LENGTH = 250;

/** The keys of a job that may have CloudWatch metrics: the first to come, so that every container agrees. */
export class MetricKeys {
  private admitted: Promise<Set<string>> | undefined;
  private readonly address: Address;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
  ) {
    this.address = { pk: '_metrics', sk: String(job.generation) };
  }

  async admit(label: string): Promise<boolean> {
    const { table, job } = this;
    this.admitted ??= table.get(this.address).then((item) => new Set(item?._keys?.SS));
    const admitted = await this.admitted;
    const id = digest(label).toString('base64url', 0, 9);
    if (admitted.has(id)) return true;
    if (admitted.size >= job.maxMetricKeys) return false;

    const add = new UpdateItemCommand({
      TableName: table.name,
      Key: keyOf(this.address),
      UpdateExpression: 'ADD #keys :ids',
      ConditionExpression: 'attribute_not_exists(#keys) OR size(#keys) < :most OR contains(#keys, :id)',
      ExpressionAttributeNames: { '#keys': '_keys' },
      ExpressionAttributeValues: { ':ids': { SS: [id] }, ':id': { S: id }, ':most': numeric(job.maxMetricKeys) },
    });
    const added = await succeeds(table.client.send(add));
    if (added) admitted.add(id);
    else this.admitted = undefined;
    return added;
  }
}

/** Publishes one job's final values as CloudWatch metrics, for one pass. */
export class ResultMetrics {
  private readonly keys: MetricKeys;
  private readonly said = new Set<string>();

  constructor(
    table: Table,
    private readonly job: StoredJob,
    private readonly telemetry: Telemetry,
    private readonly tally: Tally,
  ) {
    this.keys = new MetricKeys(table, job);
  }

  async publish({ key, start, values }: WindowResult): Promise<void> {
    const { job } = this;
    const numbers = job.metrics.flatMap((name) =>
      typeof values[name] === 'number' ? [[name, values[name]] as const] : [],
    );
    if (numbers.length === 0) return;
    const timeMs = start === null ? Date.now() : Date.parse(start);
    if (timeMs < Date.now() - OLDEST_METRIC_MS || timeMs > Date.now() + NEWEST_MS) {
      this.drop('CloudWatch takes no timestamp over 14 days old or 2 hours ahead');
      return;
    }
    const label = this.labelOf(key);
    if (await this.keys.admit(label))
      this.telemetry.publishResult({ job: job.name, key: label, timeMs, values: numbers });
    else
      this.drop(`${job.maxMetricKeys} keys have metrics already; each is billed, and metrics.max.keys raises the cap`);
  }

  /** A dimension's value is short, printable ASCII and not blank. Distinct keys keep distinct labels. */
  private labelOf(key: WindowResult['key']): string {
    if (key.length === 0) return 'all';
    const plain = key.every((part) => part && part !== 'null' && !/^[[\s]|\s$|,|\\/.test(part));
    const written = plain
      ? key.join(', ')
      : key.every((part) => part === null)
        ? key.map(String).join(', ')
        : JSON.stringify(key);
    const ascii = escapeMatches(written, /[^ -~]/g);
    const label =
      ascii.length > LABEL_LENGTH
        ? `${ascii.slice(0, LABEL_LENGTH - 12)}...${digest(ascii).toString('hex', 0, 4)}`
        : ascii;
    if (label !== written)
      this.say(`a key is escaped or shortened in its dimension, which takes ${LABEL_LENGTH} ASCII characters`);
    return label;
  }

  private drop(reason: string): void {
    this.tally.add('ResultMetricsDropped', 1);
    this.say(`some windows are not published: ${reason}`);
  }

  private say(message: string): void {
    if (!this.said.has(message)) this.telemetry.warn(`Metrics of the job ${this.job.name}: ${message}`);
    this.said.add(message);
  }
}
