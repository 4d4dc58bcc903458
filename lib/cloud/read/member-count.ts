import { QueryCommand } from '@aws-sdk/client-dynamodb';
import type { Range } from '../../core/support/ranges.js';
import { compareText } from '../../core/support/text.js';
import { paneStartAt } from '../store/address.js';
import type { MemberAddresses } from '../store/members.js';
import type { PaneRange } from '../store/pane.js';
import { addressOf, between, type Item, type Table } from '../store/table.js';

/** Sorts after every member's id. */
const END = '~';
const MEMBERS_PER_PAGE = 2000;

/** Indexes of windows, both ends included. */
type Windows = [first: number, last: number];

/** How far a count has got. It is plain data, so that another invocation can go on from it. */
export interface CountProgress {
  /** For each window, its members in the ranges of ids that are finished. */
  readonly sizes: number[];
  /** The range of ids that is being read. It narrows when its members do not fit in memory. */
  from: string;
  before: string;
  /** The sort key to go on from. Null once the count is done. */
  next: string | null;
  /** For each member of that range so far, the windows that hold it. */
  readonly held: readonly (readonly [member: string, windows: Windows[]])[];
}

/** Counts the members of one set in some of a key's windows, a page at a time. The windows overlap, and are in order. */
export class MemberCount {
  private readonly progress: Omit<CountProgress, 'held'>;
  private readonly held: Map<string, Windows[]>;

  constructor(
    private readonly table: Table,
    private readonly members: MemberAddresses,
    /** Each as the starts of its first and last pane. */
    private readonly windows: readonly Range[],
    private readonly mostInMemory: number,
    saved?: CountProgress,
  ) {
    this.progress = saved ?? { sizes: windows.map(() => 0), from: '', before: END, next: this.firstKey('') };
    this.held = new Map(saved?.held);
  }

  get isDone(): boolean {
    return this.progress.next === null;
  }

  get sizes(): readonly number[] {
    return this.progress.sizes;
  }

  save(): CountProgress {
    return { ...this.progress, held: [...this.held] };
  }

  /** Makes one request, unless it is done. */
  async readPage(): Promise<void> {
    const { table, members, windows, progress } = this;
    if (progress.next === null) return;
    const [firstMs, lastMs] = [windows[0]?.[0] ?? 0, windows.at(-1)?.[1] ?? 0];
    // Within one pane no member comes twice, so DynamoDB can do the counting.
    const isOnePane = firstMs === lastMs;
    const page = await table.client.send(
      new QueryCommand({
        TableName: table.name,
        ...between({ pk: members.pk, sk: progress.next }, members.of(lastMs, END)),
        ...(isOnePane ? { Select: 'COUNT' } : { ProjectionExpression: 'sk', Limit: MEMBERS_PER_PAGE }),
      }),
    );
    const last = page.LastEvaluatedKey && memberOf(page.LastEvaluatedKey);
    if (isOnePane)
      for (const [index, size] of progress.sizes.entries()) progress.sizes[index] = size + (page.Count ?? 0);
    else this.hold(page.Items ?? []);
    progress.next = last ? this.keyAfter(last) : this.finishIds();
  }

  private hold(items: readonly Item[]): void {
    const { held, progress } = this;
    const windowsAt = windowFinder(this.windows);
    for (const { paneMs, member } of items.map(memberOf)) {
      if (member < progress.from || member >= progress.before) continue;
      const [first, last] = windowsAt(paneMs);
      const ranges = held.get(member);
      const previous = ranges?.at(-1);
      if (previous && first <= previous[1] + 1) previous[1] = last;
      else held.set(member, [...(ranges ?? []), [first, last]]);
      if (held.size > this.mostInMemory) progress.before = dropUpperHalf(held);
    }
  }

  /** Jumps over the ids of a pane that are outside the range, without reading them. */
  private keyAfter({ paneMs, member }: Member): string {
    const { from, before } = this.progress;
    if (member < from) return this.members.of(paneMs, from).sk;
    return this.members.of(paneMs, member < before ? `${member}!` : END).sk;
  }

  /** Adds what is held to the sizes. Gives where the next range of ids starts, if there is one. */
  private finishIds(): string | null {
    const { held, progress } = this;
    const steps = new Float64Array(this.windows.length + 1);
    for (const [first, last] of [...held.values()].flat()) {
      steps[first] = (steps[first] ?? 0) + 1;
      steps[last + 1] = (steps[last + 1] ?? 0) - 1;
    }
    let added = 0;
    for (const [index, size] of progress.sizes.entries()) {
      added += steps[index] ?? 0;
      progress.sizes[index] = size + added;
    }
    held.clear();
    [progress.from, progress.before] = [progress.before, END];
    return progress.from === END ? null : this.firstKey(progress.from);
  }

  private firstKey(member: string): string {
    return this.members.of(this.windows[0]?.[0] ?? 0, member).sk;
  }
}

/** For panes in order of time, the indexes of the windows that hold each. */
function windowFinder(windows: readonly Range[]): (paneMs: number) => Range {
  let [first, last] = [0, 0];
  return (paneMs) => {
    while ((windows[first]?.[1] ?? Infinity) < paneMs) first++;
    while ((windows[last + 1]?.[0] ?? Infinity) <= paneMs) last++;
    return [first, last];
  };
}

/** Gives the lowest id that was dropped. */
function dropUpperHalf(held: Map<string, unknown>): string {
  const upper = [...held.keys()].sort(compareText).slice(Math.ceil(held.size / 2));
  for (const member of upper) held.delete(member);
  return upper[0] ?? END;
}

interface Member {
  readonly paneMs: number;
  readonly member: string;
}

function memberOf(item: Item): Member {
  const [sk = '', member = ''] = addressOf(item).sk.split('#').slice(-2);
  return { paneMs: paneStartAt({ pk: '', sk }), member };
}

/** Every member of a range of panes. */
export async function* readMembersIn(
  table: Table,
  members: MemberAddresses,
  { fromMs, toMs }: PaneRange,
): AsyncGenerator<Member> {
  const [from, to] = [members.of(fromMs, ''), members.of(Math.max(fromMs, toMs), END)];
  for await (const item of table.queryBetween(from, to, { ProjectionExpression: 'sk' })) yield memberOf(item);
}
