import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { GetItemCommand } from '@aws-sdk/client-dynamodb';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, test } from 'vitest';
import { parseProperties, readPropertiesFile } from '../../lib/core/properties/document.js';
import { mergeGroups } from '../../lib/core/properties/groups.js';
import { at, createDelivering, useClock } from '../output/delivering.js';
import { createDeliveryStream, createTopic, createUsersTable } from '../output/targets.js';
import { useFolder, windrow } from '../support/cli.js';
import { kafkaEvent, NO_STREAM } from '../support/events.js';
import { hasMoto, moto } from '../support/moto.js';
import { onDynamoDbLocal, useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const [dynamodb, folder] = [useDynalite(), useFolder()];
const blocksOf = (page, language) =>
  [...readFileSync(`docs/${page}.md`, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(
    ([, code]) => code,
  );

/** A guide's job and output, with that output's target replaced by a real one. */
function following(page, index, target, change = (pairs) => pairs) {
  const groups = Object.entries(parseProperties(blocksOf(page, 'yaml')[index], page));
  const [job, output] = ['Job.', 'Output.'].map((prefix) => groups.find(([id]) => id.startsWith(prefix))[1]);
  return createDelivering(dynamodb, job, change({ ...output, ...target.pairs, 'sink.jobs': 'j' }));
}

onDynamoDbLocal((server) => {
  test('the bundles fill WordCounts for the words profile, and a plain GetItem gives a count', async () => {
    const profile = readPropertiesFile('config/words.yaml');
    expect(parseProperties(blocksOf('any-language', 'yaml')[0], 'the guide')).toEqual(profile);
    const world = await createWorld(server, mergeGroups(profile, { InputStream0: NO_STREAM }));
    const file = folder.write(
      'words.json',
      JSON.stringify(
        Object.entries(world.allGroups()).map(([PropertyGroupId, PropertyMap]) => ({ PropertyGroupId, PropertyMap })),
      ),
    );
    const env = { ...process.env, WINDROW_PROPERTIES_FILE: file, AWS_ENDPOINT_URL_DYNAMODB: server.endpoint };
    expect((await windrow(['setup', '--properties', file], { env })).stderr).toContain('Created the table WordCounts');

    const event = kafkaEvent(
      ['Hello, world', 'hello again'].map((value, offset) => ({ offset, value })),
      NO_STREAM.topic,
    );
    const script = `await (await import('./dist/functions/aggregate/index.mjs')).handler(${JSON.stringify(event)});
      await (await import('./dist/functions/emit/index.mjs')).handler({});`;
    await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env });
    const [, TableName, key] = /--table-name (\w+) --key '(.*?)'/.exec(blocksOf('any-language', 'sh')[0]);
    const { Item } = await world.table.client.send(new GetItemCommand({ TableName, Key: JSON.parse(key) }));
    expect(Item.count).toEqual({ N: '2' });
  });
});

describe('with a fake clock', () => {
  useClock();

  test('the leaderboard holds the best three, by rank', async () => {
    const table = await createUsersTable(dynamodb, { board: 'S', place: 'N' });
    const { add } = await following('any-language', 1, table);
    await add(...[...'abcd'].map((player, points) => ({ player, points })));
    await add({ player: 'a', points: 9 });
    expect((await table.rows()).map((row) => [row.board, row.place, row.player, row.points].join())).toEqual([
      'players,1,a,9',
      'players,2,d,3',
      'players,3,c,2',
    ]);
  });

  test.runIf(hasMoto)('a customer who passes the quota gives the one alert that the guide shows', async () => {
    const topic = await createTopic(moto);
    const { add } = await following('alerts', 0, topic);
    for (const tokens of [600, 600, 600])
      await add({ customer: 'acme', used_at: at(0), tokens }, { customer: 'small', used_at: at(0), tokens: 1 });
    expect(await topic.take()).toEqual([JSON.parse(blocksOf('alerts', 'json')[0])]);
  });

  test.runIf(hasMoto)("the guide's query gives the newest line of each result that is exported", async () => {
    const [versioned, plain] = [await createDeliveryStream(moto), await createDeliveryStream(moto)];
    const asRows = (pairs) => ({ ...pairs, 'sink.format': '', 'sink.once': 'true' });
    for (const { add } of [await following('export', 0, versioned), await following('export', 0, plain, asRows)]) {
      await add({ shop: 'a', placed_at: at(1), price: 12.5 });
      await add({ shop: 'a', placed_at: at(2), price: -2 }, { shop: 'b', placed_at: at(2), price: 1 });
    }
    const duckdb = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
    await duckdb.run(
      `CREATE VIEW revenue AS FROM read_json('${folder.write('export.jsonl', await versioned.text())}')`,
    );
    const newest = (await duckdb.runAndReadAll(blocksOf('export', 'sql')[0])).getRowsJson();
    expect(newest.map(([shop, , total]) => `${shop} ${total}`).sort()).toEqual(['a 10.5', 'b 1']);
    expect((await plain.take()).map(({ shop, total }) => `${shop} ${total}`).sort()).toEqual(['a 12.5', 'b 1']);
  });
});
