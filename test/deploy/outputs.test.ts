import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { runTask } from '../../lib/cloud/runtime/deploy-tasks.js';
import { createBus, createDeliveryStream, createQueue, createTopic, createUsersTable } from '../output/targets.js';
import { kafkaEvent, NO_STREAM } from '../support/events.js';
import { hasMoto, moto } from '../support/moto.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const dynamodb = useDynalite();
const check = (pairs, TextColumns) =>
  runTask({ Action: 'CheckOutput', Id: 'Output.o', Group: JSON.stringify(pairs), TextColumns });

const TARGETS = [
  ['sqs', createQueue, 'queue.url'],
  ['sns', createTopic, 'topic.arn'],
  ['eventbridge', createBus, 'bus.name'],
  ['firehose', createDeliveryStream, 'delivery.stream.name'],
  ['dynamodb', () => createUsersTable(dynamodb, { k: 'S' }), 'table.name'],
];

test.runIf(hasMoto).each(TARGETS)(
  'a deploy passes if the %s target exists, and fails if not',
  async (_, create, key) => {
    const { pairs } = await create(moto);
    expect(await check(pairs)).toEqual({ id: 'Output.o' });
    await expect(check({ ...pairs, [key]: `${pairs[key]}-not` })).rejects.toThrow('Output.o cannot be used');
  },
);

test('a table whose keys have other names or types fails the deploy', async () => {
  const [two, binary] = [
    await createUsersTable(dynamodb, { k: 'S', w: 'S' }),
    await createUsersTable(dynamodb, { k: 'B' }),
  ];
  await expect(check({ ...two.pairs, 'key.columns': 'k' })).rejects.toThrow('has the key k, w, and key.columns is k');
  await expect(check(binary.pairs)).rejects.toThrow('is binary');
  const numbers = await createUsersTable(dynamodb, { k: 'N' });
  await check(numbers.pairs);
  await expect(check(numbers.pairs, ['k'])).rejects.toThrow('is a number, and the column is text');
});

test.runIf(hasMoto).each(TARGETS)('the bundle sends to %s, and compiles no other connector', async (name, create) => {
  const target = await create(moto);
  const { 'aws.endpoint': endpoint, ...pairs } = target.pairs;
  const world = await createWorld(dynamodb, {
    InputStream0: NO_STREAM,
    'Job.j': { key: 'k' },
    'Output.o': { ...pairs, 'sink.emit': 'updates' },
  });
  const script = `const vm = (await import('node:vm')).default, real = vm.compileFunction;
    vm.compileFunction = (...args) => (console.error(args[2].filename), real(...args));
    const { handler } = await import('./dist/functions/aggregate/index.mjs');
    await handler(${JSON.stringify(kafkaEvent([{ offset: 0, value: { k: 'a' } }], NO_STREAM.topic))});`;
  const env = {
    ...process.env,
    WINDROW_PROPERTIES: JSON.stringify(world.allGroups()),
    [`AWS_ENDPOINT_URL_${name.toUpperCase()}`]: endpoint,
  };
  const { stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env });
  expect(stderr.match(/connectors\/\w+/g)).toEqual([`connectors/${name}`]);
  expect(await (target.take ?? target.rows)()).toEqual([{ k: 'a', rows: 1 }]);
});
