import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { json } from 'node:stream/consumers';
import { CreateTableCommand } from '@aws-sdk/client-dynamodb';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { type Service, startDynalite } from '../../lib/cli/local/embedded.js';
import { handleResourceRequest } from '../../lib/cloud/runtime/deploy-handler.js';
import type { Step } from '../../lib/cloud/runtime/deploy-tasks.js';
import { createTable } from '../../lib/cloud/store/setup.js';
import { pinStart, readStart } from '../../lib/cloud/store/start.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { record, STREAM_ARN } from '../support/events.js';
import { createWorld } from '../support/world.js';
import { invoke, loopbackEnvironment } from './invoke.mjs';

interface Answer {
  Status: string;
  PhysicalResourceId: string;
  Reason?: string;
  Data?: { Seconds?: number; Arn?: string };
}

const STREAM = 'arn:aws:kinesis:us-east-1:111111111111:stream/';
const YEAR_2100_MS = Date.UTC(2100, 0);
const answers: { headers: IncomingHttpHeaders; body: Answer }[] = [];
/** Error statuses to answer the next requests with. */
const faults: Record<string, number[]> = { kinesis: [], response: [] };

/** Stands in for CloudFormation's response URL, and for the one Kinesis call that kinesalite lacks. */
const server = createServer(async (request, response) => {
  const body = await json(request);
  const fault = faults[request.method === 'PUT' ? 'response' : 'kinesis'].shift();
  if (fault) return response.writeHead(fault).end('{"__type":"AccessDeniedException"}');
  if (request.method === 'PUT') {
    answers.push({ headers: request.headers, body });
    return response.end();
  }
  const name = body.NextToken ? 'mine' : 'theirs';
  const Consumers = [{ ConsumerName: name, ConsumerARN: `${STREAM}s/consumer/${name}:1`, ConsumerStatus: 'ACTIVE' }];
  return response.end(JSON.stringify({ Consumers, NextToken: name === 'mine' ? undefined : 'next' }));
});

let dynalite: Service;
let url: string;
const tableOf = (name: string) =>
  openTable({ name, connection: { endpoint: dynalite.endpoint, credentials: { type: 'default' } } });
const groupOf = (name: string) => JSON.stringify({ 'table.name': name, 'aws.endpoint': dynalite.endpoint });

beforeAll(async () => {
  dynalite = await startDynalite();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url = `http://127.0.0.1:${server.address().port}`;
  vi.stubEnv('AWS_ENDPOINT_URL_KINESIS', url);
  await Promise.all(['results', 'other'].map((name) => createTable(tableOf(name))));
});
afterAll(async () => {
  server.close().closeAllConnections();
  await dynalite.stop();
});

function requestOf(ResourceProperties: Step) {
  const ids = { StackId: 'stack', RequestId: 'request', LogicalResourceId: 'Step' };
  return { ...ids, RequestType: 'Create', ResponseURL: url, ResourceProperties };
}

async function deploy(step: Step, previous?: { step: Step; answer: Answer }, type: 'Update' | 'Delete' = 'Update') {
  await handleResourceRequest({
    ...requestOf(step),
    ...(previous && {
      RequestType: type,
      PhysicalResourceId: previous.answer.PhysicalResourceId,
      OldResourceProperties: previous.step,
    }),
  });
  return { step, answer: answers.pop()?.body ?? expect.unreachable() };
}

function pin(Stream: string, Position: string, table = 'results'): Step {
  return { Action: 'PinStart', Table: groupOf(table), Stream, Position };
}

