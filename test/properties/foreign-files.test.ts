import { Stack } from 'aws-cdk-lib';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { parseProperties } from '../../lib/core/properties/document.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { loadApplication } from '../../lib/infra/props/properties.js';
import { settings, windrow } from '../support/cli.js';
import { records } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const server = useDynalite();
const JOB = { 'Job.j': { 'aggregate.n': 'count' } };
const CONSUMER = { 'consumer.config.0': { 'input.stream.name': 'ticks', 'aws.region': 'eu-west-1' } };
const check = (groups) => windrow(['check', ...settings(groups)]);
const warningsOf = (groups) => readApplication({ ...JOB, ...groups }).warnings.map(describeFault);

test.each([
  CONSUMER,
  { ...CONSUMER, InputStream0: { format: 'text' } },
  { InputStream0: CONSUMER['consumer.config.0'] },
  { Settings: { InputStreamName: 'ticks' } },
  { Kinesis: { stream: 'ticks', 'scan.stream.initpos': 'LATEST' } },
])('check refuses %j, which would deploy an empty stream', async (groups) => {
  const { code, stdout, stderr } = await check({ ...JOB, ...groups });
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/cannot be used.*"ticks": .*new, empty stream.*stream\.create: false/s);
});

test('it says so where there is no job either', async () =>
  expect((await check(CONSUMER)).stderr).toMatch(/new, empty stream.*Add a job/s));

test.each([{ 'stream.name': 'ticks', 'stream.create': 'false' }, { 'stream.create': 'true' }])(
  'with the input %j, such a group is left alone',
  (InputStream0) => expect(warningsOf({ ...CONSUMER, InputStream0 })).toEqual([]),
);

test('an application that already runs with such a group goes on, with a warning', async () => {
  const world = await createWorld(server, { ...JOB, ...CONSUMER });
  const { OutputTable0 } = world.allGroups();
  const missing = { ...world.allGroups(), OutputTable0: { ...OutputTable0, 'table.name': 'missing' } };
  expect([(await check(missing)).code, (await check(world.allGroups())).code]).toEqual([2, 2]);
  const { warnings } = await world.deliver(records([{}]));
  expect([warnings, await world.totals('j')]).toEqual([
    [expect.stringContaining('new, empty stream')],
    { '': { n: 1 } },
  ]);
  expect((await check(world.allGroups())).code).toBe(0);
});

test('synth warns of it, unless the construct is given the stream', () => {
  const notesWith = (streamOf) => {
    const stack = new Stack();
    loadApplication(stack, { properties: { ...JOB, ...CONSUMER }, stream: streamOf(stack) });
    return stack.node.metadata.map(({ data }) => data).filter((data) => `${data}`.includes('empty stream'));
  };
  expect([notesWith(() => undefined).length, notesWith((stack) => new Stream(stack, 'Ticks')).length]).toEqual([1, 0]);
});

test("a producer's group gets a warning, unless there is an output", () => {
  const producer = { 'producer.config.0': { 'output.stream.name': 'sums' } };
  expect(warningsOf(producer)).toEqual([expect.stringContaining('name the group OutputStream0')]);
  expect(warningsOf({ ...producer, OutputStream0: {} })).toEqual([]);
});

const NBSP = '\u00a0';
const YAML = 'Job.j:\n  key: hush\n  filter: v\n';
const read = (text) => readApplication(parseProperties(text, 'f'));

test.each([
  ['a fence', `\`\`\`yaml\n${YAML}\`\`\`\n`, 'f: line 1 is a Markdown fence'],
  ['a fence after some words', `Try this.\r\n\r\n~~~\r\n${YAML}~~~`, 'f: line 3 is a Markdown fence'],
  ['a last fence alone', `${YAML}\`\`\`\n`, 'f: line 4 is a Markdown fence'],
  ['no-break indentation', YAML.replaceAll('  ', NBSP + NBSP), 'f: line 2 has a no-break space (U+00A0)'],
  ['a no-break space after a colon', YAML.replace(': v', `:${NBSP}v`), 'f: line 3 has a no-break space'],
  ['one in a value before that', YAML.replace('hush', `a${NBSP}b`).replace(': v', `:${NBSP}v`), 'f: line 3 has'],
  ['a wide space', YAML.replaceAll('  ', '\u3000'), 'f: line 2 has an unusual space (U+3000)'],
  ['half an indentation', YAML.replaceAll('  ', ` ${NBSP}`), 'this key has a no-break space'],
  ["one before a group's name", NBSP + YAML, 'its name has a no-break space'],
  [
    'indented JSON',
    JSON.stringify([{ PropertyGroupId: 'Job.j', PropertyMap: {} }], null, NBSP),
    'line 2 has a no-break space',
  ],
])('with %s, the cause is named', (_, text, cause) => expect(() => read(text)).toThrow(cause));

test('a no-break space inside a value is kept, and not blamed for another fault', () => {
  const text = `Job.j:\n  filter: city == 'Le${NBSP}Mans'\n`;
  expect(read(text).jobs[0].rowSteps[0].expression.text).toContain(NBSP);
  expect(() => read(`${text}  key: [a\n`)).toThrow('neither YAML nor JSON');
});
