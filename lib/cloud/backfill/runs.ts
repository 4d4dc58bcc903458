import { sep } from 'node:path';
import type { StoredJob } from '../../core/jobs/job.js';
import { digest } from '../../core/support/hash.js';
import { collect, Lookahead } from '../../core/support/iterate.js';
import { type Range, without } from '../../core/support/ranges.js';
import { UNLIMITED } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { movedHeads } from '../journal/heads.js';
import { jobItemAddress } from '../store/address.js';
import { deleteDocument, ownedBy, putDocument, queryDocuments } from '../store/documents.js';
import { inParallel, type Table } from '../store/table.js';

/** Notes that a backfill has started and not ended. `status` and `verify` report it, and no count depends on it. */

const PARTITION = '_backfill';

export type RunKind = 'stream' | 'files' | 'rejects';

export type UnfinishedBackfill = {
  readonly job: string;
  readonly unfinishedBackfill: RunKind | 'not flushed';
  readonly started: string | null;
  /** For files, what `--input` named. */
  readonly path?: string;
};

/** What a run adds. For files, `paths` are absolute, and `times` are the event times that it takes. */
export interface RunScope {
  readonly kind: RunKind;
  readonly paths?: readonly string[];
  readonly times?: Range;
}

interface Note {
  readonly sk: string;
  readonly _started: string;
  /** Missing for the stream and for rejects. Release 0.2 kept one note for all files, with no path. */
  readonly _path?: string;
  readonly _times?: Range;
  /** The hash of the contents, where the path is one file. */
  readonly _hash?: string;
}

/** A run has a note for each of its paths, so that only a run which adds the same, or more, takes it away. */
export class RunNotes {
  private readonly started = new Date().toJSON();
  private readonly hashes = new Set<string>();

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly scope: RunScope,
  ) {}

  async start(): Promise<void> {
    await inParallel(this.scope.paths ?? [undefined], (path) => this.put(path));
  }

  /** The run's only file can then be finished under another name too. */
  async seeContents(hash: string, isOnlyFile: boolean): Promise<void> {
    this.hashes.add(hash);
    if (isOnlyFile) await this.put(this.scope.paths?.[0], hash);
  }

  async end(): Promise<void> {
    const { table, job, scope } = this;
    const notes = await withRetries(UNLIMITED, () => readNotes(table, job, scope.kind));
    const remove = ({ sk }: Note): Promise<void> =>
      withRetries(UNLIMITED, () => deleteDocument(table, { pk: PARTITION, sk }));
    await inParallel(notes.filter(this.coverTest()), remove);
  }

  private coverTest(): (note: Note) => boolean {
    const { paths = [], times = [-Infinity, Infinity] } = this.scope;
    const own = new Set(paths);
    const isUnder = (path: string): boolean =>
      own.has(path) || paths.some((each) => path.startsWith(each.startsWith('s3://') ? each : each + sep));
    return ({ _path, _times, _hash = '' }) =>
      _path === undefined ||
      ((isUnder(_path) || this.hashes.has(_hash)) && without(_times ? [_times] : [], times).length === 0);
  }

  private put(path: string | undefined, hash?: string): Promise<void> {
    const { table, job } = this;
    const { kind, times } = this.scope;
    const id = path === undefined ? [] : [digest(JSON.stringify([path, times])).toString('base64url', 0, 12)];
    const note = { _started: this.started, _path: path, _times: times, _hash: hash };
    const document = { ...jobItemAddress(PARTITION, job, kind, ...id), ...ownedBy(job), ...note };
    return withRetries(UNLIMITED, () => putDocument(table, document));
  }
}

async function readNotes(table: Table, job: StoredJob, kind = ''): Promise<Note[]> {
  const documents = await collect(queryDocuments(table, PARTITION, jobItemAddress(PARTITION, job, kind).sk));
  return documents as Note[];
}

/** Those that are running, and those that were killed. */
export async function unfinishedBackfills(table: Table, jobs: readonly StoredJob[]): Promise<UnfinishedBackfill[]> {
  const ofJob = async (job: StoredJob): Promise<UnfinishedBackfill[]> => {
    const found = (await readNotes(table, job)).map(({ sk, _started, _path }) => ({
      job: job.name,
      unfinishedBackfill: sk.split('#')[2] as RunKind,
      started: _started,
      ...(_path !== undefined && { path: _path }),
    }));
    // Of two runs at once, the one that ends takes the note away, and the other may then be killed.
    if (found.length > 0 || !(await new Lookahead(movedHeads({ table, job, lane: BACKFILL_LANE })).peek()))
      return found;
    return [{ job: job.name, unfinishedBackfill: 'not flushed', started: null }];
  };
  return (await Promise.all(jobs.map(ofJob))).flat();
}
