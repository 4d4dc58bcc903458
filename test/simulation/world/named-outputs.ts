import { CreateTableCommand, DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import { unmarshall } from '@aws-sdk/util-dynamodb';
import { openConnector, readApplication } from '../product.js';
import { createStream } from './inputs.js';

export const ONCE_STREAM = 'once';
export const ROWS_STREAM = 'rows';

/** It aggregates nothing. Its two branches give a row for each tag but z. */
const PASSING = `CREATE TABLE t (id INT, tag STRING);
  SELECT * FROM (SELECT id FROM t WHERE tag = 'x' UNION ALL SELECT id FROM t WHERE tag = 'y')`;

/** A `ROW_NUMBER` goes by its rank, so that keys take turns in an item. */
function keyColumnsOf({ query, window }) {
  const what = { topByUsers: 'place', regrouped: 'users' }[query] ?? 'key';
  return window === 'total' ? [what] : [what, query ? 'window_start' : 'start'];
}

/** The outputs of a scenario with `named`: a DynamoDB table for each job, a stream with `sink.once` for them all, and one for rows. */
export class NamedOutputs {
  /** The highest stamp that each item has had. */
  #stamps = new Map();

  constructor(world) {
    this.world = world;
    this.jobs = world.scenario.named ? world.scenario.jobs : [];
    this.client = new DynamoDBClient({ endpoint: world.endpoints.dynamodb });
  }

  #tableOf = ({ name }) => `${this.world.table.name}-${name}`;

  /** Those that aggregate, for `sink.jobs`. */
  get jobNames() {
    return this.jobs.map(({ name }) => name).join();
  }

  groups() {
    const { scenario, endpoints } = this.world;
    if (!scenario.named) return {};
    const tables = this.jobs.map((job) => [
      `Output.${job.name}`,
      {
        ...{ connector: 'dynamodb', 'table.name': this.#tableOf(job), 'aws.endpoint': endpoints.dynamodb },
        ...{ 'key.columns': keyColumnsOf(job).join(), 'sink.jobs': job.name, 'sink.emit': scenario.named.table },
      },
    ]);
    const once = {
      ...{ connector: 'kinesis', 'stream.name': ONCE_STREAM, 'aws.endpoint': endpoints.kinesis },
      ...{ 'sink.once': 'true', 'sink.format': 'result', 'sink.emit': scenario.named.once, 'sink.jobs': this.jobNames },
    };
    const rows = {
      connector: 'kinesis',
      'stream.name': ROWS_STREAM,
      'aws.endpoint': endpoints.kinesis,
      'sink.format': 'result',
      'sink.jobs': 'passing',
    };
    return { ...Object.fromEntries(tables), 'Output.once': once, 'Output.rows': rows, 'Job.passing': { sql: PASSING } };
  }

  async create(kinesis) {
    if (this.jobs.length === 0) return;
    for (const name of [ONCE_STREAM, ROWS_STREAM]) await createStream(kinesis, name, 1);
    for (const job of this.jobs) {
      const keys = keyColumnsOf(job);
      const input = {
        TableName: this.#tableOf(job),
        KeySchema: keys.map((AttributeName, index) => ({ AttributeName, KeyType: index ? 'RANGE' : 'HASH' })),
        AttributeDefinitions: keys.map((name) => ({
          AttributeName: name,
          AttributeType: name === 'place' ? 'N' : 'S',
        })),
        BillingMode: 'PAY_PER_REQUEST',
      };
      await this.client.send(new CreateTableCommand(input));
    }
    // The first use of a connector imports it, and an actor cannot wait for that.
    for (const output of readApplication(this.world.properties.groups()).outputs) await openConnector?.(output);
  }

  /** A layer of the network, which watches what is written to the tables. */
  watch = async (call, next) => {
    const reply = await next(call);
    const { TableName, Key, ExpressionAttributeValues: values, UpdateExpression } = call.input;
    if (call.name !== 'Update' || TableName === this.world.table.name) return reply;
    const item = `${TableName} ${Object.values(Key)}`;
    if (values[':v'] < this.#stamps.get(item)) this.world.fail('an item never goes back', item);
    this.#stamps.set(item, values[':v']);
    if (UpdateExpression.includes('REMOVE'))
      this.world.count(values[':v'].includes('-9007') ? 'sessionReplaced' : 'itemCleared');
    return reply;
  };

  /** The items that hold a result, as result lines. */
  async linesOf(job) {
    const lines = [];
    for await (const { Items } of paginateScan({ client: this.client }, { TableName: this.#tableOf(job) })) {
      for (const item of Items) {
        const { [`_v.${job.name}`]: stamp, ...values } = unmarshall(item, { wrapNumbers: Number });
        if (Object.keys(values).length === keyColumnsOf(job).length) continue;
        const [start = null, end = null] = job.query
          ? [values.window_start, values.window_end]
          : [values.start, values.end];
        const rows = Number(stamp.split(' ')[1].split('-')[1]);
        lines.push({ job: job.name, key: [values.key ?? values.users], start, end, rows, values });
      }
    }
    return lines;
  }
}
