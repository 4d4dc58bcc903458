import { paginateQuery, type QueryCommandInput } from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { groupBy } from '../../core/support/iterate.js';
import type { Range } from '../../core/support/ranges.js';
import { compareText } from '../../core/support/text.js';
import { withinYears } from '../../core/time/civil.js';
import { paneStartOf, type Span } from '../../core/windows/windowing.js';
import { paneStartAt } from '../store/address.js';
import { MemberAddresses } from '../store/members.js';
import type { PaneRange } from '../store/pane.js';
import { type Address, addressOf, type Table } from '../store/table.js';

const READS_AT_ONCE = 16;
/** With more members than this, windows are counted in several passes, each over a range of ids. */
const MEMBERS_IN_MEMORY = 200_000;
/** Sorts after every member's id. */
const END = '~';

/** A window as the starts of its first and last pane, and its count so far. */
interface Counted {
  readonly fromMs: number;
  readonly toMs: number;
  size: number;
}

interface IdRange {
  readonly from: string;
  readonly before: string;
}

export interface CountOptions {
  /** Whether the groups are roll-ups, and not the job's own windows. */
  readonly isRolledUp?: boolean;
  /** Panes before the one of this time are left out. */
  readonly earliestMs?: number;
  readonly mostInMemory?: number;
}

/** Fills in the groups' exact distinct counts, whose members are not in their panes. A key's groups must be in order. */
export async function withMemberCounts<G extends Group>(
  table: Table,
  job: StoredJob,
  groups: readonly G[],
  options: CountOptions = {},
): Promise<readonly G[]> {
  const cells = setCellsOf(job);
  if (cells.length === 0) return groups;
  const filled = groups.map((group) => ({ ...group, states: new Map(group.states) }));
  const counts: (() => Promise<void>)[] = [];
  for (const ofKey of groupBy(filled, ({ key }) => JSON.stringify(key)).values()) {
    for (const { attribute } of cells) {
      const members = new MemberAddresses(job, ofKey[0].key, attribute);
      const windows = ofKey.map(({ span, states }) => {
        const window = windowOf(job, span, options);
        // The aggregate needs only the size of its set.
        states.set(attribute, window);
        return window;
      });
      for (const run of overlappingRuns(windows))
        counts.push(() => count(table, members, run, options.mostInMemory ?? MEMBERS_IN_MEMORY));
    }
  }
  // Only windows of one pane are counted without holding their members.
  const holdsMembers = filled.some(({ span }) => isSeveralPanes(windowOf(job, span, options)));
  await pMap(counts, (run) => run(), { concurrency: holdsMembers ? 2 : READS_AT_ONCE });
  return filled;
}

function windowOf({ windowing }: StoredJob, { startMs, endMs }: Span, options: CountOptions): Counted {
  const { isRolledUp, earliestMs = -Infinity } = options;
  if (windowing.type === 'total') return { fromMs: 0, toMs: 0, size: 0 };
  // A session ends a gap after its last event, and the pane of that moment may belong to the next session.
  const lastMs = endMs - (windowing.type === 'session' && !isRolledUp ? windowing.gapMs : 1);
  const fromMs = paneStartOf(windowing, Math.max(startMs, earliestMs));
  return { fromMs, toMs: paneStartOf(windowing, lastMs), size: 0 };
}

function isSeveralPanes({ fromMs, toMs }: Counted): boolean {
  return fromMs < toMs;
}

function overlappingRuns(windows: readonly Counted[]): Counted[][] {
  let run = 0;
  let reachedMs = -Infinity;
  const runOf = ({ fromMs, toMs }: Counted): number => {
    if (fromMs > reachedMs) run++;
    reachedMs = toMs;
    return run;
  };
  return [...groupBy(windows, runOf).values()];
}

async function count(table: Table, members: MemberAddresses, run: readonly Counted[], most: number): Promise<void> {
  const [first] = run;
  if (first && run.length === 1 && !isSeveralPanes(first)) {
    const input = between(members.of(first.fromMs, ''), members.of(first.fromMs, END));
    const pages = paginateQuery({ client: table.client }, { ...input, TableName: table.name, Select: 'COUNT' });
    for await (const { Count = 0 } of pages) first.size += Count;
    return;
  }
  for (let from = ''; from !== END; ) from = await countPass(table, members, run, from, most);
}

