import { paginateScan } from '@aws-sdk/client-dynamodb';
import { createAggregateHandler } from '../../lib/cloud/runtime/aggregate-handler.js';
import { createEmitHandler } from '../../lib/cloud/runtime/emit-handler.js';
import { createGraphHandler } from '../../lib/cloud/runtime/graph-handler.js';
import { PropertySource } from '../../lib/cloud/runtime/property-source.js';
import { createTable } from '../../lib/cloud/store/setup.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { mergeGroups } from '../../lib/core/properties/groups.js';
import { collect } from '../../lib/core/support/iterate.js';
import { Reader } from '../../lib/reader.js';
import { interceptCalls } from './intercept.js';
import { unsigned } from './unsigned.js';

/** Another release can stand in for these. */
const TODAY = { createAggregateHandler, createEmitHandler, createTable, openTable };

let tables = 0;

/** A fresh table with its properties. `groups` can be replaced while containers run, as SSM can be edited. */
export async function createWorld({ endpoint }, groups, creator = TODAY) {
  const tableGroup = { OutputTable0: { 'table.name': `table-${process.pid}-${++tables}`, 'aws.endpoint': endpoint } };
  const table = unsigned(openTable(readApplication({ ...tableGroup, 'Job.any': {} }).table));
  await creator.createTable(table);
  const reader = new Reader({ tableName: table.name, client: table.client });
  let warm;

  const world = {
    groups,
    table,
    reader,
    allGroups: () => mergeGroups(tableGroup, world.groups),

    /** `intercept(call, proceed)` stands between the container and the real server. */
    container({
      intercept,
      code,
      product = TODAY,
      maxAgeMs = 0,
      fetch = () => ({ groups: world.allGroups(), ignored: [] }),
    } = {}) {
      const seen = { delayed: [], metrics: {}, last: {}, warnings: [], errors: [], results: [], calls: [] };
      const telemetry = {
        warn: (message, details) => seen.warnings.push(details ? `${message} ${JSON.stringify(details)}` : message),
        error: (error) => seen.errors.push(error),
        publish({ counts, delayedOutputs = [] }) {
          seen.delayed = [...delayedOutputs];
          seen.last = Object.fromEntries(counts);
          for (const [name, value] of counts) seen.metrics[name] = (seen.metrics[name] ?? 0) + value;
        },
        publishResult: (metric) => seen.results.push(metric),
      };
      const open = (settings) => {
        const opened = unsigned(product.openTable(settings));
        interceptCalls(opened.client, (call, proceed) => {
          seen.calls.push(call);
          return intercept ? intercept(call, proceed) : proceed();
        });
        return opened;
      };
      const wiring = { source: new PropertySource(fetch, maxAgeMs), telemetry, openTable: open };
      const handler = product.createAggregateHandler(wiring, code);
      return Object.assign(seen, {
        handler,
        emit: product.createEmitHandler(wiring),
        graph: createGraphHandler(wiring),
        deliver: (Records, context) => handler({ Records }, context),
      });
    },

    /** Through one warm container, which must apply it all. */
    async deliver(Records) {
      warm ??= world.container();
      const { batchItemFailures } = await warm.deliver(Records);
      if (batchItemFailures.length > 0) throw warm.errors.at(-1);
      return warm;
    },

    windows: (job, query = {}) => collect(reader.windows({ job, ...query })),

    /** Values by the key's parts, joined. */
    async totals(job) {
      return Object.fromEntries((await world.windows(job)).map(({ key, values }) => [key.map(String).join(), values]));
    },

    rejects: () => collect(reader.rejects()),

    async items() {
      const pages = await collect(
        paginateScan({ client: table.client }, { TableName: table.name, ConsistentRead: true }),
      );
      return pages.flatMap(({ Items }) => Items);
    },
  };
  return world;
}

export function awsError(name, httpStatusCode = 400) {
  return Object.assign(new Error(name), { name, $metadata: { httpStatusCode } });
}

export const isWrite = ({ name }) => /^(Update|Put|Delete)Item$/.test(name);
export const isPaneWrite = ({ name, input }) => name === 'UpdateItem' && input.ReturnValues === 'ALL_NEW';

/** An item's billed size, by DynamoDB's documented rules. */
export function itemBytes(item) {
  const sizeOf = ({ S, N, B, M }) => {
    if (M) return 3 + Object.keys(M).length + itemBytes(M);
    if (N) return Math.ceil(N.replace(/[-.]/g, '').replace(/^0+|0+$/g, '').length / 2) + 1;
    return B ? B.length : Buffer.byteLength(S ?? ' ');
  };
  return Object.entries(item).reduce((bytes, [name, value]) => bytes + Buffer.byteLength(name) + sizeOf(value), 0);
}
