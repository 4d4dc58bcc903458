import { SEGMENT_RETENTION_DAYS } from '../../cloud/journal/segment-store.js';
import { BATCH_METRICS, DEDUPE_METRICS, EMIT_METRICS, FLUSH_METRICS } from '../../cloud/telemetry/names.js';
import type { Application } from '../../core/properties/application.js';
import { MONTH_HOURS, PRICE } from '../../prices.js';
import type { Usage } from './usage.js';

const MONTH_SECONDS = MONTH_HOURS * 3600;
const SEGMENT_SECONDS = SEGMENT_RETENTION_DAYS * 24 * 3600;

/** The stack turns on point-in-time recovery for every table that it creates. */
const TABLE_GB_MONTH = PRICE.storedGbMonth + PRICE.recoveryGbMonth;

/** The least that Managed Flink costs a month: two Kinesis Processing Units (KPUs), and the storage of one. */
const FLINK_MINIMUM = 2 * PRICE.kpuHour * MONTH_HOURS + 5;

/** Assumed, not measured on Lambda: the logs of a batch or a pass. */
const LOG_BYTES = 1100;
const MEMORY_GB = 1;
/** An alarm is billed for each metric that it reads. */
const ALARM_METRICS = 11;
const EMIT_ALARM_METRICS = 4;
const FLUSH_ALARM_METRICS = 2;

/** One month's usage, and its cost in US dollars. `estimate` prints this as JSON, so fields may only be added. */
export interface Bill {
  readonly batchWindowSeconds: number;
  readonly writeUnits: number;
  readonly dynamodb: number;
  readonly lambda: number;
  readonly cloudwatch: number;
  readonly total: number;
  readonly flinkMinimum: number;
  /** What Flink would pay, besides its minimum, to write the same results. */
  readonly flinkWrites: number;
  readonly s3: number;
  /** The part of `dynamodb` that is for the ids of `dedupe`. */
  readonly dedupe: number;
  /** What the services behind the `Output.<name>` groups charge. */
  readonly outputs: number;
}

export function billOf(usage: Usage, application: Application): Bill {
  const idStorage = (usage.idBytes / 1e9) * TABLE_GB_MONTH;
  // Storage is charged for the panes that one month creates.
  const dynamodb = cents(
    MONTH_SECONDS *
      (usage.writeUnits * PRICE.writeUnit +
        usage.readUnits * PRICE.readUnit +
        (usage.storedBytes / 1e9) * TABLE_GB_MONTH) +
      idStorage,
  );
  const s3 = cents(
    MONTH_SECONDS * (usage.s3Puts * PRICE.s3Put + usage.s3Gets * PRICE.s3Get) +
      ((SEGMENT_SECONDS * usage.segmentBytes) / 1e9) * PRICE.s3GbMonth,
  );
  const lambda = cents(
    MONTH_SECONDS * (usage.lambdaSeconds * MEMORY_GB * PRICE.lambdaGbSecond + usage.batches * PRICE.lambdaRequest),
  );
  const outputs = cents(MONTH_SECONDS * usage.outputDollars);
  const cloudwatch = cents(cloudWatchOf(usage, application));
  return {
    batchWindowSeconds: usage.windowSeconds,
    writeUnits: Math.round(usage.writeUnits * MONTH_SECONDS),
    dynamodb,
    lambda,
    cloudwatch,
    total: cents(dynamodb + s3 + lambda + cloudwatch + outputs),
    flinkMinimum: cents(FLINK_MINIMUM),
    flinkWrites: cents(MONTH_SECONDS * usage.flinkWriteUnits * PRICE.writeUnit),
    s3,
    dedupe: cents(MONTH_SECONDS * usage.idWrites * PRICE.writeUnit + idStorage),
    outputs,
  };
}

function cloudWatchOf({ batches, passes }: Usage, { jobs, outputs }: Application): number {
  const hasFlush = jobs.some(({ flushMs }) => flushMs !== undefined);
  // A metric that both functions publish is billed once.
  const own = new Set([
    ...BATCH_METRICS,
    ...(passes > 0 ? EMIT_METRICS : []),
    ...(hasFlush ? FLUSH_METRICS : []),
    ...(jobs.some(({ dedupe }) => dedupe) ? DEDUPE_METRICS : []),
  ]);
  const results = jobs.reduce((sum, job) => sum + job.metrics.length * (job.key.length > 0 ? job.maxMetricKeys : 1), 0);
  const alarms =
    ALARM_METRICS + outputs.length + (passes > 0 ? EMIT_ALARM_METRICS : 0) + (hasFlush ? FLUSH_ALARM_METRICS : 0);
  const logGb = (MONTH_SECONDS * (batches + passes) * LOG_BYTES) / 1e9;
  return (own.size + results) * PRICE.metricMonth + alarms * PRICE.alarmMonth + logGb * PRICE.logGb;
}

function cents(dollars: number): number {
  return Math.round(dollars * 100) / 100;
}
