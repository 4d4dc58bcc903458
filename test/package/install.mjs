// Installs Windrow in empty projects, from its tarball and from a git URL, and uses it as the manual says to.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const root = mkdtempSync(join(tmpdir(), 'windrow-package-'));
const env = {
  ...process.env,
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  AWS_ACCESS_KEY_ID: 'local',
  AWS_SECRET_ACCESS_KEY: 'local',
  AWS_EC2_METADATA_DISABLED: 'true',
  CDK_OUTDIR: 'cdk.out',
  NODE_NO_WARNINGS: '1',
};
const runIn = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

const APP = `import { App, Stack } from 'aws-cdk-lib';
import { Windrow } from 'windrow';
const stack = new Stack(new App(), 'Mine');
new Windrow(stack, 'Counts', { jobs: { pages: { key: 'page', aggregates: { views: 'count' } } } });
`;

/** Runs the example's own bundle, as the stack would deploy it, on one good record and one bad. */
const INVOKE = `import { startDynalite } from './node_modules/windrow/dist/lib/cli/local/embedded.js';
import { createTable } from './node_modules/windrow/dist/lib/cloud/store/setup.js';
import { openTable } from './node_modules/windrow/dist/lib/cloud/store/table.js';
import { Reader, resultToJson } from 'windrow/reader';
const { endpoint, stop } = await startDynalite();
Object.assign(process.env, { AWS_ENDPOINT_URL: endpoint, AWS_REGION: 'us-east-1', WINDROW_TABLE: 'meters', WINDROW_PROPERTIES_FILE: 'meters/windrow.yaml' });
await createTable(openTable({ name: 'meters', connection: { credentials: { type: 'default' } } }));
const { handler } = await import('./meters/dist/index.mjs');
const record = (hex, n) => ({ eventID: 'shardId-000000000000:' + n, kinesis: { sequenceNumber: String(n), approximateArrivalTimestamp: 1, data: Buffer.from(hex, 'hex').toString('base64') } });
await handler({ Records: ['00000e1000fa0000002a', '00'].map(record) });
const reader = new Reader({ tableName: 'meters' });
for await (const window of reader.windows({ job: 'energy' })) console.log(resultToJson(window));
for await (const { reason } of reader.rejects()) console.log(reason);
await stop();
`;

function install(name, source) {
  const project = join(root, name);
  mkdirSync(project);
  const run = (...args) => runIn(project, ...args);
  const write = (file, text) => writeFileSync(join(project, file), text);
  write('package.json', '{"type":"module"}');
  run('npm', 'install', source, 'esbuild', '@types/node@20');

  write('lines.txt', 'to be or not to be\n');
  const words = run(
    'npx',
    '--no',
    'windrow',
    'run',
    '--properties',
    'words',
    '--input',
    'lines.txt',
    '--format',
    'csv',
  );
  assert.equal(
    words,
    'job,word,start,end,rows,count\nwords,be,,,2,2\nwords,not,,,1,1\nwords,or,,,1,1\nwords,to,,,2,2\n',
  );

  // Only the construct needs the CDK.
  assert.ok(!existsSync(join(project, 'node_modules/aws-cdk-lib')));
  run(
    process.execPath,
    '--input-type=module',
    '-e',
    "await import('windrow/reader'); await import('windrow/handler');",
  );
  run('npm', 'install', 'aws-cdk-lib', 'constructs');
  write('app.js', APP);
  run(process.execPath, 'app.js');
  assert.match(readFileSync(join(project, 'cdk.out/Mine.template.json'), 'utf8'), /AWS::Lambda::EventSourceMapping/);
  console.log(
    `ok: from the ${name}, windrow run counts and the reader loads without the CDK, and the construct synthesizes`,
  );
  return { project, run, write };
}

function checkTypes({ run, write }) {
  const pages = ['README.md', ...readdirSync('docs').map((page) => `docs/${page}`)];
  const blocks = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code),
  );
  assert.ok(blocks.length > 3);
  for (const [index, code] of blocks.entries()) write(`example${index}.ts`, code);
  write('wrong.ts', "import { Reader } from 'windrow/reader';\n// @ts-expect-error\nnew Reader({ tableName: 1 });\n");
  write(
    'tsconfig.json',
    JSON.stringify({
      compilerOptions: { strict: true, module: 'NodeNext', types: ['node'], noEmit: true, skipLibCheck: true },
    }),
  );
  run(process.execPath, resolve('node_modules/typescript/bin/tsc'));
  console.log(`ok: types resolve, and the manual's ${blocks.length} TypeScript examples compile`);
}

function checkExample({ project, run, write }) {
  cpSync('examples/custom-handler', join(project, 'meters'), { recursive: true });
  runIn(join(project, 'meters'), process.execPath, 'app.mjs');
  write('invoke.js', INVOKE);
  assert.deepEqual(run(process.execPath, 'invoke.js').trim().split('\n').slice(-2), [
    '{"job":"energy","key":["2"],"start":"1970-01-01T01:00:00.000Z","end":"1970-01-01T02:00:00.000Z","rows":1,"version":"000001-0000000000000001-000000","values":{"wattHours":42}}',
    'custom code failed: a reading has 10 bytes, not 1',
  ]);
  console.log('ok: the custom handler synthesizes and counts');
}

try {
  const tarball = runIn('.', 'npm', 'pack', '--pack-destination', root).trim().split('\n').at(-1);
  const installed = install('tarball', join(root, tarball));
  checkTypes(installed);
  checkExample(installed);
  // This installs what is committed.
  install('repository', `git+${pathToFileURL('.')}`);
} catch (error) {
  console.error(error.stdout ?? '');
  throw error;
} finally {
  rmSync(root, { recursive: true });
}