/** Counts the members from the id `from`, as many as fit in memory. Gives the id for the next pass to start from. */
async function countPass(
  table: Table,
  members: MemberAddresses,
  run: readonly Counted[],
  from: string,
  most: number,
): Promise<string> {
  const ids = { from, before: END };
  /** For each member, the indexes of the windows that hold it. */
  const held = new Map<string, [number, number][]>();
  const windowsAt = windowFinder(run);
  for await (const { paneMs, member } of readMembers(table, members, run, ids)) {
    const [first, last] = windowsAt(paneMs);
    const ranges = held.get(member);
    const previous = ranges?.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = last;
    else held.set(member, [...(ranges ?? []), [first, last]]);
    if (held.size > most) ids.before = dropUpperHalf(held);
  }

  const steps = new Float64Array(run.length + 1);
  for (const [first, last] of [...held.values()].flat()) {
    steps[first] = (steps[first] ?? 0) + 1;
    steps[last + 1] = (steps[last + 1] ?? 0) - 1;
  }
  let size = 0;
  for (const [index, window] of run.entries()) {
    size += steps[index] ?? 0;
    window.size += size;
  }
  return ids.before;
}

/** For panes in order of time, the indexes of the windows that hold each. */
function windowFinder(run: readonly Counted[]): (paneMs: number) => Range {
  let [first, last] = [0, 0];
  return (paneMs) => {
    while ((run[first]?.toMs ?? Infinity) < paneMs) first++;
    while ((run[last + 1]?.fromMs ?? Infinity) <= paneMs) last++;
    return [first, last];
  };
}

/** Gives the lowest id that was dropped. */
function dropUpperHalf(held: Map<string, unknown>): string {
  const upper = [...held.keys()].sort(compareText).slice(Math.ceil(held.size / 2));
  for (const member of upper) held.delete(member);
  return upper[0] ?? END;
}

/** Every member of a range of panes. */
export function readMembersIn(
  table: Table,
  members: MemberAddresses,
  { fromMs, toMs }: PaneRange,
): AsyncGenerator<{ paneMs: number; member: string }> {
  const all = { fromMs: withinYears(fromMs), toMs: withinYears(Math.max(fromMs, toMs)), size: 0 };
  return readMembers(table, members, [all], { from: '', before: END });
}

/** Pane by pane, the members within `ids`, which may narrow meanwhile. It jumps over the others without reading them. */
async function* readMembers(
  table: Table,
  members: MemberAddresses,
  run: readonly Counted[],
  ids: IdRange,
): AsyncGenerator<{ paneMs: number; member: string }> {
  const end = members.of(run.at(-1)?.toMs ?? 0, END);
  for (let start: Address | undefined = members.of(run[0]?.fromMs ?? 0, ids.from); start; ) {
    const items = table.query({ ...between(start, end), ProjectionExpression: 'sk', Limit: 1000 });
    start = undefined;
    for await (const item of items) {
      const [sk = '', member = ''] = addressOf(item).sk.split('#').slice(-2);
      const paneMs = paneStartAt({ pk: '', sk });
      const jumpTo = nextWanted(member, ids);
      if (jumpTo !== undefined) {
        start = members.of(paneMs, jumpTo);
        break;
      }
      yield { paneMs, member };
    }
  }
}

/** Where to go on in a pane after a member that is not wanted. */
function nextWanted(member: string, { from, before }: IdRange): string | undefined {
  if (member < from) return from;
  return member < before ? undefined : END;
}

function between(from: Address, to: Address): Omit<QueryCommandInput, 'TableName'> {
  return {
    KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :to',
    ExpressionAttributeValues: { ':pk': { S: from.pk }, ':from': { S: from.sk }, ':to': { S: to.sk } },
    ConsistentRead: true,
  };
}
