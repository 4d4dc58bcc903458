import { PutRecordCommand } from '@aws-sdk/client-kinesis';
import { Poller } from '../../lib/cli/local/poller.js';
import { createStream } from '../../lib/cli/local/provision.js';
import { supportKinesalite } from '../../lib/cloud/aws/kinesalite.js';
import { arnOf, listShards, openStream } from '../../lib/cloud/aws/kinesis.js';
import { bytesOf } from './events.js';
import { unsigned } from './unsigned.js';

supportKinesalite();

let streams = 0;

/** A fresh stream on a real server, with the pairs of a group that names it. */
export async function createTestStream({ endpoint }, shards = 1) {
  const name = `stream-${process.pid}-${++streams}`;
  const settings = { name, shards, connection: { endpoint, credentials: { type: 'default' } } };
  const stream = unsigned(openStream(settings));
  await createStream(settings);
  let read = [];
  const reader = new Poller(stream, { fromMs: 0, batchSize: 10_000 }, async (batch) => read.push(...batch));

  /** The event records that are new since the last call. */
  async function take() {
    await reader.drain();
    const taken = read;
    read = [];
    return taken;
  }
  return {
    ...stream,
    name,
    arn: await arnOf(stream),
    pairs: { 'stream.name': name, 'aws.endpoint': endpoint },
    take,
    takeJson: async () => (await take()).map(({ kinesis }) => JSON.parse(Buffer.from(kinesis.data, 'base64'))),
    openShards: async () =>
      (await listShards(stream)).filter(({ SequenceNumberRange }) => !SequenceNumberRange.EndingSequenceNumber),
    async put(payload, shard) {
      const target = typeof shard === 'object' ? shard : (await listShards(stream))[shard ?? 0];
      const input = {
        StreamName: name,
        Data: bytesOf(payload),
        PartitionKey: 'p',
        ExplicitHashKey: target.HashKeyRange.StartingHashKey,
      };
      await stream.client.send(new PutRecordCommand(input));
    },
  };
}
