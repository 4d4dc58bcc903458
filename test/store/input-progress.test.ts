import { expect, test } from 'vitest';
import { progressOfInput } from '../../lib/cloud/store/progress.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { record } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const server = useDynalite();
const arnIn = (account) => `arn:aws:kinesis:us-east-1:${account}:stream/orders`;
const [EMULATED, MADE_UP, FOREIGN] = ['000000000000', '111122223333', '444455556666'].map(arnIn);

test('a stream that is given by name has the progress of its name, unless another input has that ARN', async () => {
  const inputs = { InputStream0: { 'stream.name': 'orders' }, InputStream1: { 'stream.arn': FOREIGN } };
  const world = await createWorld(server, { ...inputs, 'Job.j': {} });
  for (const arn of [FOREIGN, MADE_UP]) await world.deliver([record(1, {}, { arn })]);
  const application = readApplication(world.allGroups());
  const progresses = await progressOfInput({ table: world.table, application }, application.inputs[0], EMULATED);
  expect(progresses.map(({ stream }) => stream)).toEqual([MADE_UP]);
});
