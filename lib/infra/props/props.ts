import type { Duration, RemovalPolicy } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { ISecurityGroup, ISubnet, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Code, StartingPosition } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { FormatProps } from './typed-format.js';
import type { JobProps, Length } from './typed-job.js';
import type { OutputProps } from './typed-output.js';

/**
 * Between them, `propertiesFile`, `properties` and `jobs` must give a job or an output stream. A typed prop wins over
 * the same key in a property group.
 */
export interface WindrowProps {
  /**
   * The path of a file of property groups: YAML, Managed Flink's JSON, or a Flink SQL script that ends in `.sql`.
   * @default - none
   */
  readonly propertiesFile?: string;
  /**
   * Property groups, laid over the file's key by key. Tokens may stand in groups of your own, in what names an
   * `Output.<name>`'s target, and in a Kafka input's cluster, brokers, secrets, subnets and security groups.
   * @default - none
   */
  readonly properties?: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /**
   * Jobs by name. Each becomes the group `Job.<name>`, laid over `properties` key by key.
   * @default - none
   */
  readonly jobs?: Readonly<Record<string, JobProps>>;
  /**
   * The stream that `InputStream0` reads. It must be in the stack's Region.
   * @default - the stream that the group names, or a new one
   */
  readonly stream?: IStream;
  /**
   * A topic for `InputStream0` to read, in place of a stream.
   * @default - what the group says
   */
  readonly kafka?: KafkaSourceProps;
  /**
   * How the records of `InputStream0` become rows.
   * @default - what the group says, or else JSON
   */
  readonly format?: FormatProps;
  /**
   * The most records in a batch of `InputStream0`, up to 10,000.
   * @default 10000
   */
  readonly batchSize?: number;
  /**
   * How long `InputStream0` gathers a batch, in whole seconds up to 300. Longer is cheaper, and results come later.
   * @default - 1 second
   */
  readonly maxBatchingWindow?: Length;
  /**
   * Where `InputStream0` starts, the first time that the table reads it.
   * @default - `AT_TIMESTAMP` with `startingPositionTimestamp`, and otherwise `LATEST`
   */
  readonly startingPosition?: StartingPosition;
  /**
   * The time to start from. A number is epoch seconds.
   * @default - none
   */
  readonly startingPositionTimestamp?: Date | number;
  /**
   * What `OutputStream0` carries: each window once it is over, each change to a window, or the input's records.
   * With no `outputStream`, and no stream in its group, giving this creates one.
   * @default - `final` if there is a job, and otherwise `records`
   */
  readonly emitMode?: 'final' | 'updates' | 'records';
  /**
   * How often a `final` output looks for windows that are over. Like `emitMode`, giving this can create a stream.
   * @default - 1 minute
   */
  readonly emitInterval?: Length;
  /**
   * The stream that `OutputStream0` writes.
   * @default - what the properties say; with no such group there is no output
   */
  readonly outputStream?: IStream;
  /**
   * The shape of what `OutputStream0` carries, as for `OutputProps.format`.
   * @default 'result'
   */
  readonly emitFormat?: 'row' | 'result';
  /**
   * Whether `OutputStream0` gets a result only when it first qualifies.
   * @default false
   */
  readonly emitOnce?: boolean;
  /**
   * Outputs by name. Each becomes the group `Output.<name>`, laid over `properties` key by key.
   * @default - none
   */
  readonly outputs?: Readonly<Record<string, OutputProps>>;
  /**
   * The results table. It needs Windrow's keys and indexes, which are checked at deploy.
   * @default - the table that `OutputTable0` names, or a new one that outlives the stack
   */
  readonly table?: ITable;
  /**
   * Encrypts the streams, the tables and the buckets that the construct creates. A journal that is given may use it too.
   * @default - keys that AWS manages
   */
  readonly encryptionKey?: IKey;
  /**
   * What becomes of the tables, streams and buckets that the construct creates, when it is removed. `DESTROY` deletes
   * every result, and empties the buckets.
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE
   */
  readonly removalPolicy?: RemovalPolicy;
  /**
   * Runs every function in this VPC. It needs a NAT gateway; or gateway endpoints for DynamoDB and S3, and interface
   * endpoints for SSM, Kinesis and the services of its outputs.
   * @default - none
   */
  readonly vpc?: IVpc;
  /**
   * Where in `vpc` the functions run.
   * @default - its private subnets
   */
  readonly vpcSubnets?: SubnetSelection;
  /**
   * The functions' security groups in `vpc`.
   * @default - one for each function, which allows all outbound traffic
   */
  readonly securityGroups?: readonly ISecurityGroup[];
  /**
   * Told when an alarm fires and when it clears.
   * @default - alarms have no action
   */
  readonly alarmTopic?: ITopic;
  /**
   * Your own bundle for the aggregate function, built on `windrow/handler`. Its `index` module exports `handler`.
   * @default - the bundle that Windrow ships
   */
  readonly handlerCode?: Code;
  /**
   * The aggregate function's memory in MB, from 1024 to 10240. Lambda gives CPU in proportion.
   * @default 1024
   */
  readonly memorySize?: number;
  /**
   * How long the aggregate function may run, from 10 seconds to 14 minutes. A batch that needs longer is continued
   * by the next invocation.
   * @default - 2 minutes
   */
  readonly timeout?: Duration;
  /**
   * How long the functions' logs are kept.
   * @default RetentionDays.ONE_MONTH
   */
  readonly logRetention?: RetentionDays;
}

/** Give `clusterArn` for MSK, or else `bootstrapServers` with a `secret` or a network. */
export interface KafkaSourceProps {
  readonly topic: string;
  /** @default - none: the brokers are your own */
  readonly clusterArn?: string;
  /**
   * Each as `host:port`.
   * @default - those of the MSK cluster
   */
  readonly bootstrapServers?: readonly string[];
  /**
   * The credentials for the brokers.
   * @default - for MSK, the function's role
   */
  readonly secret?: ISecret;
  /**
   * What `secret` holds.
   * @default 'SASL_SCRAM_512_AUTH'
   */
  readonly authenticationMethod?:
    | 'SASL_SCRAM_512_AUTH'
    | 'SASL_SCRAM_256_AUTH'
    | 'BASIC_AUTH'
    | 'CLIENT_CERTIFICATE_TLS_AUTH';
  /**
   * The authority that signed your own brokers' certificates.
   * @default - a public one
   */
  readonly rootCACertificate?: ISecret;
  /**
   * Where Lambda's pollers reach your own brokers from. Give `securityGroups` too.
   * @default - the internet
   */
  readonly subnets?: readonly ISubnet[];
  /** @default - none */
  readonly securityGroups?: readonly ISecurityGroup[];
  /** @default - Lambda makes one */
  readonly consumerGroupId?: string;
  /**
   * Raise it when the topic has been recreated, so that its offsets are not taken for duplicates.
   * @default 0
   */
  readonly topicEpoch?: number;
  /**
   * How long a partition may be quiet before windows close without it.
   * @default - 1 minute
   */
  readonly idleTimeout?: Length;
}
