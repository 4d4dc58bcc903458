export type { MetricName } from './cloud/telemetry/names.js';
export type { ResultMetricOptions } from './infra/data-source.js';
export type { KafkaSourceProps, WindrowProps } from './infra/props.js';
export type { FormatProps } from './infra/typed-format.js';
export type { JobProps, Length, WindowAlignment, WindowProps } from './infra/typed-job.js';
export { Windrow } from './infra/windrow.js';
export * from './reader.js';
