import { CustomResource, Duration, Stack, Token } from 'aws-cdk-lib';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { type DeployTask, FUTURE_START_ADVICE } from '../../cloud/runtime/deploy-tasks.js';
import { PropertiesError } from '../../core/properties/faults.js';
import type { Input } from '../../core/properties/input.js';
import type { LocatedOutput } from '../resources/outputs.js';
import type { LocatedTable } from '../resources/table.js';
import { dependOnEndpoints } from '../resources/vpc-endpoints.js';
import { allow, grantOutput, grantTable } from './access.js';
import { createFunction, dependOnRole, type FunctionSettings } from './function.js';

/** Custom resources for the checks and lookups that need a deploy. The first one creates their function. */
export class DeployTasks {
  private provider: Lambda | undefined;

  constructor(
    private readonly scope: Construct,
    private readonly table: LocatedTable,
    private readonly settings: FunctionSettings,
  ) {}

  /** Fails the deploy if the table has other keys or lacks an index. */
  checkTable(scope: Construct): Construct {
    return this.task(scope, { Action: 'CheckTable', Table: this.tableGroup() });
  }

  /** Fails the deploy if an output's target does not exist, or cannot take results. */
  checkOutput(scope: Construct, output: LocatedOutput): Construct {
    grantOutput(this.function(), output, 'check');
    const Group = Stack.of(scope).toJsonString(output.pairs);
    return this.task(scope, { Action: 'CheckOutput', Id: output.settings.id, Group, TextColumns: output.textColumns });
  }

  /** The epoch second from which every mapping of this stream starts. */
  pinStart(scope: Construct, stream: string, { id, start }: Input): number {
    if (start.type === 'AT_TIMESTAMP' && start.timestampMs > Date.now()) {
      const value = new Date(start.timestampMs).toJSON();
      throw new PropertiesError([{ group: id, key: 'source.init.timestamp', value, advice: FUTURE_START_ADVICE }]);
    }
    const Position = start.type === 'AT_TIMESTAMP' ? String(start.timestampMs) : start.type;
    const pin = this.task(scope, { Action: 'PinStart', Table: this.tableGroup(), Stream: stream, Position });
    return Token.asNumber(pin.getAtt('Seconds'));
  }

  /** The ARN of a consumer that someone else registered. */
  findConsumer(scope: Construct, streamArn: string, name: string): string {
    allow(this.function(), ['kinesis:ListStreamConsumers'], streamArn);
    return this.task(scope, { Action: 'FindConsumer', Stream: streamArn, Name: name }).getAttString('Arn');
  }

  private tableGroup(): string {
    return JSON.stringify(this.table.pairs);
  }

  private task(scope: Construct, task: DeployTask): CustomResource {
    const provider = this.function();
    const resource = new CustomResource(scope, task.Action, {
      serviceToken: provider.functionArn,
      resourceType: `Custom::Windrow${task.Action}`,
      properties: { ...task },
      serviceTimeout: Duration.minutes(5),
    });
    resource.node.addDependency(provider);
    // A grant that a later deploy adds changes only the policy, so waiting for the function is not enough.
    dependOnRole(resource, provider);
    // A task runs once, and even its answer to CloudFormation goes through S3.
    if (this.settings.vpc) dependOnEndpoints(resource, this.settings.vpc);
    return resource;
  }

  private function(): Lambda {
    if (this.provider) return this.provider;
    this.provider = createFunction(this.scope, 'start', this.settings, {
      description: 'Windrow: checks the table and pins starting positions during a deploy',
      memorySize: 256,
    });
    grantTable(this.provider, this.table, 'start');
    return this.provider;
  }
}
