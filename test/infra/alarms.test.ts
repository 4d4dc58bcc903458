import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { needsDeploy } from '../../lib/core/properties/groups.js';
import { alarmStates, metricsOf } from './cloudwatch.js';
import { CLUSTER, COUNT, FOREIGN_STREAM, once, synth } from './synth.js';

const KAFKA = { 'cluster.arn': CLUSTER, topic: 'lines' };
const SILENCE = { 'source.silence.alarm': '30m' };
const GRAPHED = { 'Job.all': { 'aggregate.count': 'count', metrics: 'count' } };
const DAY = 1440;

function alarmsOf({ all }) {
  return Object.fromEntries(
    all('CloudWatch::Alarm').map((one) => [one.AlarmName.replace(/^Test-Counts-\w+-/, ''), one]),
  );
}

const everything = once(() =>
  synth({
    ...GRAPHED,
    'Job.many': { flush: '15m' },
    OutputStream0: {},
    InputStream0: SILENCE,
    InputStream1: { ...KAFKA, ...SILENCE },
    InputStream2: { 'stream.arn': FOREIGN_STREAM, 'source.silence.alarm': '6d' },
  }),
);

describe('which alarms there are', () => {
  const always = ['Errors', 'Throttles', 'BatchesCutShort', 'Rejects', 'PropertiesRefused'];

  test('for Kinesis with result metrics', () => {
    expect(Object.keys(alarmsOf(synth(GRAPHED)))).toEqual([
      ...['Lag', 'DestinationDeliveryFailures', 'FailureDestination-InputStream0', 'NotPolling-InputStream0'],
      ...always,
      ...['EmitErrors', 'EmitThrottles', 'EmitBacklog', 'WatermarkLag', 'ResultMetricsDropped'],
    ]);
  });

  test('for Kafka', () => {
    expect(Object.keys(alarmsOf(synth({ InputStream0: KAFKA })))).toEqual(['KafkaLag', ...always]);
  });

  test("another account's stream shows no traffic to compare with, so it can have only the silence alarm", () => {
    expect(Object.keys(alarmsOf(everything())).filter((name) => name.endsWith('InputStream2'))).toEqual([
      'FailureDestination-InputStream2',
      'Silence-InputStream2',
    ]);
  });

  test('the manual explains each', () => {
    const manual = readFileSync('docs/operating.md', 'utf8');
    const names = Object.keys(alarmsOf(everything())).map((name) =>
      name.replace(/InputStream\d/, '<input>').replace('OutputStream0', '<output>'),
    );
    expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  });
});

describe.each([
  { window: 1, interval: 1, jobs: GRAPHED },
  { window: 300, interval: 1, jobs: { 'Job.many': { flush: '1d' } } },
  { window: 60, interval: 4 },
  { window: 120, interval: 5 },
  { window: 300, interval: 60 },
  { window: 300, interval: 10 * DAY },
])('with a batching window of $window s, and an emit every $interval minutes', ({ window, interval, jobs }) => {
  const stack = once(() =>
    synth({
      ...jobs,
      InputStream0: { 'source.batch.window': `${window}s`, 'source.silence.alarm': '1d' },
      InputStream1: { ...KAFKA, 'source.batch.window': `${window}s`, ...SILENCE },
      OutputStream0: { 'sink.interval': `${interval}m` },
    }),
  );

  /** The minutes between a metric's data points, at best and at worst. A new metric must be added here. */
  function gapsOf({ MetricName, Dimensions }) {
    const ofEmitter = Dimensions[0].Value.includes('EmitFunction');
    if (
      ofEmitter ||
      MetricName.startsWith('Flush') ||
      ['WatermarkLagSeconds', 'PassesCutShort', 'ResultMetricsDropped', 'OutputDelayed'].includes(MetricName)
    )
      return [interval];
    expect(MetricName).toMatch(
      /^(IteratorAge|OffsetLag|Errors|Throttles|DestinationDeliveryFailures|\w+EventCount|IncomingRecords|RecordsIn|BatchesCutShort|RowsRejected|PropertiesRefused)$/,
    );
    // At worst a batch is gathered, runs until it times out, and waits a minute for its retry.
    const { Timeout } = stack().one('Lambda::Function', 'Aggregate');
    return [Math.max(1, window / 60), (window + Timeout + 60) / 60];
  }

  /** The alarm's states while each of its metrics comes every `gap` minutes, with the value that `valueFor` gives. */
  function* runs(valueFor) {
    for (const [name, alarm] of Object.entries(alarmsOf(stack()))) {
      for (const gap of gapsOf(metricsOf(alarm)[0])) {
        const minutes = 2 * gap + (alarm.EvaluationPeriods * metricsOf(alarm)[0].Period) / 60 + 10;
        const times = Array.from({ length: Math.ceil(minutes / gap) }, (_, index) => index * gap);
        const points = ({ MetricName }) => times.map((minute) => [minute, valueFor(MetricName, alarm)]);
        yield { name: `${name}, every ${gap} minutes`, states: alarmStates(alarm, points, minutes) };
      }
    }
  }

  const isTraffic = (name) => ['PolledEventCount', 'RecordsIn'].includes(name);

  test('every alarm fires on a lasting fault', () => {
    const faulty = [...runs((name, { Threshold }) => (isTraffic(name) ? 0 : Threshold))];
    expect(faulty.length).toBeGreaterThan(20);
    expect(faulty.filter(({ states }) => !states.includes('ALARM')).map(({ name }) => name)).toEqual([]);
  });

  test('none fires while all is well', () => {
    const healthy = [...runs((name) => (isTraffic(name) || name === 'IncomingRecords' ? 1 : 0))];
    expect(healthy.filter(({ states }) => states.includes('ALARM')).map(({ name }) => name)).toEqual([]);
  });

  test('each looks back no further than CloudWatch allows', () => {
    for (const [name, alarm] of Object.entries(alarmsOf(stack()))) {
      const [{ Period }] = metricsOf(alarm);
      expect(Period * alarm.EvaluationPeriods, name).toBeLessThanOrEqual(Period < 3600 ? 86_400 : 604_800);
    }
  });

  test('a long batching window is not taken for lag', () => {
    expect(alarmsOf(stack()).Lag).toMatchObject({ MetricName: 'IteratorAge', Threshold: (300 + window) * 1000 });
  });
});

