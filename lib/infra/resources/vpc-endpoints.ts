import { isDeepStrictEqual } from 'node:util';
import { Aspects, CfnResource, Stack } from 'aws-cdk-lib';
import { CfnVPCEndpoint, type IVpc, VpcEndpoint } from 'aws-cdk-lib/aws-ec2';
import type { Construct, IConstruct } from 'constructs';

/** Makes `dependent` wait for the endpoints that its stack gives `vpc`. They are found at synth, as they may be added later. */
export function dependOnEndpoints(dependent: Construct, vpc: IVpc): void {
  Aspects.of(dependent).add({
    visit(node) {
      if (node !== dependent) return;
      // One that the app has put after `dependent` stays there, or neither could be deployed.
      const earlier = endpointsOf(vpc, Stack.of(dependent)).filter((endpoint) => !waitsFor(endpoint, dependent));
      dependent.node.addDependency(...earlier);
    },
  });
}

/** Each with the construct around it, if it has one, which also holds its security group and that group's rules. */
function endpointsOf(vpc: IVpc, stack: Stack): IConstruct[] {
  return stack.node
    .findAll()
    .filter(isEndpoint)
    .filter((endpoint) => Stack.of(endpoint) === stack)
    .filter(({ vpcId }) => isDeepStrictEqual(stack.resolve(vpcId), stack.resolve(vpc.vpcId)))
    .map((endpoint) => (endpoint.node.scope instanceof VpcEndpoint ? endpoint.node.scope : endpoint));
}

function isEndpoint(node: IConstruct): node is CfnVPCEndpoint {
  return CfnResource.isCfnResource(node) && node.cfnResourceType === CfnVPCEndpoint.CFN_RESOURCE_TYPE_NAME;
}

function waitsFor({ node }: IConstruct, other: IConstruct): boolean {
  return node.scopes.some((scope) => scope.node.dependencies.some((awaited) => other.node.scopes.includes(awaited)));
}
