/** US dollars in us-east-1, as of December 2026. */
export const PRICE = {
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  storedGbMonth: 0.25,
  /** Point-in-time recovery, which is billed by the size of the table. */
  recoveryGbMonth: 0.2,
  /** A listing costs the same. */
  s3Put: 5e-6,
  s3Get: 0.4e-6,
  s3GbMonth: 0.023,
  lambdaGbSecond: 0.0000133334,
  lambdaRequest: 0.2e-6,
  metricMonth: 0.3,
  alarmMonth: 0.1,
  logGb: 0.5,
  /** Each of these four is for a request or a message of up to 64 KB. */
  sqsRequest: 0.4e-6,
  sqsFifoRequest: 0.5e-6,
  snsRequest: 0.5e-6,
  busEvent: 1e-6,
  snsFifoMessage: 0.3e-6,
  snsFifoGb: 0.017,
  firehoseGb: 0.029,
  shardHour: 0.015,
  /** For each 25 KB of a record. */
  kinesisPutUnit: 0.014e-6,
  kpuHour: 0.11,
};

export const MONTH_HOURS = 730;
