import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import type { App, Stack } from 'aws-cdk-lib';
import { Table } from 'aws-cdk-lib/aws-dynamodb';
import { Key } from 'aws-cdk-lib/aws-kms';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, test } from 'vitest';
import type { WindrowProps } from '../../lib/index.js';
import { addStacks } from '../../lib/infra/app.js';
import {
  ASSUME_ROLE,
  build,
  CLUSTER,
  COUNT,
  FOREIGN_KEY,
  FOREIGN_STREAM,
  kafkaFromTokens,
  newApp,
  OWN_STREAM,
  once,
  SECRET,
} from './synth.js';

/** The exit status of a version manager's shim that has no program behind it. */
const COMMAND_NOT_FOUND = 127;
const EFO = { 'source.reader.type': 'EFO' };

function everySource(stack: Stack): WindrowProps {
  return {
    encryptionKey: new Key(stack, 'Key', { enableKeyRotation: true }),
    properties: {
      ...COUNT,
      'Job.many': { flush: '15m', dedupe: 'id' },
      InputStream0: { ...EFO, 'source.silence.alarm': '6d' },
      InputStream1: { 'stream.arn': FOREIGN_STREAM, 'stream.key.arn': FOREIGN_KEY, ...EFO, ...ASSUME_ROLE },
      InputStream2: {
        'stream.arn': OWN_STREAM,
        ...EFO,
        'source.efo.lifecycle': 'SELF_MANAGED',
        'source.efo.consumer.name': 'mine',
      },
      InputStream3: { 'cluster.arn': CLUSTER, topic: 'orders', 'source.silence.alarm': '1h' },
      InputStream4: { 'cluster.arn': CLUSTER, topic: 'views', 'secret.arn': SECRET },
      InputStream5: {
        'bootstrap.servers': 'broker:9092',
        topic: 'lines',
        'vpc.subnets': 'subnet-0a1b2c3d',
        'vpc.security.groups': 'sg-0a1b2c3d',
      },
      OutputStream0: { 'stream.arn': `${FOREIGN_STREAM}-out` },
      OutputStream1: { 'sink.emit': 'updates' },
      'Job.keyed': { key: 'k' },
      'Output.items': { connector: 'dynamodb', 'key.columns': 'k', 'sink.jobs': 'keyed' },
      'Output.queue': { connector: 'sqs', 'queue.url': 'https://sqs.us-east-1.amazonaws.com/111111111111/q' },
      'Output.bus': { connector: 'eventbridge', 'bus.name': 'default', 'sink.emit': 'updates' },
    },
  };
}

function withOwners(...args: Parameters<typeof build>) {
  const { app, windrow } = build(...args);
  windrow.createOwnerStacks();
  return app;
}

const apps = Object.entries<() => App>({
  ...Object.fromEntries(
    readdirSync('config').map((file) => [file, () => addStacks(newApp({ config: `config/${file}` }))]),
  ),
  'every source': () => withOwners(everySource),
  'every source, in any account': () => withOwners(everySource, {}),
  'Kafka from tokens': () => withOwners(kafkaFromTokens),
  'a given journal': () => withOwners({ properties: { ...COUNT, OutputTable0: { journal: 's3://mine/a/b' } } }, {}),
  'an existing table': () =>
    withOwners((stack) => ({ properties: COUNT, table: Table.fromTableName(stack, 'T', 'mine') })),
}).map(([name, make]) => ({ name, app: once(make) }));

function violations(app: App) {
  app.synth();
  return new AwsSolutionsChecks().validateScope(app).violations.map(({ ruleName }) => ruleName);
}

test.each(apps)("cdk-nag's AwsSolutions pack passes on $name", ({ app }) => {
  expect(violations(app())).toEqual([]);
});

test('the exceptions do not reach what a user adds to a role', () => {
  const { app, stack, windrow } = build({ properties: COUNT });
  Table.fromTableName(stack, 'T', 'mine').grantFullAccess(windrow.aggregateFunction);
  expect(violations(app)).toEqual([expect.stringContaining('IAM5[Action::dynamodb:*]')]);
});

test('cfn-lint finds no error', ({ skip }) => {
  const files = apps.flatMap(({ app }) =>
    app()
      .synth()
      .stacks.map(({ templateFullPath }) => templateFullPath),
  );
  // Some profiles give the same template.
  const distinct = new Map(files.map((file) => [readFileSync(file, 'utf8'), file])).values();
  const args = ['--format', 'json', '--ignore-checks', 'W', '--', ...distinct];
  const { stdout, error, status } = spawnSync('cfn-lint', args, { encoding: 'utf8' });
  skip(error?.code === 'ENOENT' || status === COMMAND_NOT_FOUND, 'cfn-lint is not installed: pip install cfn-lint');
  expect(JSON.parse(stdout)).toEqual([]);
});
