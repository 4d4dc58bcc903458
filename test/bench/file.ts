import { inScratchFolder, node, RECORDS, setting, TUMBLING, windrowRun, writeBids } from './bids.js';
import { median, ratio, report, target, timed } from './support.js';

// Both sides are whole processes, so start-up counts. The baseline reads the file by lines, and parses each.
const ROUNDS = setting('BENCH_ROUNDS', 5);
const PARSE = `require('node:readline').createInterface(require('node:fs').createReadStream(process.argv[1])).on('line', JSON.parse)`;

async function measure(path) {
  const [ours, baseline] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    baseline.push(await timed(() => node('-e', PARSE, path)));
    ours.push(await timed(() => windrowRun(path, TUMBLING)));
  }
  return [median(ours), median(baseline)];
}

await inScratchFolder(async (folder) => {
  const [ours, baseline] = await measure(writeBids(folder, RECORDS, 100));
  report(
    `windrow run, ${RECORDS.toLocaleString('en')} bids on 100 keys`,
    `${target(ours / baseline, 3)}  (${ours.toFixed(1)} against ${baseline.toFixed(1)} ms)`,
  );
  report('  on 10,000 keys', ratio(...(await measure(writeBids(folder, RECORDS, 10_000))), 'ms'));
});
