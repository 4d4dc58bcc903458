import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CreateStreamCommand, waitUntilStreamExists } from '@aws-sdk/client-kinesis';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { arnOf, openStream } from '../../lib/cloud/aws/kinesis.js';
import { createTable } from '../../lib/cloud/store/setup.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { REJECT_KINDS } from '../../lib/core/records/reject-reason.js';
import { invoke, loopbackEnvironment } from '../deploy/invoke.mjs';
import { useFolder } from '../support/cli.js';
import { type Embedded, startEmbedded } from '../support/embedded.js';
import { build, type Json, once, view } from './synth.js';

const JOBS = {
  'Job.fares': {
    key: 'borough',
    'aggregate.trips': 'count',
    'aggregate.low': 'min(fare)',
    'aggregate.mean': 'avg(fare)',
    metrics: 'trips, low, mean',
    grace: '0',
  },
  'Job.once': { flush: '1m', dedupe: 'borough' },
  // A fare is no time, which brings out JobWarnings.
  'Job.mistaken': { time: 'fare' },
};

const stack = once(() => view(build({ properties: JOBS }).stack));

function widgetsOf({ one }: ReturnType<typeof view>): Json[] {
  return JSON.parse(one('CloudWatch::Dashboard').DashboardBody).widgets.map(({ properties }: Json) => properties);
}

function searchesOf(synthesized: ReturnType<typeof view>): string[] {
  return widgetsOf(synthesized)
    .flatMap(({ metrics = [] }) => metrics.map(([first]: Json) => first.expression ?? ''))
    .filter((expression) => expression.startsWith('SEARCH'));
}

function metricId(namespace: string, name: string, dimensions: [string, string][]) {
  return [namespace, name, ...dimensions.map((pair) => pair.join('=')).sort()].join(' ');
}

function graphed() {
  const rows: Json[][] = widgetsOf(stack()).flatMap(({ metrics = [] }) => metrics);
  return rows
    .map((row) => row.filter((part) => typeof part === 'string'))
    .filter(([namespace]) => namespace === 'Windrow')
    .map(([namespace, name, ...rest]) =>
      metricId(
        namespace,
        name,
        rest.flatMap((part, index) => (index % 2 === 0 ? [[part, rest[index + 1]]] : [])),
      ),
    );
}

function alarmed() {
  return stack()
    .all('CloudWatch::Alarm')
    .filter(({ Namespace }) => Namespace === 'Windrow')
    .map(({ Namespace, MetricName, Dimensions }) =>
      metricId(
        Namespace,
        MetricName,
        Dimensions.map(({ Name, Value }: Json) => [Name, Value]),
      ),
    );
}

describe('against what the bundles print', () => {
  const folder = useFolder();
  let services: Embedded;
  let lines: Json[];
  let printed: string[];

  beforeAll(async () => {
    services = await startEmbedded();
    const credentials = { type: 'default' };
    await createTable(openTable({ name: 'results', connection: { endpoint: services.dynamodb, credentials } }));
    const connection = { endpoint: services.kinesis, credentials };
    const stream = openStream({ id: 'InputStream0', name: 'trips', arn: undefined, connection });
    await stream.client.send(new CreateStreamCommand({ StreamName: 'trips', ShardCount: 1 }));
    await waitUntilStreamExists({ client: stream.client, minDelay: 0.05, maxWaitTime: 10 }, { StreamName: 'trips' });
    const eventSourceARN = await arnOf(stream);
    const Records = ['{"borough":"Queens","fare":12.5}', '{"borough":'].map((text, index) => ({
      eventID: `shardId-000000000000:${index + 1}`,
      eventSourceARN,
      kinesis: {
        sequenceNumber: `${index + 1}`,
        approximateArrivalTimestamp: Date.now() / 1000 - 600,
        data: btoa(text),
      },
    }));
    const WINDROW_PROPERTIES = JSON.stringify({
      ...JOBS,
      InputStream0: { 'stream.arn': eventSourceARN, 'aws.endpoint': services.kinesis },
      OutputTable0: {
        'table.name': 'results',
        'aws.endpoint': services.dynamodb,
        journal: pathToFileURL(folder.path).href,
      },
    });
    const run = async (part: string, event: object) => {
      const { Metadata, Environment } = stack().one('Lambda::Function', part);
      const env = { ...Environment.Variables, ...loopbackEnvironment(), WINDROW_PROPERTIES };
      return (await invoke(resolve(stack().directory, Metadata['aws:asset:path']), env, [event])).lines;
    };
    lines = [...(await run('Aggregate', { Records })), ...(await run('Emit', {}))];
    printed = lines.flatMap((line) =>
      (line._aws?.CloudWatchMetrics ?? []).flatMap(({ Namespace, Dimensions, Metrics }: Json) =>
        Dimensions.flatMap((names: string[]) =>
          Metrics.map(({ Name }: Json) =>
            metricId(
              Namespace,
              Name,
              names.map((name) => [name, line[name]]),
            ),
          ),
        ),
      ),
    );
  });
  afterAll(() => services.stop());

  test("the dashboard draws every one of Windrow's metrics, and no other", () => {
    // One reason was provoked; the others differ only in the value of the dimension.
    const expected = printed
      .filter((metric) => metric.startsWith('Windrow '))
      .flatMap((metric) => REJECT_KINDS.map((kind) => metric.replace('Reason=malformed', `Reason=${kind}`)));
    expect(new Set(graphed())).toEqual(new Set(expected));
  });

  test('alarms watch only metrics that are printed', () => {
    expect(alarmed()).toHaveLength(8);
    expect(printed).toEqual(expect.arrayContaining(alarmed()));
  });

  test("each of a job's searches matches a printed result", () => {
    const searched = searchesOf(stack()).map((search) => {
      const [, namespace = '', names = ''] = /\{"(.+?)",(.+?)\}/.exec(search) ?? [];
      const terms = Object.fromEntries([...search.matchAll(/(\w+)="(.+?)"/g)].map(([, name, value]) => [name, value]));
      const dimensions = names.split(',').map((name): [string, string] => [name, terms[name] ?? 'Queens']);
      return metricId(namespace, terms.MetricName, dimensions);
    });
    expect(searched.sort()).toEqual(printed.filter((metric) => metric.startsWith('Windrow/Results')).sort());
    expect(searched).toHaveLength(3);
  });

  test('the log query finds the line of a reject, with each field that it shows', () => {
    const { query } = widgetsOf(stack()).find((widget) => widget.query);
    const line = lines.find(({ message }) => message === /filter message = "(.+?)"/.exec(query)?.[1]);
    const fields = /fields @timestamp, (.+)/.exec(query)?.[1]?.split(', ') ?? expect.unreachable();
    expect(Object.keys(line)).toEqual(expect.arrayContaining(fields));
  });
});

test('the dashboard asks its questions in order', () => {
  expect(widgetsOf(stack()).flatMap(({ markdown }) => markdown ?? [])).toEqual([
    '## Is it keeping up?',
    '## Is anything lost or rejected?',
    '## What does it cost?',
    '## Results',
  ]);
});

test('a window that is published twice does not double its graph', () => {
  const statistics = searchesOf(stack()).map((search) => /'(\w+)', \d+\)$/.exec(search)?.[1]);
  expect(statistics).toEqual(['Maximum', 'Minimum', 'Average']);
});
