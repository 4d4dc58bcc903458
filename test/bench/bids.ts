// What the parts `file` and `flink` share: a file of bids like Nexmark's, and queries that both engines take as written.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { seededRandom } from '../../lib/core/support/random.js';

/** A whole number from the environment, for a quicker run. */
export function setting(name, usual) {
  const value = Number(process.env[name] || usual);
  if (!Number.isInteger(value) || value < 1) throw new Error(`${name} must be a whole number above 0`);
  return value;
}

export const RECORDS = setting('BENCH_RECORDS', 1_000_000);
const BIDDERS = 1000;
const CHANNELS = ['Apple', 'Baidu', 'Facebook', 'Google'];
const LINES_PER_WRITE = 10_000;

const BY_HOUR = `FROM TABLE(TUMBLE(TABLE bids, DESCRIPTOR(date_time), INTERVAL '1' HOUR))
  GROUP BY auction, window_start, window_end`;

export const TUMBLING = `SELECT auction, window_start, count(*) AS n, sum(price) AS total, max(price) AS peak ${BY_HOUR}`;

export const DISTINCT = `SELECT auction, window_start, count(DISTINCT bidder) AS bidders ${BY_HOUR}`;

// The auction breaks ties, so that there is only one right answer.
export const TOP_FIVE = `SELECT auction, window_start, n, place FROM (
  SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n DESC, auction) AS place FROM (
    SELECT auction, window_start, window_end, count(*) AS n
    FROM TABLE(HOP(TABLE bids, DESCRIPTOR(date_time), INTERVAL '10' MINUTE, INTERVAL '1' HOUR))
    GROUP BY auction, window_start, window_end))
  WHERE place <= 5`;

/** Writes bids of about 135 bytes, 10 ms apart, and gives the file's path. */
export function writeBids(folder, records, keys) {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  const lineOf = (index) =>
    `${JSON.stringify({
      auction: 1000 + below(keys),
      bidder: 1000 + below(BIDDERS),
      price: 100 + below(1_000_000),
      channel: CHANNELS[below(CHANNELS.length)],
      date_time: new Date(Date.UTC(2026, 0, 5) + index * 10).toISOString(),
      extra: String.fromCharCode(...Array.from({ length: 10 + below(21) }, () => 97 + below(26))),
    })}\n`;
  const path = join(folder, `bids-${records}-${keys}.jsonl`);
  writeFileSync(path, '');
  for (let from = 0; from < records; from += LINES_PER_WRITE) {
    const length = Math.min(LINES_PER_WRITE, records - from);
    appendFileSync(path, Array.from({ length }, (_, index) => lineOf(from + index)).join(''));
  }
  return path;
}

export async function inScratchFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'windrow-bench-'));
  try {
    await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const node = (...args) => execFileSync(process.execPath, args, { stdio: 'pipe', maxBuffer: 2 ** 28 });

/** Strict, since a run that rejected its rows would look fast. */
export const windrowRun = (path, sql, ...flags) =>
  node('dist/bin/windrow.js', 'run', '--strict', '--input', path, '--sql', sql, ...flags);