describe('a starting position', () => {
  test('LATEST is the time of the first deploy', async () => {
    const beforeSeconds = Math.floor(Date.now() / 1000);
    const { answer } = await deploy(pin(`${STREAM}latest`, 'LATEST'));
    expect(answer.Data?.Seconds).toBeGreaterThanOrEqual(beforeSeconds);
    expect(answer.Data?.Seconds).toBeLessThanOrEqual(Date.now() / 1000);
  });

  test('TRIM_HORIZON is the first second after the epoch', async () => {
    expect((await deploy(pin(`${STREAM}horizon`, 'TRIM_HORIZON'))).answer.Data).toEqual({ Seconds: 1 });
  });

  test('survives a new position, a new table and a deleted stack', async () => {
    const stream = `${STREAM}kept`;
    const first = await deploy(pin(stream, '1767607200999'));
    const moved = await deploy(pin(stream, 'LATEST'), first);
    const otherTable = await deploy(pin(stream, 'LATEST', 'other'), moved);
    expect((await deploy(otherTable.step, otherTable, 'Delete')).answer.Status).toBe('SUCCESS');
    const again = await deploy(pin(stream, 'LATEST'));
    expect([first, moved, otherTable, again].map(({ answer }) => answer.Data?.Seconds)).toEqual(
      Array(4).fill(1767607200),
    );
    expect(await readStart(tableOf('other'), stream)).toBe(1767607200999);
  });

  test('in the future fails the deploy, and is not pinned', async () => {
    const { answer } = await deploy(pin(`${STREAM}future`, String(YEAR_2100_MS)));
    expect(answer).toMatchObject({ Status: 'FAILED', Reason: expect.stringContaining('is 2100-01-01T00:00:00.000Z') });
    expect(await readStart(tableOf('results'), `${STREAM}future`)).toBeUndefined();
  });

  test.each([
    ['that is still in the future', YEAR_2100_MS],
    ['that has passed since', Date.now() - 1000],
  ])('left by a failed deploy, with a time %s, can be corrected', async (_, wrongMs) => {
    const stream = `${STREAM}wrong${wrongMs}`;
    await pinStart(tableOf('results'), stream, wrongMs);
    expect((await deploy(pin(stream, '5000'))).answer.Data).toEqual({ Seconds: 5 });
    expect(await readStart(tableOf('results'), stream)).toBe(5000);
  });

  test.each([`${STREAM}stuck`, 'kafka:stuck:0'])(
    'in the future can be corrected where the failed deploy of %s was not rolled back',
    async (stream) => {
      await pinStart(tableOf('results'), stream, YEAR_2100_MS);
      const answer = { Status: 'SUCCESS', PhysicalResourceId: String(YEAR_2100_MS) };
      const corrected = await deploy(pin(stream, '5000'), { step: pin(stream, String(YEAR_2100_MS)), answer });
      expect(corrected.answer.Data).toEqual({ Seconds: 5 });
    },
  );

  test('in the future gives way to the oldest record once the table has read the stream', async () => {
    const world = await createWorld(dynalite, { 'Job.all': { 'aggregate.count': 'count' } });
    await pinStart(world.table, STREAM_ARN, YEAR_2100_MS);
    await world.deliver([record(1, {})]);
    expect(await pinStart(world.table, STREAM_ARN, 5000)).toBe(0);
  });

  test('of a deployed mapping does not move to an earlier time', async () => {
    const first = await deploy(pin(`${STREAM}deployed`, '9000'));
    expect((await deploy(pin(`${STREAM}deployed`, '5000'), first)).answer.Data).toEqual({ Seconds: 9 });
    expect(await readStart(tableOf('results'), `${STREAM}deployed`)).toBe(9000);
  });

  test('a recreated topic is read from its first record, and another topic from its own position', async () => {
    const first = await deploy(pin('kafka:lines:0', 'LATEST'));
    expect((await deploy(pin('kafka:lines:1', 'LATEST'), first)).answer.Data?.Seconds).toBe(1);
    expect((await deploy(pin('kafka:views:0', '5000'), first)).answer.Data?.Seconds).toBe(5);
  });
});

describe('a table', () => {
  test.each([
    ['flink', ['word'], 'Windrow needs the partition key pk'],
    ['bare', ['pk', 'sk'], 'index named due'],
  ])('%s, with the keys %j, fails the deploy with the reason', async (TableName, keys, reason) => {
    await tableOf(TableName).client.send(
      new CreateTableCommand({
        TableName,
        BillingMode: 'PAY_PER_REQUEST',
        KeySchema: keys.map((AttributeName, index) => ({ AttributeName, KeyType: index === 0 ? 'HASH' : 'RANGE' })),
        AttributeDefinitions: keys.map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
      }),
    );
    const failed = await deploy({ Action: 'CheckTable', Table: groupOf(TableName) });
    expect(failed.answer).toMatchObject({ Status: 'FAILED', Reason: expect.stringContaining(reason) });
    expect((await deploy(failed.step, failed, 'Delete')).answer.Status).toBe('SUCCESS');
  });

  test('that fits passes, through the built bundle', async () => {
    const request = requestOf({ Action: 'CheckTable', Table: groupOf('results') });
    await invoke(`${process.cwd()}/dist/functions/start`, loopbackEnvironment(), [request]);
    const { headers, body } = answers.pop() ?? expect.unreachable();
    expect(body).toMatchObject({
      Status: 'SUCCESS',
      StackId: 'stack',
      RequestId: 'request',
      LogicalResourceId: 'Step',
    });
    expect(headers).not.toHaveProperty('content-type');
  });
});

describe('a consumer', () => {
  const find = (Name: string) => deploy({ Action: 'FindConsumer', Stream: `${STREAM}s`, Name });

  test('is found on a later page, past a grant that is slow and an answer that is lost', async () => {
    faults.kinesis.push(400);
    faults.response.push(503);
    expect((await find('mine')).answer.Data).toEqual({ Arn: `${STREAM}s/consumer/mine:1` });
    expect(faults).toEqual({ kinesis: [], response: [] });
  });

  test('that is missing fails the deploy with the reason', async () => {
    expect((await find('none')).answer.Reason).toContain('has no consumer none');
  });
});
