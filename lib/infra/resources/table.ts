import {
  type Attribute,
  AttributeType,
  BillingMode,
  type ITable,
  ProjectionType,
  Table,
  TableEncryption,
  type TableProps,
} from 'aws-cdk-lib/aws-dynamodb';
import type { Construct } from 'constructs';
import { INDEXES, TTL_ATTRIBUTE } from '../../cloud/store/schema.js';
import type { Application } from '../../core/properties/application.js';
import type { ResourceSettings, TableSettings } from '../../core/properties/resources.js';
import type { WindrowProps } from '../props/props.js';
import { type DataOptions, dataOptionsOf } from './data-options.js';
import { checkCreatable, existingArn, type Located, namedKey, refuseNamedTwice } from './resource.js';

export type LocatedTable = Located<ITable, TableSettings>;

export function locateTable(scope: Construct, application: Application, props: WindrowProps): LocatedTable {
  const { table: settings, groups } = application;
  if (props.table) refuseNamedTwice('table', 'table', settings);
  const created = !props.table && settings.create;
  const key = props.table?.encryptionKey ?? namedKey(scope, settings) ?? (created ? props.encryptionKey : undefined);
  const resource =
    props.table ??
    (created
      ? createResultsTable(scope, settings, { ...dataOptionsOf(props), encryptionKey: key })
      : Table.fromTableArn(scope, 'Table', existingArn(scope, 'table', settings)));

  const pairs = {
    ...groups[settings.id],
    'table.name': resource.tableName,
    // An existing table needs its ARN, because it may be in another account or Region.
    ...(!created && { 'table.arn': resource.tableArn, 'table.create': 'false' }),
  };
  return { settings, resource, created, key, pairs };
}

/** On demand, and with point-in-time recovery. */
export function createTable(
  scope: Construct,
  settings: ResourceSettings,
  { encryptionKey, removalPolicy }: DataOptions,
  shape: Pick<TableProps, 'partitionKey' | 'sortKey' | 'timeToLiveAttribute'>,
): Table {
  checkCreatable(scope, 'table', settings);
  return new Table(scope, 'Table', {
    tableName: settings.name,
    ...shape,
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    ...(encryptionKey && { encryption: TableEncryption.CUSTOMER_MANAGED, encryptionKey }),
    removalPolicy,
  });
}

function createResultsTable(scope: Construct, settings: TableSettings, options: DataOptions): ITable {
  const table = createTable(scope, settings, options, {
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.STRING },
    timeToLiveAttribute: TTL_ATTRIBUTE,
  });
  for (const index of INDEXES) {
    table.addGlobalSecondaryIndex({
      indexName: index.name,
      partitionKey: attributeOf(index.partitionKey),
      sortKey: attributeOf(index.sortKey),
      projectionType: ProjectionType.KEYS_ONLY,
    });
  }
  return table;
}

export function attributeOf({ name, type }: { name: string; type: 'S' | 'N' }): Attribute {
  return { name, type: type === 'N' ? AttributeType.NUMBER : AttributeType.STRING };
}
