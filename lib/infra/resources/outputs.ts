import { Fn, Token } from 'aws-cdk-lib';
import { type ITable, Table } from 'aws-cdk-lib/aws-dynamodb';
import { type IKey, Key } from 'aws-cdk-lib/aws-kms';
import type { Construct } from 'constructs';
import { type Application, jobsFeeding } from '../../core/properties/application.js';
import { OUTPUT_PREFIX, type PropertyMap } from '../../core/properties/groups.js';
import type { Output } from '../../core/properties/output.js';
import { keyAttributesOf, textColumnsOf } from '../../core/properties/output-columns.js';
import type { MessageTarget, TableTarget } from '../../core/properties/target.js';
import type { WindrowProps } from '../props/props.js';
import type { OutputProps } from '../props/typed-output.js';
import { dataOptionsOf } from './data-options.js';
import { arnIn, existingArn, namedKey } from './resource.js';
import { assumesRole, isForeign, type LocatedStream, locateStream } from './stream.js';
import { attributeOf, createTable } from './table.js';

/** An output's target, once the stack has created or found it. */
export interface LocatedOutput {
  readonly settings: Output;
  readonly arn: string;
  readonly created: boolean;
  /** The customer key that it is encrypted with. */
  readonly key: IKey | undefined;
  /** Its property group as deployed. */
  readonly pairs: PropertyMap;
  readonly stream?: LocatedStream;
  readonly table?: ITable;
  /** The key columns that a table's number keys could not hold. */
  readonly textColumns?: readonly string[];
}

export function locateOutput(
  scope: Construct,
  settings: Output,
  application: Application,
  props: WindrowProps,
): LocatedOutput {
  const { id } = settings;
  const given = (id.startsWith(OUTPUT_PREFIX) && props.outputs?.[id.slice(OUTPUT_PREFIX.length)]) || {};
  // Written out, because its default depends on whether there are jobs. Adding a job in SSM would otherwise
  // switch the output to a function that has no grant for it.
  const pairs = { ...application.groups[id], 'sink.emit': settings.emit };
  if (settings.connector === 'dynamodb')
    return locateTableOutput(scope, settings, { pairs, given, application, props });
  if (settings.connector !== 'kinesis') {
    const { keyArn } = settings;
    const key =
      given.queue?.encryptionMasterKey ??
      given.topic?.masterKey ??
      (keyArn ? Key.fromKeyArn(scope, 'Key', keyArn) : undefined);
    const arn =
      given.queue?.queueArn ??
      given.eventBus?.eventBusArn ??
      given.deliveryStream?.deliveryStreamArn ??
      arnOf(scope, settings);
    return { settings, arn, created: false, key, pairs };
  }
  const options = { pairs, given: id === 'OutputStream0' ? props.outputStream : undefined, ...dataOptionsOf(props) };
  const located = locateStream(scope, settings, options);
  const stream = { ...located, key: given.stream?.encryptionKey ?? located.key };
  return { ...stream, arn: stream.resource.streamArn, stream };
}

/**
 * Whether a deploy has to look for the target. Another account's stream is found by its owner's stack. `OutputStream0`
 * is left alone, as stacks are deployed whose roles could not describe it.
 */
export function needsCheck(scope: Construct, { settings, created, stream }: LocatedOutput): boolean {
  const isOwners = stream !== undefined && isForeign(scope, stream) && !assumesRole(stream);
  return !created && settings.id.startsWith(OUTPUT_PREFIX) && !isOwners;
}

interface TableOptions {
  readonly pairs: PropertyMap;
  readonly given: OutputProps;
  readonly application: Application;
  readonly props: WindrowProps;
}

function locateTableOutput(
  scope: Construct,
  settings: Output<TableTarget>,
  { pairs, given, application, props }: TableOptions,
): LocatedOutput {
  const created = settings.create;
  const key = given.table?.encryptionKey ?? namedKey(scope, settings) ?? (created ? props.encryptionKey : undefined);
  const [partitionKey, sortKey] = keyAttributesOf(settings.keyColumns, jobsFeeding(application, settings)).map(
    attributeOf,
  );
  const table =
    given.table ??
    (created && partitionKey
      ? createTable(scope, settings, { ...dataOptionsOf(props), encryptionKey: key }, { partitionKey, sortKey })
      : Table.fromTableArn(scope, 'Table', existingArn(scope, 'table', settings)));
  const textColumns = textColumnsOf(settings.keyColumns, jobsFeeding(application, settings));
  // An existing table needs its ARN, because it may be in another account or Region.
  const names: PropertyMap = created
    ? { 'table.name': table.tableName }
    : { 'table.arn': table.tableArn, 'table.create': 'false' };
  return { settings, arn: table.tableArn, created, key, pairs: { ...pairs, ...names }, table, textColumns };
}

function arnOf(scope: Construct, target: MessageTarget): string {
  const { connector, address, connection } = target;
  if (connector === 'sns' || address.startsWith('arn:')) return address;
  if (connector === 'eventbridge')
    return arnIn(scope, connection, { service: 'events', resource: 'event-bus', resourceName: address });
  if (connector === 'firehose')
    return arnIn(scope, connection, { service: 'firehose', resource: 'deliverystream', resourceName: address });
  const [account, name = ''] = Token.isUnresolved(address)
    ? Fn.split('/', address, 5).slice(-2)
    : address.split('/').slice(-2);
  return arnIn(scope, connection, { service: 'sqs', account, resource: name });
}
