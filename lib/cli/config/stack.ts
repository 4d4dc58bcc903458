import {
  CloudFormationClient,
  DescribeStacksCommand,
  paginateListStackResources,
} from '@aws-sdk/client-cloudformation';
import { clientConfig } from '../../cloud/aws/config.js';
import { readParameters } from '../../cloud/runtime/parameters.js';
import { describeFault } from '../../core/properties/faults.js';
import type { PropertyGroups } from '../../core/properties/groups.js';
import { isNamed, messageOf, UserError } from '../../core/support/errors.js';
import { warn } from '../process/terminal.js';

/** Where to find the parts of a deployed application. */
export interface Deployment {
  readonly propertiesPath: string;
  /** Known only from the outputs of the ready-made app. */
  readonly aggregateFunctionName?: string;
}

/** The groups that a deployed stack's functions read, overrides included. `stack` may also be their SSM path. */
export async function deployedGroups(stack: string): Promise<PropertyGroups> {
  const { groups, ignored } = await readParameters((await findDeployment(stack)).propertiesPath);
  for (const fault of ignored) warn(describeFault(fault));
  return groups;
}

export async function findDeployment(StackName: string): Promise<Deployment> {
  if (StackName.startsWith('/')) return { propertiesPath: StackName.replace(/\/$/, '') };
  const client = new CloudFormationClient(clientConfig({ credentials: { type: 'default' } }, 'CLOUDFORMATION'));
  const { Stacks } = await client.send(new DescribeStacksCommand({ StackName })).catch((error: unknown) => {
    throw isNamed(error, 'ValidationError')
      ? new UserError(`${messageOf(error)}. Check the name, the account and AWS_REGION.`)
      : error;
  });
  const output = (key: string): string | undefined =>
    Stacks?.[0]?.Outputs?.find(({ OutputKey }) => OutputKey === key)?.OutputValue;
  const propertiesPath = output('PropertiesPath');
  return propertiesPath
    ? { propertiesPath, aggregateFunctionName: output('AggregateFunctionName') }
    : { propertiesPath: await pathOfParameters(client, StackName) };
}

/** The construct in a user's own stack has no outputs, but the names of its SSM parameters hold the path. */
async function pathOfParameters(client: CloudFormationClient, StackName: string): Promise<string> {
  const paths = new Set<string>();
  for await (const { StackResourceSummaries = [] } of paginateListStackResources({ client }, { StackName })) {
    for (const { PhysicalResourceId = '' } of StackResourceSummaries) {
      const path = /^\/windrow\/[^/]+(?=\/)/.exec(PhysicalResourceId)?.[0];
      if (path) paths.add(path);
    }
  }
  const [only, ...others] = paths;
  if (!only) throw new UserError(`The stack ${StackName} holds no Windrow construct.`);
  if (others.length > 0)
    throw new UserError(`The stack ${StackName} holds several. Give --stack one of ${[...paths].join(', ')}.`);
  return only;
}
