import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { CONCURRENCY } from '../../lib/cloud/aws/config.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { range } from '../../lib/core/support/iterate.js';
import { serve } from '../support/serve.js';

test('a request that waits its turn behind a full pool of sockets is not timed out', async () => {
  // The first answers take longer than a connection may, and not as long as a socket may be silent.
  let received = 0;
  const endpoint = await serve(() => sleep(++received > CONCURRENCY ? 0 : 3300, '{}'));
  const table = openTable({ name: 'any', connection: { endpoint, credentials: { type: 'default' } } });
  onTestFinished(() => table.client.destroy());
  let attempts = 0;
  table.client.middlewareStack.add((next) => (args) => ++attempts && next(args), { step: 'deserialize' });

  await Promise.all(range(CONCURRENCY + 1).map(() => table.get({ pk: 'a', sk: 'b' })));
  expect(attempts).toBe(CONCURRENCY + 1);
});
