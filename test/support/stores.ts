import { DeleteTableCommand, DynamoDBClient, paginateListTables } from '@aws-sdk/client-dynamodb';
import { afterAll, beforeAll, describe, inject } from 'vitest';
import { startDynalite, startKinesalite } from '../../lib/cli/local/embedded.js';
import { collect } from '../../lib/core/support/iterate.js';

/** A server for the tests of one file or block. Its `endpoint` is set once they run. */
function useServer(start) {
  const server = {};
  beforeAll(async () => {
    Object.assign(server, await start());
  });
  afterAll(() => server.stop?.());
  return server;
}

export const useDynalite = () => useServer(startDynalite);
export const useKinesalite = () => useServer(startKinesalite);

/** The endpoint of a server that the whole run shares. For moto it is `''` if that is not installed. */
export async function sharedEndpoint(name) {
  const response = await fetch(`${inject('launcher')}/${name}`);
  if (!response.ok) throw new Error(`${name} did not start: ${await response.text()}`);
  return response.text();
}

/** `stop` deletes this process's tables, because the next test file in this worker reuses their names. */
async function borrowDynamoDbLocal() {
  const endpoint = await sharedEndpoint('dynamodb-local');
  const stop = async () => {
    const client = new DynamoDBClient({ endpoint });
    const names = (await collect(paginateListTables({ client }, {}))).flatMap(({ TableNames }) => TableNames);
    for (const TableName of names.filter((name) => name.includes(`-${process.pid}-`))) {
      await client.send(new DeleteTableCommand({ TableName }));
    }
    client.destroy();
  };
  return { endpoint, stop };
}

/** In CI, a missing Java fails instead of skipping. */
export function onDynamoDbLocal(block) {
  const noJava = !process.env.CI && !inject('hasJava');
  if (noJava) console.warn('Skipping the tests on DynamoDB Local, which needs Java 17.');
  describe.skipIf(noJava)('on DynamoDB Local', () => block(useServer(borrowDynamoDbLocal)));
}

export function onEachStore(block) {
  describe('on dynalite', () => block(useDynalite()));
  onDynamoDbLocal(block);
}
