export type { MetricName } from './cloud/telemetry/names.js';
export type { ResultMetricOptions } from './infra/monitoring/data-source.js';
export type { KafkaSourceProps, WindrowProps } from './infra/props/props.js';
export type { FormatProps } from './infra/props/typed-format.js';
export type { JobProps, Length, WindowAlignment, WindowProps } from './infra/props/typed-job.js';
export type { OutputProps } from './infra/props/typed-output.js';
export { Windrow } from './infra/windrow.js';
export * from './reader.js';
