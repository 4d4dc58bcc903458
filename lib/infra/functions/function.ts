import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, Code, type FunctionOptions, Function as Lambda, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { UserError } from '../../core/support/errors.js';
import { bundleFolder } from '../../package-files.js';
import { acknowledge, acknowledgeWildcard } from '../notes.js';
import type { WindrowProps } from '../props/props.js';
import { allow } from './access.js';

/** Which of Windrow's functions. */
export type FunctionKind = 'aggregate' | 'emit' | 'graph' | 'start';

export const FUNCTION_TIMEOUT: Duration = Duration.minutes(2);

/** What Lambda does with a function's role to attach it to a VPC. */
const NETWORK_ACTIONS = [
  'ec2:CreateNetworkInterface',
  'ec2:DeleteNetworkInterface',
  'ec2:DescribeNetworkInterfaces',
  'ec2:DescribeSubnets',
  'ec2:AssignPrivateIpAddresses',
  'ec2:UnassignPrivateIpAddresses',
];

/** What a construct's functions have in common. */
export interface FunctionSettings extends Pick<WindrowProps, 'logRetention' | 'vpc' | 'vpcSubnets' | 'securityGroups'> {
  readonly applicationName: string;
}

/** The name is predictable, so that another account can grant access to the role before it exists. */
export function roleNameOf(applicationName: string, kind: FunctionKind, region: string): string {
  return `${applicationName}-${region}-${kind}`;
}

/** Makes `dependent` wait for the function's role and that role's policy. */
export function dependOnRole(dependent: Construct, { role }: Lambda): void {
  if (role) dependent.node.addDependency(role);
}

/** A function with its own log group, and a role that starts with no other access. */
export function createFunction(
  parent: Construct,
  kind: FunctionKind,
  { applicationName, logRetention, vpc, vpcSubnets, securityGroups }: FunctionSettings,
  options: FunctionOptions & { readonly code?: Code },
): Lambda {
  if (!vpc && (vpcSubnets || securityGroups))
    throw new UserError(`${vpcSubnets ? 'vpcSubnets' : 'securityGroups'} needs vpc as well.`);
  const scope = new Construct(parent, kind.charAt(0).toUpperCase() + kind.slice(1));
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: logRetention ?? RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  const role = new Role(scope, 'Role', {
    roleName: roleNameOf(applicationName, kind, Stack.of(scope).region),
    assumedBy: new ServicePrincipal('lambda.amazonaws.com'),
  });
  logGroup.grantWrite(role);
  acknowledge(
    scope,
    'L1',
    'The runtime is the one that the bundles are tested on, and moves with a release of Windrow.',
  );
  const created = new Lambda(scope, 'Function', {
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    handler: 'index.handler',
    timeout: FUNCTION_TIMEOUT,
    ...options,
    code: options.code ?? Code.fromAsset(bundleFolder(kind)),
    role,
    logGroup,
    vpc,
    vpcSubnets,
    securityGroups: securityGroups && [...securityGroups],
  });
  if (vpc) {
    allow(created, NETWORK_ACTIONS, '*');
    acknowledgeWildcard(created, '*', 'Lambda requires these EC2 actions on * to attach a function to a VPC.');
  }
  return created;
}
