import { Stack } from 'aws-cdk-lib';
import type { Grant, IGrantable } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import type { Resources } from '../resources/resources.js';
import { allow, grantProperties, grantStream, grantTable } from './access.js';

/** The command finds the stack's properties, reads its streams, writes its table, and sends `updates`. */
export function grantBackfill(
  grantee: IGrantable,
  scope: Construct,
  resources: Resources,
  propertiesPath: string,
): Grant {
  allow(grantee, ['cloudformation:DescribeStacks', 'cloudformation:ListStackResources'], Stack.of(scope).stackId);
  grantProperties(grantee, scope, propertiesPath);
  for (const stream of resources.streams) grantStream(grantee, stream, 'probe');
  for (const output of resources.outputs) if (output.settings.emit === 'updates') grantStream(grantee, output, 'write');
  return grantTable(grantee, resources.table, 'backfill');
}
