import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { DISTINCT, inScratchFolder, RECORDS, setting, TOP_FIVE, TUMBLING, windrowRun, writeBids } from './bids.js';
import { median, ratio, report, timed } from './support.js';

// Both sides are whole processes. Start-up is a run on a tiny file, and what the full file adds is the records' time.
const { FLINK } = process.env;
const ROUNDS = setting('BENCH_ROUNDS', 3);
const TINY = 100;
const CASES = [
  ['tumbling count, sum and max on 100 keys', TUMBLING, 100],
  ['the same on 10,000 keys', TUMBLING, 10_000],
  ['exact distinct count on 100 keys', DISTINCT, 100],
  ['sliding top five of 100 keys', TOP_FIVE, 100],
];

const parseLines = (text) => text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));

/** One text for a row from either side. Windrow gives grouped columns as text, and Flink's times name no zone. */
function comparable({ window_start, ...columns }) {
  const start = new Date(window_start.replace(' ', 'T').replace(/Z?$/, 'Z')).toISOString();
  const named = Object.entries(columns).map(([name, value]) => `${name}=${value}`);
  return [start, ...named.sort()].join(' ');
}

async function onWindrow(path, sql) {
  let output;
  const ms = await timed(() => {
    output = windrowRun(path, sql, '--format', 'jsonl');
  });
  return { ms, rows: parseLines(output.toString()).map(({ values }) => values) };
}

async function onFlink(path, sql, parent) {
  const folder = mkdtempSync(join(parent, 'flink-'));
  const bin = resolve(FLINK, 'bin');
  // The prefix may hold Java too. Flink's logs and unpacked libraries go where they will be removed.
  const env = {
    ...process.env,
    PATH: bin + delimiter + process.env.PATH,
    FLINK_LOG_DIR: folder,
    TMPDIR: folder,
    JAVA_TOOL_OPTIONS: `${process.env.JAVA_TOOL_OPTIONS ?? ''} -Djava.io.tmpdir=${folder}`,
  };
  const args = ['test/bench/flink.py', path, sql, folder];
  const ms = await timed(() => execFileSync(join(bin, 'python'), args, { env, stdio: 'pipe', encoding: 'utf8' }));
  const results = join(folder, 'results');
  return { ms, rows: readdirSync(results).flatMap((name) => parseLines(readFileSync(join(results, name), 'utf8'))) };
}

function checkSame(name, ...sides) {
  const [ours, theirs] = sides.map(({ rows }) => rows.map(comparable).sort());
  if (theirs.length === 0) throw new Error(`${name}: Flink gave no results`);
  for (let index = 0; index < Math.max(ours.length, theirs.length); index++) {
    if (ours[index] === theirs[index]) continue;
    throw new Error(`${name}: the results differ, first at row ${index + 1}
  Windrow, of ${ours.length} rows: ${ours[index] ?? 'none'}
  Flink, of ${theirs.length} rows: ${theirs[index] ?? 'none'}`);
  }
}

/** Each side's median time. The sides take turns, so that a busy spell slows both. */
async function measure(name, sql, path, folder) {
  const [ours, theirs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await onWindrow(path, sql));
    theirs.push(await onFlink(path, sql, folder));
    checkSame(name, ours[round], theirs[round]);
  }
  return { ms: [ours, theirs].map((runs) => median(runs.map(({ ms }) => ms))), results: ours[0].rows.length };
}

async function compare(folder) {
  console.log(`windrow run against Flink with one slot, ${RECORDS.toLocaleString('en')} bids`);
  for (const [name, sql, keys] of CASES) {
    const tiny = await measure(name, sql, writeBids(folder, TINY, keys), folder);
    const full = await measure(name, sql, writeBids(folder, RECORDS, keys), folder);
    const each = full.ms.map((ms, side) => ((ms - tiny.ms[side]) * 1000) / (RECORDS - TINY));
    const measurable = RECORDS > TINY && each.every((time) => time > 0);
    report(`  ${name}`, `the same ${full.results.toLocaleString('en')} results`);
    report('    start-up', ratio(...tiny.ms, 'ms'));
    report('    each record', measurable ? ratio(...each, 'µs') : 'too few records to tell from start-up');
    report('    whole run', ratio(...full.ms, 'ms'));
  }
}

if (FLINK) await inScratchFolder(compare);
else
  console.log(
    'flink: skipped. Set FLINK to a new folder, and run: micromamba create -y -p "$FLINK" -c conda-forge apache-flink',
  );
