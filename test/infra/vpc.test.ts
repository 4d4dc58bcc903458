import { Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import {
  CfnVPCEndpoint,
  GatewayVpcEndpointAwsService,
  InterfaceVpcEndpoint,
  InterfaceVpcEndpointAwsService,
  SubnetType,
  Vpc,
} from 'aws-cdk-lib/aws-ec2';
import { PolicyStatement, StarPrincipal } from 'aws-cdk-lib/aws-iam';
import { expect, test } from 'vitest';
import { build, COUNT, HOME, OWN_STREAM, view } from './synth.js';

const { S3, DYNAMODB } = GatewayVpcEndpointAwsService;
const properties = {
  ...COUNT,
  InputStream0: {
    'stream.arn': OWN_STREAM,
    'source.reader.type': 'EFO',
    'source.efo.lifecycle': 'SELF_MANAGED',
    'source.efo.consumer.name': 'mine',
  },
  OutputTable0: { 'table.name': 'results', 'table.create': 'false' },
};

const isolated = (scope, id) =>
  new Vpc(scope, id, {
    maxAzs: 1,
    subnetConfiguration: [{ name: 'Own', subnetType: SubnetType.PRIVATE_ISOLATED }],
    gatewayEndpoints: { S3: { service: S3 } },
  });

function inVpc(scopeOf = (stack) => stack) {
  let vpc: Vpc;
  const built = build((stack) => {
    vpc = isolated(scopeOf(stack), 'Network');
    return { properties, vpc };
  });
  return { ...built, vpc };
}

test("every deploy step waits for its VPC's endpoints, however and whenever they were added", () => {
  const { stack, vpc, windrow } = inVpc();
  const resources = [windrow.table.tableArn];
  vpc
    .addGatewayEndpoint('Table', { service: DYNAMODB })
    .addToPolicy(new PolicyStatement({ principals: [new StarPrincipal()], actions: ['dynamodb:*'], resources }));
  new InterfaceVpcEndpoint(stack, 'Streams', { vpc, service: InterfaceVpcEndpointAwsService.KINESIS_STREAMS });
  new CfnVPCEndpoint(stack, 'Roles', { vpcId: vpc.vpcId, serviceName: 'com.amazonaws.us-east-1.sts' });
  isolated(stack, 'Other');

  const { all, one } = view(stack);
  const endpoints = all('VPCEndpoint').map(({ id }) => id);
  const own = endpoints.filter((id) => !id.startsWith('Other'));
  expect([own.length, endpoints.length]).toEqual([4, 5]);
  for (const step of ['CheckTable', 'PinStart', 'FindConsumer']) {
    const { DependsOn } = one(step);
    expect(endpoints.filter((id) => DependsOn.includes(id))).toEqual(own);
    expect(DependsOn).toContain(one('SecurityGroup', 'Streams').id);
  }
  // This throws if the dependencies form a cycle.
  Template.fromStack(stack);
});

test('an endpoint that the app puts after the construct makes no cycle', () => {
  const { stack, vpc, windrow } = inVpc();
  vpc.addGatewayEndpoint('Later', { service: DYNAMODB }).node.addDependency(windrow);
  const { one } = view(stack);
  expect(one('PinStart').DependsOn).not.toContain(one('VPCEndpoint', 'Later').id);
  Template.fromStack(stack);
});

test("a VPC's own stack is deployed first, with its endpoints", () => {
  const { stack, vpc } = inVpc(({ node }) => new Stack(node.scope, 'Shared', { env: HOME }));
  expect(view(stack).all('VPCEndpoint')).toEqual([]);
  expect(stack.dependencies).toContain(Stack.of(vpc));
});
