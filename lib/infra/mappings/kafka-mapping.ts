import { Fn, Token } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { CfnEventSourceMapping, type IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import type { KafkaInput } from '../../core/properties/input.js';
import { kafkaStream } from '../../core/records/shard.js';
import { digest } from '../../core/support/hash.js';
import { allow } from '../functions/access.js';
import type { DeployTasks } from '../functions/deploy-tasks.js';
import { acknowledgeWildcard } from '../notes.js';
import { consumerGroupOf } from './kafka-limits.js';

const NETWORK_ACTIONS = [
  'ec2:CreateNetworkInterface',
  'ec2:DeleteNetworkInterface',
  'ec2:DescribeNetworkInterfaces',
  'ec2:DescribeSecurityGroups',
  'ec2:DescribeSubnets',
  'ec2:DescribeVpcs',
];

/**
 * There is no failure destination, because with one Lambda gives up after ten retries and skips the batch.
 * Partial responses and the mapping's own metrics need provisioned pollers, which are billed by the hour.
 */
export function mapTopic(
  scope: Construct,
  input: KafkaInput,
  { aggregate, tasks }: { readonly aggregate: IFunction; readonly tasks: DeployTasks },
): CfnEventSourceMapping {
  const { topic, epoch, clusterArn } = input;
  const consumerGroupId = consumerGroupOf(input);
  const consumer = consumerGroupId === undefined ? undefined : { consumerGroupId };
  const access = accessOf(input);
  grantKafka(aggregate, input, consumerGroupId);

  // Lambda cannot change these on a mapping, so a change must give a new resource.
  const identity = digest(JSON.stringify([topic, epoch, consumerGroupId])).toString('hex', 0, 4);
  return new CfnEventSourceMapping(scope, `Mapping${identity}`, {
    functionName: aggregate.functionName,
    topics: [topic],
    ...(clusterArn
      ? { eventSourceArn: clusterArn, amazonManagedKafkaEventSourceConfig: consumer }
      : {
          selfManagedEventSource: { endpoints: { kafkaBootstrapServers: [...input.bootstrapServers] } },
          selfManagedKafkaEventSourceConfig: consumer,
        }),
    sourceAccessConfigurations: access.length > 0 ? access : undefined,
    startingPosition: 'AT_TIMESTAMP',
    startingPositionTimestamp: tasks.pinStart(scope, kafkaStream(topic, epoch), input),
    batchSize: input.batchSize,
    maximumBatchingWindowInSeconds: input.batchWindowSeconds,
  });
}

function accessOf(input: KafkaInput): CfnEventSourceMapping.SourceAccessConfigurationProperty[] {
  const secret = input.secretArn ? [{ type: input.authType, uri: input.secretArn }] : [];
  if (input.clusterArn) return secret;
  return [
    ...secret,
    ...(input.rootCaSecretArn ? [{ type: 'SERVER_ROOT_CA_CERTIFICATE', uri: input.rootCaSecretArn }] : []),
    ...input.subnetIds.map((id) => ({ type: 'VPC_SUBNET', uri: `subnet:${id}` })),
    ...input.securityGroupIds.map((id) => ({ type: 'VPC_SECURITY_GROUP', uri: `security_group:${id}` })),
  ];
}

function grantKafka(aggregate: IFunction, input: KafkaInput, consumerGroupId: string | undefined): void {
  if (input.clusterArn || input.subnetIds.length > 0) {
    allow(aggregate, NETWORK_ACTIONS, '*');
    acknowledgeWildcard(aggregate, '*', "Lambda requires these EC2 actions on * to reach the brokers' network.");
  }
  for (const arn of [input.secretArn, input.rootCaSecretArn]) if (arn) grantSecret(aggregate, arn);
  if (!input.clusterArn) return;

  const { clusterArn, topic } = input;
  allow(aggregate, ['kafka:DescribeClusterV2', 'kafka:GetBootstrapBrokers'], clusterArn);
  if (input.secretArn) {
    allow(aggregate, ['kafka:ListScramSecrets'], clusterArn);
    return;
  }
  // With no secret, the mapping signs in as the function's role.
  const groupArn = arnInCluster(clusterArn, 'group', consumerGroupId ?? '*');
  allow(aggregate, ['kafka-cluster:Connect', 'kafka-cluster:DescribeClusterDynamicConfiguration'], clusterArn);
  allow(aggregate, ['kafka-cluster:DescribeTopic', 'kafka-cluster:ReadData'], arnInCluster(clusterArn, 'topic', topic));
  allow(aggregate, ['kafka-cluster:DescribeGroup', 'kafka-cluster:AlterGroup'], groupArn);
  acknowledgeWildcard(aggregate, groupArn, 'Lambda names the consumer group when it creates the mapping.');
}

/** A cluster's ARN ends in `cluster/<name>/<id>`, and those of its topics and groups repeat the name and the id. */
function arnInCluster(clusterArn: string, type: 'topic' | 'group', name: string): string {
  const [service, cluster] = Fn.split(':cluster/', clusterArn, 2);
  return `${service}:${type}/${cluster}/${name}`;
}

/** MSK accepts only secrets under a customer key, and a secret's ARN does not say which key that is. */
function grantSecret(aggregate: IFunction, secretArn: string): void {
  const [, partition, , region, account] = secretArn.split(':');
  // A token does not show its Region or account. Either way, the condition allows only this one secret.
  const keys = Token.isUnresolved(secretArn)
    ? 'arn:*:kms:*:*:key/*'
    : `arn:${partition}:kms:${region}:${account}:key/*`;
  allow(aggregate, ['secretsmanager:GetSecretValue'], secretArn);
  aggregate.grantPrincipal.addToPrincipalPolicy(
    new PolicyStatement({
      actions: ['kms:Decrypt'],
      resources: [keys],
      conditions: { StringEquals: { 'kms:EncryptionContext:SecretARN': secretArn } },
    }),
  );
  acknowledgeWildcard(aggregate, keys, 'A condition confines it to the one secret.');
}
