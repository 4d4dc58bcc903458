import type { RemovalPolicy } from 'aws-cdk-lib';
import {
  type Attribute,
  AttributeType,
  BillingMode,
  type ITable,
  ProjectionType,
  Table,
  TableEncryption,
} from 'aws-cdk-lib/aws-dynamodb';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Construct } from 'constructs';
import { INDEXES, TTL_ATTRIBUTE } from '../../cloud/store/schema.js';
import type { Application } from '../../core/properties/application.js';
import type { TableSettings } from '../../core/properties/resources.js';
import type { WindrowProps } from '../props/props.js';
import { dataOptionsOf } from './data-options.js';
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
      ? createTable(scope, settings, key, dataOptionsOf(props).removalPolicy)
      : Table.fromTableArn(scope, 'Table', existingArn(scope, 'table', settings)));

  const pairs = {
    ...groups[settings.id],
    'table.name': resource.tableName,
    // An existing table needs its ARN, because it may be in another account or Region.
    ...(!created && { 'table.arn': resource.tableArn, 'table.create': 'false' }),
  };
  return { settings, resource, created, key, pairs };
}

function createTable(
  scope: Construct,
  settings: TableSettings,
  key: IKey | undefined,
  removalPolicy: RemovalPolicy,
): ITable {
  checkCreatable(scope, 'table', settings);
  const table = new Table(scope, 'Table', {
    tableName: settings.name,
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.STRING },
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    timeToLiveAttribute: TTL_ATTRIBUTE,
    ...(key && { encryption: TableEncryption.CUSTOMER_MANAGED, encryptionKey: key }),
    removalPolicy,
  });
  for (const index of INDEXES) {
    table.addGlobalSecondaryIndex({
      indexName: index.name,
      partitionKey: attribute(index.partitionKey),
      sortKey: attribute(index.sortKey),
      projectionType: ProjectionType.KEYS_ONLY,
    });
  }
  return table;
}

function attribute({ name, type }: { name: string; type: 'S' | 'N' }): Attribute {
  return { name, type: type === 'N' ? AttributeType.NUMBER : AttributeType.STRING };
}
