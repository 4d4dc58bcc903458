import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import { unfinishedBackfills } from '../../cloud/backfill/runs.js';
import { completeUntil, JOURNAL_LANE } from '../../cloud/journal/cuts.js';
import { unflushedSegments } from '../../cloud/journal/heads.js';
import { type Catalog, readCatalog } from '../../cloud/store/catalog.js';
import { listProgress } from '../../cloud/store/progress.js';
import type { Table } from '../../cloud/store/table.js';
import { type Definition, jobOf } from '../../core/catalog/definition.js';
import { JOB_PREFIX } from '../../core/properties/groups.js';
import { compareText } from '../../core/support/text.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { loadTable } from '../config/load.js';
import { addCommand, formatOption, type PropertyOptions } from '../config/options.js';
import { formatTable } from '../format/table.js';
import { describeFailure } from '../process/exit.js';
import { print, printable, say, warn } from '../process/terminal.js';

interface StatusOptions extends PropertyOptions {
  readonly format: 'table' | 'jsonl';
}

type Line = Record<string, string | number | null>;

export function addStatus(program: Command): void {
  addCommand(
    program,
    'status',
    "show each job, each shard's progress, and a stack's mappings",
    'status --stack Windrow',
  )
    .addOption(formatOption())
    .action(status);
}

async function status(options: StatusOptions): Promise<void> {
  const table = await loadTable(options);
  const catalog = await readCatalog(table);
  if (!catalog) say(`No batch has reached the table ${table.name} yet.`);

  const jobs = await Promise.all(
    catalog?.definitions.map(async (definition) => ({
      ...jobLine(definition, catalog),
      ...(await flushColumns(table, definition)),
    })) ?? [],
  );
  const shards = catalog ? await shardLines(table) : [];
  const mappings = options.stack ? await mappingLines(options.stack) : [];
  const backfills = await unfinishedBackfills(table, catalog?.definitions.map(jobOf) ?? []);
  const sections = [jobs, backfills, shards, mappings].filter((lines) => lines.length > 0);
  if (sections.length === 0) return;
  await print(
    options.format === 'table'
      ? sections.map(asTable).join('\n\n')
      : sections
          .flat()
          .map((line) => printable(JSON.stringify(line)))
          .join('\n'),
  );
}

function asTable(lines: Line[]): string {
  const columns = [...new Set(lines.flatMap((line) => Object.keys(line)))];
  const rows = lines.map((line) => columns.map((column) => String(line[column] ?? '-')));
  return formatTable(columns, rows);
}

async function shardLines(table: Table): Promise<Line[]> {
  const progresses = (await listProgress(table)).sort(
    (a, b) => compareText(a.stream, b.stream) || compareText(a.shard, b.shard),
  );
  return progresses.map(({ stream, shard, applied, arrivalMs, updatedMs }) => ({
    stream: stream.split(':stream/').at(-1) ?? stream,
    shard,
    lastArrival: arrivalMs === undefined ? null : new Date(arrivalMs).toJSON(),
    // How far behind the stream the shard was when it last moved, and how long ago that was.
    lagSeconds: arrivalMs === undefined ? null : Math.max(0, Math.round((updatedMs - arrivalMs) / SECOND_MS)),
    idleSeconds: Math.max(0, Math.round((Date.now() - updatedMs) / SECOND_MS)),
    applied: applied ?? null,
  }));
}

/** Someone who may read the table but not Lambda's settings still gets the rest of the status. */
async function mappingLines(stack: string): Promise<Line[]> {
  // Loaded here, so that no other command pays for loading Lambda's client.
  const { mappingStatuses } = await import('../config/mappings.js');
  try {
    return await mappingStatuses(stack);
  } catch (error) {
    const reason = describeFailure(error);
    if (!reason) throw error;
    warn(`The mappings are not shown. ${reason}`);
    return [];
  }
}

function jobLine(definition: Definition, { groups }: Catalog): Line {
  const { name, pairs } = definition;
  const asked = groups[JOB_PREFIX + name];
  const job = jobOf(definition);
  const added = Object.entries(pairs).filter(([key]) => job.language.isAddedKey(key));
  const isAsAsked = isDeepStrictEqual({ ...Object.fromEntries(added), ...asked }, { ...pairs });
  const state = asked ? (isAsAsked ? 'running' : 'running, change refused') : 'stopped';
  return { job: name, state, ...job.language.summaryOf(job) };
}

async function flushColumns(table: Table, definition: Definition): Promise<Line> {
  const { flush } = definition.pairs;
  if (!flush) return {};
  const job = jobOf(definition);
  return {
    flush,
    completeUntil: (await completeUntil(table, job))?.toJSON() ?? null,
    unflushedSegments: await unflushedSegments({ table, job, lane: JOURNAL_LANE }),
  };
}
