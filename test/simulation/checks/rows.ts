import { digitAttributesOf } from '../jobs.js';
import { timesIn } from '../rows.js';
import { allowedStates, mayBeBackfilled } from './states.js';

/** The table shows no difference between these. */
const ABSENT = ['not read', 'filtered out', 'duplicate'];

/** Reads each row's state for each job from the table, and checks it. Gives each job's counted rows, by its name. */
export async function checkRows(world) {
  const [items, rejects] = [await world.table.items(), await world.table.rejects()];
  // In the order that breaks ties for `first` and `last`.
  const entries = [...world.shards(), world.file].flatMap((shard) =>
    shard.entries.map((entry) => ({ ...entry, shard })),
  );
  const counted = new Map();

  for (const [name, job] of world.properties.everyJob) {
    const statesOf = stateReader(job, items, rejectedRows(world, name, rejects, entries));
    const isIdTaken = job.dedupes ? checkIds(world, job, entries, countedIn(job, items)) : () => false;
    const rows = [];
    for (const entry of entries) {
      const states = entry.rows.map(statesOf);
      checkEntry(world, name, entry, states, isIdTaken);
      for (const [index, row] of entry.rows.entries()) {
        const state = states[index].find((each) => each.startsWith('counted'));
        if (!state) continue;
        const isLive = !mayBeBackfilled(world, name, entry, row);
        rows.push({ ...row, entry, order: rows.length, hasAdded: state !== 'counted', isLive });
      }
    }
    counted.set(name, rows);
  }
  return counted;
}

/** No id may be counted twice. Gives a function that says whether another row with a row's id was counted. */
function checkIds(world, job, entries, isCounted) {
  const counted = entries.flatMap(({ rows }) => rows).filter((row) => row.digit && isCounted(row));
  const isIdTaken = (row) => counted.some((other) => other !== row && other.eventId === row.eventId);
  const twice = counted.find(isIdTaken);
  if (twice) world.fail('one row of each id is counted', `${job.name} has counted ${twice.eventId} more than once`);
  return isIdTaken;
}

/** Gives a function that says whether some items hold a row. */
export function countedIn(job, items) {
  const statesOf = stateReader(job, items, []);
  return (row) => statesOf(row).length > 0;
}

/** Each row as often as the job has rejected it. */
function rejectedRows(world, name, rejects, entries) {
  const parts = new Map(
    entries.flatMap(({ position, parts, stored = [] }) =>
      [...parts, ...stored].map((part) => [`${position} ${part.data.toString('base64')}`, part]),
    ),
  );
  // A file that is exported again is a new file, with rejects of its own.
  const isInEarlierExport = (reject, index) =>
    world.scenario.afterKill === 'input' &&
    rejects
      .slice(index + 1)
      .some(
        (other) =>
          ['job', 'stream', 'position', 'row'].every((field) => other[field] === reject[field]) &&
          other.stream === 'file',
      );
  return rejects
    .filter((reject, index) => reject.job === name && !isInEarlierExport(reject, index))
    .map(({ position, data, row, reason }) => {
      const rejected = parts.get(`${position} ${data}`)?.rows[row];
      if (!rejected) world.fail('a reject names a row that was sent', `${name} at ${position}: ${reason}`);
      return rejected;
    });
}

/** Gives a function from a row to all the states that the table has it in. */
function stateReader(job, items, rejected) {
  const [digitSums, addedSums] = digitAttributesOf(job);
  const sumsByKey = new Map();
  for (const item of items) {
    const [name, key] = item.pk.S.split('#');
    if (name !== job.name) continue;
    const sums = sumsByKey.get(key) ?? {};
    for (const sum of [...digitSums, ...addedSums]) sums[sum] = (sums[sum] ?? 0n) + BigInt(item[sum]?.N ?? 0);
    sumsByKey.set(key, sums);
  }
  const times = (names, row) => {
    const sums = names.map((sum) => sumsByKey.get(row.key)?.[sum] ?? 0n);
    return timesIn(sums, row);
  };

  return (row) => {
    const rejections = rejected.filter((other) => other === row).map(() => 'rejected');
    if (row.isBad) return rejections;
    if (!row.digit) return ['counted', ...rejections];
    const state = times(addedSums, row) > 0 ? 'counted with the added aggregates' : 'counted';
    return [...Array(times(digitSums, row)).fill(state), ...rejections];
  };
}

function checkEntry(world, name, entry, states, isIdTaken) {
  const shown = states.slice(0, 8).map((ofRow) => ofRow.join(' and ') || 'absent');
  const detail = `${name} has record ${entry.shard.entries.findIndex(({ rows }) => rows === entry.rows)} of ${entry.shard.name} as [${shown.join(', ')}]`;
  if (states.some((ofRow) => ofRow.length > 1)) return world.fail('each row ends in one state', detail);

  const allowed = allowedStates(world, name, entry, isIdTaken);
  const isAmong = (wanted, index) =>
    wanted.some((state) => states[index][0] === (ABSENT.includes(state) ? undefined : state));
  if (allowed.some((way) => way.every(isAmong))) return;

  const shownWay = (way) => way.slice(0, 8).map((wanted) => [...new Set(wanted)].join('/'));
  const choices = [...new Set(allowed.map((way) => `[${shownWay(way).join(', ')}]`))].join(' or ');
  const isMissed = states.flat().length === 0 && !allowed.flat(2).includes('not read');
  world.fail(isMissed ? 'a running job misses nothing' : 'a record meets one definition', `${detail}, not ${choices}`);
}
