import { Stack, Token } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { type Fault, PropertiesError } from '../../core/properties/faults.js';
import type { KafkaInput } from '../../core/properties/input.js';
import { warn } from '../notes.js';
import { knownToDiffer } from '../resources/resource.js';

// Lambda's limits on a Kafka mapping. They are checked at synth and not where properties are read, because the
// function and the local commands work without them.

const TOPIC = /^[^.].+$/;
const CONSUMER_GROUP = /^[\w/*:+=.@-]{1,200}$/;
const BROKER = /^(?=.{1,300}$)([a-z\d]([a-z\d-]*[a-z\d])?\.)*[a-z\d]([a-z\d-]*[a-z\d])?:\d{1,5}$/i;
const MAX_BROKERS = 10;
/** Secrets, subnets and security groups together. */
const MAX_ACCESS_SETTINGS = 22;
const MAX_SECRET_ARN_LENGTH = 200;
const MSK_AUTH_TYPES: readonly KafkaInput['authType'][] = ['SASL_SCRAM_512_AUTH', 'CLIENT_CERTIFICATE_TLS_AUTH'];

type KafkaFinding = Omit<Fault, 'group'>;

/** Throws a `PropertiesError` with everything that would make Lambda refuse these mappings halfway through a deploy. */
export function checkKafkaLimits(scope: Construct, inputs: readonly KafkaInput[]): void {
  const faults = inputs.flatMap((input, index) =>
    [
      ...topicFindings(input),
      ...groupFindings(input, inputs.slice(0, index)),
      ...secretFindings(input),
      ...(input.clusterArn ? clusterFindings(scope, input, input.clusterArn) : brokerFindings(input)),
      ...(input.clusterArn ? [] : networkFindings(input)),
    ].map((finding) => ({ group: input.id, ...finding })),
  );
  if (faults.length > 0) throw new PropertiesError(faults);
}

/** An old group's offsets mean nothing in a recreated topic. With no id, Lambda makes a group for each mapping. */
export function consumerGroupOf({ groupId, epoch }: KafkaInput): string | undefined {
  return groupId && epoch !== '0' ? `${groupId}-epoch${epoch}` : groupId;
}

function topicFindings({ topic }: KafkaInput): KafkaFinding[] {
  const advice = 'Lambda needs a name of two or more characters that does not start with a dot';
  return TOPIC.test(topic) ? [] : [{ key: 'topic', value: topic, advice }];
}

function groupFindings(input: KafkaInput, earlier: readonly KafkaInput[]): KafkaFinding[] {
  const name = consumerGroupOf(input);
  if (name === undefined) return [];
  const about = (advice: string): KafkaFinding[] => [{ key: 'group.id', value: input.groupId, advice }];
  if (!CONSUMER_GROUP.test(name)) {
    return about('Lambda takes up to 200 letters, digits and _/*:+=.@-, the epoch included');
  }
  const other = earlier.find((one) => consumerGroupOf(one) === name && clusterOf(one) === clusterOf(input));
  return other ? about(`${other.id} uses this group too, and Lambda needs a different one for each mapping`) : [];
}

function clusterOf({ clusterArn, bootstrapServers }: KafkaInput): string {
  return clusterArn ?? [...bootstrapServers].sort().join();
}

function secretFindings({ secretArn, rootCaSecretArn, clusterArn }: KafkaInput): KafkaFinding[] {
  const advice = `Lambda takes an ARN of up to ${MAX_SECRET_ARN_LENGTH} characters; give the secret a shorter name`;
  return Object.entries({ 'secret.arn': secretArn, 'root.ca.secret.arn': clusterArn ? undefined : rootCaSecretArn })
    .filter(([, arn = '']) => !Token.isUnresolved(arn) && arn.length > MAX_SECRET_ARN_LENGTH)
    .map(([key, value]) => ({ key, value, advice }));
}

function clusterFindings(scope: Construct, input: KafkaInput, clusterArn: string): KafkaFinding[] {
  const findings: KafkaFinding[] = [];
  const here = Stack.of(scope).region;
  const there = clusterArn.split(':')[3] ?? here;
  if (knownToDiffer(here, there)) {
    const advice = `a Lambda mapping cannot read a cluster in another Region; deploy to ${there} instead of ${here}`;
    findings.push({ key: 'cluster.arn', value: clusterArn, advice });
  }
  if (input.secretArn && !MSK_AUTH_TYPES.includes(input.authType)) {
    findings.push({ key: 'secret.type', value: input.authType, advice: `MSK takes ${MSK_AUTH_TYPES.join(' or ')}` });
  }
  if (input.subnetIds.length > 0 || input.rootCaSecretArn) {
    const advice =
      'Lambda takes the network and certificate of an MSK cluster from the cluster, and ignores those given';
    warn(scope, 'msk', { group: input.id, advice });
  }
  return findings;
}

function brokerFindings({ bootstrapServers }: KafkaInput): KafkaFinding[] {
  const key = 'bootstrap.servers';
  const findings = duplicateFindings(key, bootstrapServers);
  if (bootstrapServers.length > MAX_BROKERS) {
    const advice = `Lambda takes up to ${MAX_BROKERS} brokers, and finds the others through them`;
    findings.push({ key, value: bootstrapServers.join(', '), advice });
  }
  for (const value of bootstrapServers.filter((broker) => !Token.isUnresolved(broker) && !BROKER.test(broker))) {
    findings.push({ key, value, advice: 'Lambda takes a DNS name, which has no underscore, or an IP address' });
  }
  return findings;
}

function networkFindings({ secretArn, rootCaSecretArn, subnetIds, securityGroupIds }: KafkaInput): KafkaFinding[] {
  const findings = [
    ...duplicateFindings('vpc.subnets', subnetIds),
    ...duplicateFindings('vpc.security.groups', securityGroupIds),
  ];
  if (!secretArn && subnetIds.length === 0) {
    const advice = 'Lambda reads self-managed brokers only with a secret, or with vpc.subnets and vpc.security.groups';
    findings.push({ key: 'secret.arn', advice });
  }
  if ([secretArn, rootCaSecretArn, ...subnetIds, ...securityGroupIds].filter(Boolean).length > MAX_ACCESS_SETTINGS) {
    const advice = `Lambda takes up to ${MAX_ACCESS_SETTINGS} subnets, security groups and secrets together`;
    findings.push({ key: 'vpc.subnets', value: subnetIds.join(', '), advice });
  }
  return findings;
}

function duplicateFindings(key: string, values: readonly string[]): KafkaFinding[] {
  const duplicate = values.find((value, index) => values.indexOf(value) < index);
  if (duplicate === undefined) return [];
  return [{ key, value: values.join(', '), advice: `${duplicate} is listed twice, which Lambda refuses` }];
}
