import { PutParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { Template } from 'aws-cdk-lib/assertions';
import { expect, test, vi } from 'vitest';
import { readParameters } from '../../lib/cloud/runtime/parameters.js';
import { range } from '../../lib/core/support/iterate.js';
import { build, synthApp, view } from '../infra/synth.js';
import { useFolder } from '../support/cli.js';
import { hasMoto, moto } from '../support/moto.js';
import { groupsOf, REVENUE, source, TOTALS } from './support.js';

const folder = useFolder();
const stackOf = (text, props = {}) => build({ propertiesFile: folder.write('app.sql', text), ...props }).stack;
const resourcesOf = (stack, type) => Object.entries(Template.fromStack(stack).findResources(`AWS::${type}`));

test("the manual's script synthesizes to groups in SSM, and creates neither its stream nor its table", () => {
  const stack = synthApp({ config: folder.write('revenue.sql', REVENUE) }).app.node.findChild('Windrow');
  expect(view(stack).groups()['Job.revenue']).toEqual(groupsOf(REVENUE)['Job.revenue']);
  expect(
    ['Kinesis::Stream', 'DynamoDB::GlobalTable', 'DynamoDB::Table'].flatMap((type) => resourcesOf(stack, type)).length,
  ).toBe(1);
});

test('a table that is added or moved replaces no mapping', () => {
  const mappingsOf = (text) =>
    resourcesOf(stackOf(text), 'Lambda::EventSourceMapping').map(
      ([id, { Properties }]) => `${id} ${JSON.stringify(Properties.EventSourceArn)}`,
    );
  const [a, b] = ['a', 'b'].map(
    (name) =>
      `${source(name)}CREATE TABLE o${name} WITH ('connector' = 'print') AS SELECT count(*) AS n FROM ${name};\n`,
  );
  expect(mappingsOf(a + b)).toEqual(expect.arrayContaining(mappingsOf(b)));
  expect(mappingsOf(b + a)).toEqual(mappingsOf(a + b));
});

test('a connector that cannot be deployed is refused until a group is laid over it', () => {
  const text = `CREATE TABLE a (k STRING) WITH ('connector' = 'datagen');
    CREATE TABLE o (k STRING, n BIGINT, PRIMARY KEY (k) NOT ENFORCED) WITH ('connector' = 'jdbc', 'password' = 'hush');
    INSERT INTO o ${TOTALS}`;
  expect(() => stackOf(text)).toThrow(/line 1: InputStream0.*lay the group InputStream0 over it.*line 2: Output\.o/s);
  const properties = { InputStream0: { 'stream.name': 'a' }, 'Output.o': { connector: 'dynamodb' } };
  const groups = view(stackOf(text, { properties })).groups();
  expect(groups['Output.o']).toMatchObject({ connector: 'dynamodb', 'key.columns': 'k', 'sink.jobs': 'o' });
  expect(JSON.stringify(groups)).not.toContain('hush');
});

test('a table that the stack creates has a number for a key that is declared as one', () => {
  const sink = "CREATE TABLE o (v INT, k STRING) PARTITIONED BY (k, v) WITH ('connector' = 'dynamodb');";
  const tables = ['GlobalTable', 'Table'].flatMap((type) =>
    resourcesOf(stackOf(`${source()}${sink} INSERT INTO o SELECT v, k FROM a`), `DynamoDB::${type}`),
  );
  expect(tables.map(([, { Properties }]) => Properties.AttributeDefinitions)).toContainEqual([
    { AttributeName: 'k', AttributeType: 'S' },
    { AttributeName: 'v', AttributeType: 'N' },
  ]);
});

const LONG = `${source()}SELECT count(*) FROM a WHERE k IN (${range(1500).map((n) => `'{{é😀 ${n}'`)})`;
const parametersOf = (stack) => resourcesOf(stack, 'SSM::Parameter').filter(([id]) => id.includes('Job'));

test('a long job is kept in parts that SSM takes, which are created before the group that names them', () => {
  const parameters = parametersOf(stackOf(LONG));
  expect(parameters.length).toBeGreaterThan(5);
  for (const [, { Properties }] of parameters) {
    expect(Buffer.byteLength(Properties.Value)).toBeLessThanOrEqual(4096);
    expect(Properties.Value).not.toContain('{{');
  }
  expect(parameters.find(([, { Properties }]) => Properties.Name.endsWith('Job.sql'))[1].DependsOn.length).toBe(
    parameters.length - 1,
  );
});

test.skipIf(!hasMoto)('the function reads the parts back, with an override, and not without one of them', async () => {
  vi.stubEnv('AWS_ENDPOINT_URL', moto.endpoint);
  const put = (Name, Value) =>
    new SSMClient({ endpoint: moto.endpoint }).send(new PutParameterCommand({ Name, Value, Type: 'String' }));
  const [first, ...others] = parametersOf(stackOf(LONG))
    .sort(([, a], [, b]) => b.Properties.Name.length - a.Properties.Name.length)
    .map(([, { Properties }]) => [Properties.Name.replace(/^\/windrow\/[^/]+/, '/long'), Properties.Value]);
  for (const parameter of [...others, ['/long/Job.sql/grace', '1m']]) await put(...parameter);
  await expect(readParameters('/long')).rejects.toThrow('is missing');
  await put(...first);
  expect((await readParameters('/long')).groups).toEqual({ 'Job.sql': { ...groupsOf(LONG)['Job.sql'], grace: '1m' } });
});
