export const NAMESPACE = 'Windrow';
/** Values of aggregates, for jobs with `metrics`. */
export const RESULTS_NAMESPACE = 'Windrow/Results';

/** Every metric has the first, whose value is the application's name. */
export const DIMENSIONS = {
  application: 'service',
  reason: 'Reason',
  output: 'Output',
  job: 'Job',
  key: 'Key',
} as const;

/** Published after every batch. */
export const BATCH_METRICS = [
  'RecordsIn',
  'RowsCounted',
  'DuplicatesSkipped',
  // Also published for each `RejectKind`, under the reason dimension.
  'RowsRejected',
  'Writes',
  'WriteConflicts',
  'Throttles',
  // Batches that stopped early. Lambda's own `Errors` leaves out partial responses.
  'BatchesCutShort',
  'RecordsOut',
  // 1 while the properties that run are not the ones that were asked for.
  'PropertiesRefused',
] as const;

/** Published by the emit function after every pass. */
export const EMIT_METRICS = [
  'WindowsEmitted',
  'WatermarkLagSeconds',
  // 1 for a pass that ran out of time with windows left to send.
  'PassesCutShort',
  'ResultMetricsDropped',
  'PropertiesRefused',
] as const;

/** Published with those where a job has `flush`. */
export const FLUSH_METRICS = [
  'Writes',
  'WriteConflicts',
  'RecordsOut',
  // By how much more than its `flush` the table trails the stream, for the job that is furthest behind.
  'FlushLagSeconds',
  // 1 for a pass in which a flush failed.
  'FlushErrors',
] as const;

/** Published after a batch with rows for a job with `dedupe`: those that were left out, as their id was another's. */
export const DEDUPE_METRICS = ['ProducerDuplicates'] as const;

/** Published after a batch for as long as a job seems not to fit its records: how many signs of that there are. */
const WARNING_METRICS = ['JobWarnings'] as const;

/** 1, under the output dimension, after a batch or a pass that had to leave results waiting for that output. */
const OUTPUT_METRICS = ['OutputDelayed'] as const;

export type MetricName = (
  | typeof BATCH_METRICS
  | typeof DEDUPE_METRICS
  | typeof EMIT_METRICS
  | typeof FLUSH_METRICS
  | typeof OUTPUT_METRICS
  | typeof WARNING_METRICS
)[number];

/** The log line for rows that were rejected. It has `job`, `kind`, `rows`, `shard` and `position`, and no payload. */
export const REJECT_LOG_MESSAGE = 'Rejected';

/** The most of those in one invocation. Logs are billed, and `windrow rejects` has them all. */
export const LOGGED_REJECTS = 20;

/** The log line behind `JobWarnings`. It has `job`, `warning` and `rows`, and no payload. */
export const JOB_WARNING_LOG_MESSAGE = 'A job may not fit its records';

export const INTERNAL_ERROR_LOG_MESSAGE =
  'A bug in Windrow, not in the data, rejected a row. Please report the reason that windrow rejects shows for it';