describe('a mapping that stops polling', () => {
  const statesOf = (IncomingRecords, PolledEventCount) => {
    const ones = { IncomingRecords, PolledEventCount };
    const points = ({ MetricName }) => ones[MetricName].map((minute) => [minute, 1]);
    return alarmStates(alarmsOf(everything())['NotPolling-InputStream0'], points, 120);
  };

  test("is seen by comparing its metric with its stream's", () => {
    const { one } = everything();
    expect(metricsOf(alarmsOf(everything())['NotPolling-InputStream0'])).toMatchObject([
      {
        Namespace: 'AWS/Kinesis',
        Dimensions: [{ Name: 'StreamName', Value: `<${one('Kinesis::Stream', 'InputStream0').id}>` }],
      },
      { Namespace: 'AWS/Lambda', Dimensions: [{ Value: `<${one('EventSourceMapping', 'InputStream0').id}>` }] },
    ]);
  });

  test('fires on a single unread record, until the mapping polls again', () => {
    const states = statesOf([0, 30], [0, 90]);
    expect([states.indexOf('ALARM'), states.lastIndexOf('ALARM')]).toEqual([40, 89]);
  });

  test('is not a quiet stream, nor a record that is polled some minutes late', () => {
    expect(statesOf([], [])).not.toContain('ALARM');
    expect(statesOf([4, 29, 61], [8, 33, 65])).not.toContain('ALARM');
  });
});

describe('source.silence.alarm', () => {
  test.each([
    ['InputStream0', 'PolledEventCount', 30, 5],
    ['InputStream1', 'RecordsIn', 30, 5],
    ['InputStream2', 'PolledEventCount', 6 * DAY, 120],
  ])('of %s fires when %s has been missing for %d minutes', (id, MetricName, silence, within) => {
    const alarm = alarmsOf(everything())[`Silence-${id}`];
    const firedAt = alarmStates(alarm, () => [[0, 1]], silence + 2 * within).indexOf('ALARM');
    expect(metricsOf(alarm)).toMatchObject([{ MetricName }]);
    expect(firedAt).toBeGreaterThanOrEqual(silence);
    expect(firedAt).toBeLessThan(silence + within);
  });

  test("synth warns where other inputs' records would hide a topic's silence", () => {
    const warningsOf = ({ warnings }) => warnings.filter((text) => text.includes('all inputs together'));
    expect(warningsOf(everything())).toEqual([expect.stringContaining('InputStream1')]);
    expect(warningsOf(synth({ InputStream0: { ...KAFKA, ...SILENCE } }))).toEqual([]);
  });

  test.each(['59s', '145h', 'true'])('cannot be %s', (value) => {
    expect(() => readApplication({ ...COUNT, InputStream0: { 'source.silence.alarm': value } })).toThrow(
      'from 1m to 6d',
    );
  });

  test('needs a deploy', () => {
    expect(needsDeploy('InputStream0', 'source.silence.alarm')).toBe(true);
  });
});

test('refused properties do not seem to recover while the stream is quiet', () => {
  expect(alarmStates(alarmsOf(everything()).PropertiesRefused, () => [[0, 1]], 60).at(-1)).toBe('ALARM');
});
