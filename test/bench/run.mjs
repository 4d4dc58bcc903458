// Bundles the benchmarks as the functions are bundled, and runs each in a process of its own.
// `npm run bench -- cpu memory` runs some of them.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { build } from 'esbuild';
import { bundleOptions } from '../../scripts/bundle-options.mjs';

const ALL = [
  'cpu',
  'writes',
  'keys',
  'loading',
  'memory',
  'idempotency',
  'bill',
  'flush',
  'million',
  'jobs',
  'sql',
  'file',
  'flink',
];
const outdir = 'node_modules/.cache/windrow-bench';
const entryPoints = [...ALL, 'minimal-handler', 'slow-table', 'light-table'].map((name) => `test/bench/${name}.ts`);
await build({
  ...bundleOptions,
  minify: !process.env.BENCH_PROFILE,
  entryPoints,
  outdir,
  outExtension: { '.js': '.mjs' },
  external: ['dynalite', 'kinesalite'],
});

const env = {
  ...process.env,
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  AWS_ACCESS_KEY_ID: 'local',
  AWS_SECRET_ACCESS_KEY: 'local',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  NODE_NO_WARNINGS: '1',
};
const flags = process.env.BENCH_PROFILE ? ['--cpu-prof'] : [];
console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : ALL) {
  execFileSync(process.execPath, [...flags, `${outdir}/${name}.mjs`], { stdio: 'inherit', env });
}
