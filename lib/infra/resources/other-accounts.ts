import { Annotations, BootstraplessSynthesizer, CfnOutput, CfnParameter, Stack, Stage, Token } from 'aws-cdk-lib';
import { CfnResourcePolicy } from 'aws-cdk-lib/aws-kinesis';
import type { Construct } from 'constructs';
import type { KinesisInput } from '../../core/properties/input.js';
import { groupBy } from '../../core/support/iterate.js';
import { keyActionFor, STREAM_ACTIONS } from '../functions/access.js';
import { type FunctionKind, roleNameOf } from '../functions/function.js';
import { askForConsumer, registerConsumer } from '../mappings/kinesis-mapping.js';
import { warn } from '../notes.js';
import { groupScope, type Resources, writersOf } from './resources.js';
import { assumesRole, isForeign, type LocatedStream } from './stream.js';

/** A stream in another account that Windrow's own roles use, which only its owner can allow. */
export interface ForeignStream {
  readonly stream: LocatedStream;
  readonly use: 'map' | 'write';
  /** The functions whose roles need access. */
  readonly functions: readonly FunctionKind[];
}

export function foreignStreams(scope: Construct, resources: Resources, emits: boolean): ForeignStream[] {
  const { streams, outputs } = resources;
  const inputs = streams.map((stream): ForeignStream => {
    return { stream, use: 'map', functions: emits && !assumesRole(stream) ? ['aggregate', 'emit'] : ['aggregate'] };
  });
  const written = outputs.flatMap((output): ForeignStream | [] => {
    const { stream } = output;
    return stream && !assumesRole(stream) ? { stream, use: 'write', functions: writersOf(output, resources) } : [];
  });
  return [...inputs, ...written].filter(({ stream }) => isForeign(scope, stream));
}

export function explainOtherAccounts(
  scope: Construct,
  { streams }: Resources,
  foreign: readonly ForeignStream[],
): void {
  for (const { stream, use } of foreign) {
    const { account } = stream.resource.env;
    const why =
      use === 'map' && assumesRole(stream)
        ? "A Lambda mapping cannot assume a role, so ASSUME_ROLE serves only Windrow's own calls. "
        : '';
    warn(
      scope,
      'other-account',
      `${stream.settings.id}: the stream is in account ${account}. ${why}Its owner must first attach a resource ` +
        `policy, by deploying the stack ${ownerStackName(scope, stream)} (from createOwnerStacks in your own app).`,
    );
  }
  if (!Token.isUnresolved(Stack.of(scope).account)) return;
  for (const stream of streams.filter((input) => input.settings.arn && !assumesRole(input))) {
    Annotations.of(scope).addInfo(
      `${stream.settings.id}: the stack's account is not known, so the stream is taken to be in it. If it is not, ` +
        "give the account (-c account=ID, or the stack's env) to get the stack that the stream's owner must deploy.",
    );
  }
}

/** One stack for each owning account and Region. It has no assets, so plain CloudFormation can deploy it. */
export function createOwnerStacks(
  windrow: Construct,
  applicationName: string,
  foreign: readonly ForeignStream[],
): Stack[] {
  const home = Stack.of(windrow);
  return [...groupBy(foreign, ({ stream }) => ownerStackName(windrow, stream))].map(([name, shared]) => {
    const { account, region } = shared[0]?.stream.resource.env ?? {};
    const stack = new Stack(Stage.of(windrow), name, {
      env: { account, region },
      synthesizer: new BootstraplessSynthesizer(),
      description: `Lets the Windrow application ${applicationName} use streams in this account`,
    });
    const grantee = {
      applicationName,
      account: Token.isUnresolved(home.account) ? askForAccount(stack) : home.account,
      region: Token.isUnresolved(home.region) ? stack.region : home.region,
    };
    for (const stream of shared) addPolicies(groupScope(stack, stream.stream.settings.id), stream, grantee);
    return stack;
  });
}

/** The Windrow application that is given access. */
interface Grantee {
  readonly applicationName: string;
  readonly account: string;
  readonly region: string;
}

function addPolicies(scope: Construct, { stream, use, functions }: ForeignStream, grantee: Grantee): void {
  const stack = Stack.of(scope);
  const iam = `arn:${stack.partition}:iam::${grantee.account}`;
  const roleArns = functions.map((kind) => `${iam}:role/${roleNameOf(grantee.applicationName, kind, grantee.region)}`);
  // A policy's principal must exist, and the roles are created later. So the principal is the account, and a
  // condition, which may name roles that do not exist yet, narrows it.
  const statement = (actions: readonly string[], resource: string): object => ({
    Effect: 'Allow',
    Principal: { AWS: `${iam}:root` },
    Action: actions,
    Resource: resource,
    Condition: { ArnEquals: { 'aws:PrincipalArn': roleArns } },
  });
  const attach = (id: string, actions: readonly string[], resourceArn: string): CfnResourcePolicy => {
    const resourcePolicy = { Version: '2012-10-17', Statement: [statement(actions, resourceArn)] };
    return new CfnResourcePolicy(scope, id, { resourceArn, resourcePolicy });
  };

  attach('StreamPolicy', STREAM_ACTIONS[use], stream.resource.streamArn);
  if (isInput(stream) && stream.settings.fanOut) {
    const { id, fanOut } = stream.settings;
    if (fanOut.lifecycle === 'SELF_MANAGED') {
      attach('ConsumerPolicy', STREAM_ACTIONS.subscribe, fanOut.consumerArn ?? askForConsumer(scope, id));
    } else {
      const consumer = registerConsumer(scope, stream, grantee.applicationName);
      const description = `The consumer for ${id}, which Windrow's stack asks for`;
      new CfnOutput(scope, 'ConsumerArn', { description, value: consumer.attrConsumerArn });
      // With only a reference to its ARN, the policy is attached before the consumer is active, which fails.
      attach('ConsumerPolicy', STREAM_ACTIONS.subscribe, consumer.attrConsumerArn).node.addDependency(consumer);
    }
  }
  if (!stream.key) return;
  // CloudFormation can neither add to the policy of a key that it does not manage nor create a grant.
  new CfnOutput(scope, 'KeyPolicyStatement', {
    description: `Add this statement to the policy of the key that encrypts the stream of ${stream.settings.id}`,
    value: stack.toJsonString(statement([keyActionFor(use)], '*')),
  });
}

function askForAccount(stack: Stack): string {
  const description = 'The id of the account that Windrow is deployed to';
  return new CfnParameter(stack, 'WindrowAccount', { description, allowedPattern: '[0-9]{12}' }).valueAsString;
}

function ownerStackName(windrow: Construct, { resource: { env } }: LocatedStream): string {
  const region = Token.isUnresolved(env.region) ? [] : [env.region];
  const path = new Set([Stack.of(windrow).node.id, windrow.node.id]);
  return [...path, 'Owner', env.account, ...region].join('-').replace(/[^A-Za-z\d-]/g, '');
}

function isInput(stream: LocatedStream): stream is LocatedStream<KinesisInput> {
  return 'fanOut' in stream.settings;
}
