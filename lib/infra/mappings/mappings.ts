import type { CfnEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import type { Input } from '../../core/properties/input.js';
import { DeployTasks } from '../functions/deploy-tasks.js';
import { dependOnRole, type FunctionSettings } from '../functions/function.js';
import type { Workers } from '../functions/workers.js';
import type { DataOptions } from '../resources/data-options.js';
import { needsCheck } from '../resources/outputs.js';
import { groupScope, type Resources } from '../resources/resources.js';
import { checkKafkaLimits } from './kafka-limits.js';
import { mapTopic } from './kafka-mapping.js';
import { createFailureBucket, mapStream } from './kinesis-mapping.js';

export interface Mappings {
  /** The ids of the Kinesis mappings, by input group. */
  readonly streams: ReadonlyMap<string, string>;
  readonly failures: IBucket | undefined;
}

/** Connects every input to the aggregate function. */
export function createMappings(
  scope: Construct,
  { table, streams, topics, outputs }: Resources,
  { aggregate, parameters }: Workers,
  settings: FunctionSettings & DataOptions,
): Mappings {
  checkKafkaLimits(scope, topics);
  const tasks = new DeployTasks(scope, table, settings);
  const tableCheck = table.created ? [] : [tasks.checkTable(groupScope(scope, table.settings.id))];
  const outputChecks = outputs
    .filter((output) => needsCheck(scope, output))
    .map((output) => tasks.checkOutput(groupScope(scope, output.settings.id), output));
  // Lambda checks the role's policy as it creates a mapping.
  const withDependencies = (mapping: CfnEventSourceMapping): CfnEventSourceMapping => {
    mapping.node.addDependency(parameters, ...tableCheck, ...outputChecks);
    dependOnRole(mapping, aggregate);
    return mapping;
  };

  for (const topic of topics) withDependencies(mapTopic(mappingScope(scope, topic), topic, { aggregate, tasks }));
  if (streams.length === 0) return { streams: new Map(), failures: undefined };

  const failures = createFailureBucket(scope, aggregate, settings);
  const context = { applicationName: settings.applicationName, aggregate, tasks, failures };
  const ids = streams.map((stream): [string, string] => {
    const { id } = stream.settings;
    return [id, withDependencies(mapStream(mappingScope(scope, stream.settings), stream, context)).ref];
  });
  return { streams: new Map(ids), failures };
}

/** A script numbers its inputs itself. Their mappings go by the tables' names, so that adding a table replaces none. */
function mappingScope(scope: Construct, { id, table }: Input): Construct {
  return groupScope(scope, table === undefined ? id : `Table ${table}`);
}
