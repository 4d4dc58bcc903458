import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { billOf, estimate, MONTH_SECONDS, stream } from '../cost/streams.js';
import { jsonLines, settings, startWindrow, windrow } from '../support/cli.js';

const OUTPUTS = {
  'Output.queue': { connector: 'sqs', 'queue.url': 'https://sqs.us-east-1.amazonaws.com/111111111111/q' },
  'Output.topic': { connector: 'sns', 'topic.arn': 'arn:aws:sns:us-east-1:111111111111:t' },
  'Output.bus': { connector: 'eventbridge', 'bus.name': 'default' },
  'Output.export': { connector: 'firehose', 'delivery.stream.name': 'f' },
};

test('dev shows what each output would get, and calls none of them', async () => {
  let calls = 0;
  const standingForAws = createServer((_, response) => response.writeHead(400).end(String(++calls)));
  await once(standingForAws.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => standingForAws.close());
  const env = { AWS_ENDPOINT_URL: `http://127.0.0.1:${standingForAws.address().port}` };
  const args = ['dev', '-p', 'words', '--embedded', '--generate', 'words', '--duration', '60s', ...settings(OUTPUTS)];
  const { child, printed, done } = startWindrow(args, { env });
  const missing = () =>
    ['Output.counts', ...Object.keys(OUTPUTS)].filter((id) => !printed.stdout.includes(`${id}: {"word":"`));
  await expect.poll(missing, { timeout: 50_000 }).toEqual([]);
  child.kill('SIGINT');
  expect((await done).stderr).toMatch(/Output\.counts: the table WordCounts at http:\/\/127/);
  expect(calls).toBe(0);
});

test('run leaves the outputs out, so a job can be changed past what they take', async () => {
  const { stdout } = await windrow(['run', '-p', 'words', '--set', 'Job.words/key=line', '--format', 'jsonl', '-'], {
    input: 'a b\n',
  });
  expect(jsonLines(stdout)).toMatchObject([{ key: ['a b'], version: '000001-0000000000000002-000000' }]);
});

test('estimate prices each output by its own service', async () => {
  // Each of 100 keys has a window every minute.
  const events = stream({ rate: 100, seconds: 180, keys: 100 });
  const job = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '1m' };
  const millions = (100 * MONTH_SECONDS) / 60 / 1e6;
  const billWith = async (pairs) => {
    const { stdout } = await estimate(
      events,
      job,
      '--rate',
      '100',
      '--format',
      'jsonl',
      ...settings({ 'Output.o': pairs }),
    );
    return jsonLines(stdout)[0];
  };
  const table = { connector: 'dynamodb', 'key.columns': 'k, start' };
  for (const [pairs, dollarsAMillion] of [
    [OUTPUTS['Output.bus'], 1],
    [OUTPUTS['Output.queue'], 0.04],
    [OUTPUTS['Output.topic'], 0.05],
    // A write, and 280 bytes stored and backed up.
    [table, 0.625 + 0.28 * 0.45],
  ]) {
    const { outputs, dynamodb, lambda, cloudwatch, total } = await billWith(pairs);
    expect(outputs / millions / dollarsAMillion, pairs.connector).toBeCloseTo(1, 0.6);
    expect(dynamodb + lambda + cloudwatch + outputs).toBeCloseTo(total);
  }
  const updates = { ...OUTPUTS['Output.bus'], 'sink.emit': 'updates' };
  expect((await billWith(updates)).outputs).toBeGreaterThan(20 * millions);
  expect((await billWith({ ...updates, 'sink.once': 'true' })).outputs).toBeCloseTo(millions, 0);
  expect((await billOf(events, job, { rate: 100, shards: 1, windowSeconds: 1 })).outputs).toBe(0);
});
