import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { vi } from 'vitest';
import { openTable } from '../../lib/cloud/store/table.js';
import { verify } from '../../lib/cloud/verify/verify.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { collect } from '../../lib/core/support/iterate.js';
import { jsonLines, settings, useFolder, windrow } from '../support/cli.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { createWorld } from '../support/world.js';

export const HOUR_MS = 3_600_000;
export const T0 = Date.UTC(2020, 0, 6);
export const SUMS = { key: 'k', 'aggregate.sum': 'sum(v)' };
export const HOURLY = { ...SUMS, time: 't', 'window.type': 'tumbling', 'window.size': '1h' };
export const row = (k, hour, v = 1, more = {}) => ({ k, t: T0 + hour * HOUR_MS, v, ...more });
export const hourOf = (hour) => new Date(T0 + hour * HOUR_MS).toJSON();

/** Gives a function that sets up the job `j` on a stream and a table of its own. */
export function useVerifying() {
  const [dynamodb, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];
  let sent = 0;
  return async (job, { shards = 1, groups = {} } = {}) => {
    const input = await createTestStream(kinesis, shards);
    const journal = pathToFileURL(join(folder.path, input.name)).href;
    const world = await createWorld(dynamodb, {
      InputStream0: input.pairs,
      OutputTable0: { journal },
      'Job.j': job,
      ...groups,
    });
    const put = (rows, stream = input) => {
      const Records = rows.map((each) => ({ Data: Buffer.from(JSON.stringify(each)), PartitionKey: String(++sent) }));
      return stream.client.send(new PutRecordsCommand({ StreamName: stream.name, Records }));
    };
    const command = (name, ...args) => windrow([name, ...args, ...settings(world.allGroups())]);
    return {
      ...{ input, world, put, command, kinesis, folder },
      async apply(rows, stream = input) {
        await put(rows, stream);
        await world.deliver(await stream.take());
      },
      /** Lets the next cut fall. The clock must be fake. */
      flush(container = world.container()) {
        vi.setSystemTime(Date.now() + 120_000);
        return container.emit({});
      },
      async verify(...args) {
        const { code, stdout, stderr } = await command('verify', '--job', 'j', '--format', 'jsonl', ...args);
        return { code, stderr, lines: jsonLines(stdout) };
      },
      /** Calls `before` ahead of each of its calls to the table. Gives the status of each window. */
      async verifyWhile(before) {
        const application = readApplication(world.allGroups());
        const table = openTable(application.table);
        interceptCalls(table.client, async ({ name, input }, proceed) => {
          await before(name, input);
          return proceed();
        });
        const { verdicts } = await verify({ job: 'j', table, application, code: {}, onRecords() {} });
        return (await collect(verdicts)).map(({ status }) => status);
      },
      update(pk, sk, UpdateExpression, ExpressionAttributeNames, ExpressionAttributeValues) {
        const Key = { pk: { S: pk }, sk: { S: sk } };
        const update = { Key, UpdateExpression, ExpressionAttributeNames, ExpressionAttributeValues };
        return world.table.client.send(new UpdateItemCommand({ TableName: world.table.name, ...update }));
      },
      /** Makes the one shard seem to start after this event record. Gives a function that undoes it. */
      trimThrough({ kinesis: { sequenceNumber } }) {
        const after = { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber: sequenceNumber };
        return interceptCalls(input.client, ({ input: request }, proceed) =>
          proceed(request.ShardIteratorType === 'TRIM_HORIZON' ? { ...request, ...after } : request),
        );
      },
    };
  };
}
