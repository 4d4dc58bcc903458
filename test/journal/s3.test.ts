import { once } from 'node:events';
import { copyFileSync, mkdirSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MOST_PARTS_HELD, PART_WEIGHT } from '../../lib/cloud/journal/cut-reader.js';
import { Reader } from '../../lib/cloud/runtime/results-reader.js';
import { createTable } from '../../lib/cloud/store/setup.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { collect } from '../../lib/core/support/iterate.js';
import { invoke, loopbackEnvironment } from '../deploy/invoke.mjs';
import { useFolder } from '../support/cli.js';
import { record, sequence } from '../support/events.js';
import { hasMoto, moto } from '../support/moto.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';

describe.skipIf(!hasMoto)('the built bundles, with a journal in S3', () => {
  const [dynamodb, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];
  let count = 0;

  /** Stands in front of moto. It keeps each request, and answers those that `refuse` gives a status for. */
  async function startProxy() {
    const proxy = { requests: [], refuse: () => undefined };
    const server = createServer((incoming, response) => {
      const { method, url, headers } = incoming;
      proxy.requests.push({ method, range: headers.range });
      const [status, code] = proxy.refuse(method) ?? [];
      if (status)
        return incoming.resume().on('end', () => response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`));
      const forward = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
      return incoming.pipe(request(moto.endpoint + url, { method, headers }, forward));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return Object.assign(proxy, { endpoint: `http://127.0.0.1:${server.address().port}` });
  }

  async function setUp() {
    const Bucket = `journal-${++count}`;
    const s3 = new S3Client({ endpoint: moto.endpoint, forcePathStyle: true });
    await s3.send(new CreateBucketCommand({ Bucket }));
    const table = openTable({
      name: Bucket,
      connection: { endpoint: dynamodb.endpoint, credentials: { type: 'default' } },
    });
    await createTable(table);
    const proxy = await startProxy();
    const WINDROW_PROPERTIES = JSON.stringify({
      InputStream0: (await createTestStream(kinesis)).pairs,
      OutputTable0: { 'table.name': Bucket, 'aws.endpoint': dynamodb.endpoint, journal: `s3://${Bucket}/a prefix` },
      'Job.j': { flush: '1s', key: 'k', 'aggregate.sum': 'sum(v)' },
    });
    const env = { ...loopbackEnvironment(), AWS_ENDPOINT_URL_S3: proxy.endpoint, WINDROW_PROPERTIES };
    // A copy, which has no node_modules above it.
    const run = (kind, events) => {
      mkdirSync(join(folder.path, kind), { recursive: true });
      copyFileSync(`dist/functions/${kind}/index.mjs`, join(folder.path, kind, 'index.mjs'));
      return invoke(join(folder.path, kind), env, events);
    };
    const reader = new Reader({ tableName: Bucket, client: table.client });
    return {
      ...{ s3, Bucket, proxy },
      deliver: async (...batches) =>
        (
          await run(
            'aggregate',
            batches.map((Records) => ({ Records })),
          )
        ).responses,
      flush: () => run('emit', [{}]),
      keys: async () => ((await s3.send(new ListObjectsV2Command({ Bucket }))).Contents ?? []).map(({ Key }) => Key),
      sums: async () =>
        Object.fromEntries((await collect(reader.windows({ job: 'j' }))).map(({ key, values }) => [key, values.sum])),
    };
  }

  test('a put that fails is retried, and a batch that cannot be put waits', async () => {
    const { proxy, deliver, flush, keys, sums } = await setUp();
    const batch = [record(1, { k: 'a', v: 2 })];
    // One refusal that no retry mends, and then more than the SDK's own retries outlast.
    const refusals = [[403, 'AccessDenied'], ...Array(4).fill([503, 'SlowDown'])];
    proxy.refuse = (method) => (method === 'PUT' ? refusals.shift() : undefined);
    expect(await deliver(batch, batch, [...batch, record(2, { k: 'a', v: 3 })])).toEqual([
      { batchItemFailures: [{ itemIdentifier: sequence(1) }] },
      { batchItemFailures: [] },
      { batchItemFailures: [] },
    ]);
    expect(refusals).toEqual([]);
    expect(await keys()).toEqual(Array(2).fill(expect.stringMatching(/^a prefix\/j\/1\/journal\//)));
    await flush();
    expect(await sums()).toEqual({ a: 5 });
  });

  test('a missing or damaged segment stops the flush until it is restored', async () => {
    const { s3, Bucket, deliver, flush, keys, sums } = await setUp();
    await deliver([record(1, { k: 'a', v: 2 })], [record(2, { k: 'a', v: 3 })]);
    const [Key] = await keys();
    const bytes = await (await s3.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToByteArray();
    const put = (Body) => s3.send(new PutObjectCommand({ Bucket, Key, Body }));
    const remove = () => s3.send(new DeleteObjectCommand({ Bucket, Key }));
    // The first is found missing by the listing. The cut is sealed by the last, so there it is found by the read.
    for (const [fault, spoil] of [
      ['missing', remove],
      ['damaged', () => put(bytes.subarray(0, -3))],
      ['missing', remove],
    ]) {
      await spoil();
      await expect(flush()).rejects.toThrow(new RegExp(`segment s3://${Bucket}/a prefix/j/1/.* is ${fault}`));
    }
    expect(await sums()).toEqual({});
    await put(bytes);
    await flush();
    expect(await sums()).toEqual({ a: 5 });
  });

  test('a cut of several parts reads each segment once', async () => {
    const { proxy, deliver, flush, sums } = await setUp();
    // Long keys make a cut heavy with few panes to write.
    const keys = Array.from({ length: 300 }, (_, n) => String(n).padEnd(900, 'k'));
    const batches = Array.from({ length: 45 }, (_, n) => [
      record(
        n + 1,
        keys.map((k) => ({ k, v: n })),
      ),
    ]);
    await deliver(...batches);
    await flush();
    expect(await sums()).toEqual(Object.fromEntries(keys.map((key) => [key, (44 * 45) / 2])));
    const ranges = proxy.requests.flatMap(({ range }) => range ?? []);
    expect(ranges).toEqual(batches.map(() => 'bytes=0-'));
  });

  test('a cut of too many parts to hold is read by ranges', async () => {
    const { s3, Bucket, proxy, deliver, flush, keys, sums } = await setUp();
    const rows = Array.from({ length: 300 }, (_, k) => ({ k, v: k }));
    await deliver([record(1, rows)]);
    // A segment's weight is in its name, so a new name makes a cut of many parts from few rows.
    const [Key] = await keys();
    const Body = await (await s3.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToByteArray();
    const heavy = Key.replace(/\d+\.segment$/, `${MOST_PARTS_HELD * PART_WEIGHT + 1}.segment`);
    await s3.send(new PutObjectCommand({ Bucket, Key: heavy, Body }));
    await s3.send(new DeleteObjectCommand({ Bucket, Key }));
    await flush();
    expect(await sums()).toEqual(Object.fromEntries(rows.map(({ k, v }) => [k, v])));
    const ranges = proxy.requests.flatMap(({ range }) => range ?? []);
    expect(ranges.filter((range) => !/^bytes=\d+-\d+$/.test(range))).toEqual([]);
    expect(ranges.filter((range) => !range.startsWith('bytes=0-')).length).toBe(MOST_PARTS_HELD + 1);
  });
});
