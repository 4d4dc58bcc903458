import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IEventBus } from 'aws-cdk-lib/aws-events';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IDeliveryStream } from 'aws-cdk-lib/aws-kinesisfirehose';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Length } from './typed-job.js';

/** Where results are sent. Give one of the resources, and the construct makes the grants; or give `connector` to have one created. */
export interface OutputProps {
  /** Its items get the job's columns, and keep their other attributes. Its keys are `keyColumns`, which is checked at deploy. */
  readonly table?: ITable;
  readonly stream?: IStream;
  readonly queue?: IQueue;
  readonly topic?: ITopic;
  readonly eventBus?: IEventBus;
  /** Its source must be Direct PUT. */
  readonly deliveryStream?: IDeliveryStream;
  /**
   * What to create, where no resource is given.
   * @default - that of the resource, or what the group says
   */
  readonly connector?: 'dynamodb' | 'kinesis';
  /**
   * The columns for a table's partition key and sort key, or for a partition key or a FIFO message group.
   * @default - the job and the result's key; a table has no default
   */
  readonly keyColumns?: readonly string[];
  /**
   * The jobs whose results it takes.
   * @default - all
   */
  readonly jobs?: readonly string[];
  /**
   * Each window once it is over, or each change to a window.
   * @default 'final'
   */
  readonly emitMode?: 'final' | 'updates';
  /**
   * How often a `final` output looks for windows that are over.
   * @default - 1 minute
   */
  readonly emitInterval?: Length;
  /**
   * One flat object of the job's columns, or the line with the key, the window and the version around them.
   * @default 'row'
   */
  readonly format?: 'row' | 'result';
  /**
   * Sends a result when it first qualifies, and no correction.
   * @default false
   */
  readonly once?: boolean;
}
