import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { CreateTableCommand, DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import {
  CreateEventBusCommand,
  EventBridgeClient,
  PutRuleCommand,
  PutTargetsCommand,
} from '@aws-sdk/client-eventbridge';
import { CreateDeliveryStreamCommand, FirehoseClient } from '@aws-sdk/client-firehose';
import { CreateBucketCommand, GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { CreateTopicCommand, SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import { CreateQueueCommand, DeleteMessageBatchCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { unmarshall } from '@aws-sdk/util-dynamodb';
import { onTestFinished } from 'vitest';
import { collect } from '../../lib/core/support/iterate.js';

/** Real targets for outputs. Each has the `pairs` of a group that names it, and `take` gives what has reached it since the last call. */

const freshName = () => `target-${process.pid}-${randomUUID().slice(0, 8)}`;

/** `keys` maps each key's name to its type. */
export async function createUsersTable({ endpoint }, keys) {
  const [client, TableName] = [new DynamoDBClient({ endpoint }), freshName()];
  const names = Object.keys(keys);
  await client.send(
    new CreateTableCommand({
      TableName,
      KeySchema: names.map((AttributeName, index) => ({ AttributeName, KeyType: index ? 'RANGE' : 'HASH' })),
      AttributeDefinitions: names.map((AttributeName) => ({ AttributeName, AttributeType: keys[AttributeName] })),
      BillingMode: 'PAY_PER_REQUEST',
    }),
  );
  const items = async () => (await collect(paginateScan({ client }, { TableName }))).flatMap(({ Items }) => Items);
  return {
    ...{ client, TableName, items },
    pairs: { connector: 'dynamodb', 'table.name': TableName, 'key.columns': names.join(), 'aws.endpoint': endpoint },
    /** Without the stamps, and in order of key. */
    async rows() {
      const plain = (item) => Object.fromEntries(Object.entries(item).filter(([name]) => !name.startsWith('_v.')));
      const keyOf = (row) => names.map((name) => row[name]).join(' ');
      return (await items()).map((item) => unmarshall(plain(item))).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
    },
  };
}

export async function createQueue({ endpoint }, isFifo = false) {
  const client = new SQSClient({ endpoint });
  const QueueName = freshName() + (isFifo ? '.fifo' : '');
  const { QueueUrl } = await client.send(
    new CreateQueueCommand({ QueueName, Attributes: isFifo ? { FifoQueue: 'true' } : undefined }),
  );
  async function messages() {
    const all = { MaxNumberOfMessages: 10, MessageAttributeNames: ['All'], MessageSystemAttributeNames: ['All'] };
    const { Messages = [] } = await client.send(new ReceiveMessageCommand({ QueueUrl, ...all }));
    if (Messages.length === 0) return [];
    const Entries = Messages.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
    await client.send(new DeleteMessageBatchCommand({ QueueUrl, Entries }));
    return [...Messages, ...(await messages())];
  }
  return {
    arn: `arn:aws:sqs:us-east-1:123456789012:${QueueName}`,
    pairs: { connector: 'sqs', 'queue.url': QueueUrl, 'aws.endpoint': endpoint },
    messages,
    take: async () => (await messages()).map(({ Body }) => JSON.parse(Body)),
  };
}

export async function createTopic(server, isFifo = false) {
  const [client, queue] = [new SNSClient({ endpoint: server.endpoint }), await createQueue(server, isFifo)];
  const Name = freshName() + (isFifo ? '.fifo' : '');
  const { TopicArn } = await client.send(
    new CreateTopicCommand({ Name, Attributes: isFifo ? { FifoTopic: 'true' } : undefined }),
  );
  const Attributes = { RawMessageDelivery: 'true' };
  await client.send(new SubscribeCommand({ TopicArn, Protocol: 'sqs', Endpoint: queue.arn, Attributes }));
  return { ...queue, pairs: { connector: 'sns', 'topic.arn': TopicArn, 'aws.endpoint': server.endpoint } };
}

export async function createBus(server, name = freshName()) {
  const [client, queue] = [new EventBridgeClient({ endpoint: server.endpoint }), await createQueue(server)];
  await client.send(new CreateEventBusCommand({ Name: name }));
  await client.send(new PutRuleCommand({ Name: 'all', EventBusName: name, EventPattern: '{"source":["windrow"]}' }));
  await client.send(
    new PutTargetsCommand({ Rule: 'all', EventBusName: name, Targets: [{ Id: 'queue', Arn: queue.arn }] }),
  );
  return {
    pairs: { connector: 'eventbridge', 'bus.name': name, 'aws.endpoint': server.endpoint },
    events: queue.take,
    take: async () => (await queue.take()).map(({ detail }) => detail),
  };
}

export async function createDeliveryStream({ endpoint }) {
  const [name, s3] = [freshName(), new S3Client({ endpoint, forcePathStyle: true })];
  await s3.send(new CreateBucketCommand({ Bucket: name }));
  const ExtendedS3DestinationConfiguration = {
    BucketARN: `arn:aws:s3:::${name}`,
    RoleARN: 'arn:aws:iam::123456789012:role/r',
  };
  await new FirehoseClient({ endpoint }).send(
    new CreateDeliveryStreamCommand({ DeliveryStreamName: name, ExtendedS3DestinationConfiguration }),
  );
  const seen = new Set();
  async function text() {
    const { Contents = [] } = await s3.send(new ListObjectsV2Command({ Bucket: name }));
    let all = '';
    for (const { Key } of Contents.filter((object) => !seen.has(object.Key))) {
      seen.add(Key);
      all += await (await s3.send(new GetObjectCommand({ Bucket: name, Key }))).Body.transformToString();
    }
    return all;
  }
  return {
    pairs: { connector: 'firehose', 'delivery.stream.name': name, 'aws.endpoint': endpoint },
    text,
    take: async () =>
      (await text())
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  };
}

/** For each call that speaks JSON: where its entries are, and how its answer says that one has failed. */
const BATCH_CALLS = {
  SendMessageBatch: {
    list: 'Entries',
    merge: (reply, entries, codes) => ({
      Successful: reply.Successful ?? [],
      Failed: entries.flatMap(({ Id }, at) =>
        codes[at] ? { Id, Code: codes[at], SenderFault: !/Internal/.test(codes[at]) } : [],
      ),
    }),
  },
  PutEvents: { list: 'Entries', merge: byPosition('Entries') },
  PutRecordBatch: { list: 'Records', merge: byPosition('RequestResponses') },
};

function byPosition(name) {
  return (reply, _, codes) => ({ [name]: codes.map((ErrorCode) => (ErrorCode ? { ErrorCode } : reply[name].shift())) });
}

/** SNS speaks in forms and XML. */
async function publishSome(form, codeOf, forward) {
  const fields = [...new URLSearchParams(form)];
  const numberOf = ([name]) => /^PublishBatchRequestEntries\.member\.(\d+)\./.exec(name)?.[1];
  const entries = [...new Set(fields.flatMap((field) => numberOf(field) ?? []))].map((number) => {
    const own = fields.filter((field) => numberOf(field) === number);
    const named = Object.fromEntries(own.map(([name, value]) => [name.split('.').slice(3).join('.'), value]));
    return { named, code: codeOf(named) };
  });
  const passed = entries.filter(({ code }) => !code);
  const renumbered = passed.flatMap(({ named }, at) =>
    Object.entries(named).map(([name, value]) => [`PublishBatchRequestEntries.member.${at + 1}.${name}`, value]),
  );
  if (passed.length > 0)
    await forward(String(new URLSearchParams([...fields.filter((field) => !numberOf(field)), ...renumbered])));
  const failure = ({ named, code }) =>
    `<member><Id>${named.Id}</Id><Code>${code}</Code><SenderFault>${!/Internal/.test(code)}</SenderFault></member>`;
  const lists = `<Successful>${passed.map(({ named }) => `<member><Id>${named.Id}</Id></member>`).join('')}</Successful><Failed>${entries
    .filter(({ code }) => code)
    .map(failure)
    .join('')}</Failed>`;
  return `<PublishBatchResponse><PublishBatchResult>${lists}</PublishBatchResult></PublishBatchResponse>`;
}

/**
 * Stands before moto, which never fails a single entry. `codeOf(entry)` gives the code that an entry fails with, and the
 * others are passed on. `batches` has the entries of each request.
 */
export async function failingProxy({ endpoint }, codeOf) {
  const batches = [];
  const server = createServer(async (request, response) => {
    const { host, 'content-length': _, ...headers } = request.headers;
    const forward = (body) => fetch(endpoint + request.url, { method: 'POST', headers, body });
    const body = String(await buffer(request));
    const call = BATCH_CALLS[headers['x-amz-target']?.split('.').at(-1)];
    if (body.includes('Action=PublishBatch')) return response.end(await publishSome(body, codeOf, forward));
    if (!call) {
      const reply = await forward(body);
      return response.writeHead(reply.status).end(await reply.text());
    }
    const input = JSON.parse(body);
    const entries = input[call.list];
    batches.push(entries);
    const codes = entries.map(codeOf);
    const passed = entries.filter((_entry, at) => !codes[at]);
    const reply =
      passed.length > 0 ? await (await forward(JSON.stringify({ ...input, [call.list]: passed }))).json() : {};
    return response.end(JSON.stringify(call.merge(reply, entries, codes)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { batches, pairs: { 'aws.endpoint': `http://127.0.0.1:${server.address().port}` } };
}
