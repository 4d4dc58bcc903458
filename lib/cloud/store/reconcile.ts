import { isDeepStrictEqual } from 'node:util';
import { parseAggregate } from '../../core/aggregates/parse.js';
import type { Job, StoredJob } from '../../core/jobs/job.js';
import { firstWindowAfter, HORIZON_MS, historyAfter, TAKE_OVER_MS } from '../../core/jobs/retention.js';
import { sizeFault } from '../../core/jobs/size.js';
import type { Application } from '../../core/properties/application.js';
import type { Fault } from '../../core/properties/faults.js';
import { blankDelimiterNote, describeFormat } from '../../core/properties/format.js';
import {
  filterGroups,
  filterPairs,
  isSecretKey,
  isWindrowGroup,
  JOB_PREFIX,
  TABLE_GROUP,
} from '../../core/properties/groups.js';
import { cellsOfStored } from '../../core/sql/aggregates.js';
import { EARLIEST_MS } from '../../core/time/civil.js';
import { type CatalogContents, type Definition, jobOf, storedJob } from './catalog.js';
import { additionNotices, describeShapeChange, describeSwaps } from './query-changes.js';
import { modesOf, withOutputs } from './stopped-jobs.js';
import { indexBlockFor } from './window-index.js';

export interface Reconciled {
  /** What the table should hold from now on. */
  readonly contents: CatalogContents;
  /** One for each job of the application. Where a change is refused it is the stored one, and a refused new job is left out. */
  readonly jobs: readonly StoredJob[];
  readonly refusals: readonly Fault[];
  /** What a user should know about changes that are let through. */
  readonly notices: readonly Fault[];
}

/**
 * Holds an application against what the table has stored, and lets through only changes that keep results right.
 * `canFlush` says whether a journal and a schedule are deployed.
 */
export function reconcile(stored: CatalogContents | undefined, application: Application, canFlush = true): Reconciled {
  const definitions = new Map(stored && withOutputs(stored).map((definition) => [definition.name, definition]));
  let lastGeneration = stored?.lastGeneration ?? 0;
  const refusals: Fault[] = [];
  const notices: Fault[] = [];

  const keep = (wanted: Definition): Definition => {
    const outputs = modesOf(application.outputs.filter((output) => output.jobs.includes(wanted.name)));
    const definition = stamped({ ...wanted, outputs }, definitions.get(wanted.name));
    definitions.set(wanted.name, definition);
    return definition;
  };
  const jobs = application.jobs.flatMap((job): StoredJob | [] => {
    const before = definitions.get(job.name);
    const faults = [
      ...newBranchFaults(before, job),
      ...refusalsOf(before, job),
      ...(before ? [] : flushFaults(job, canFlush)),
    ];
    refusals.push(...faults);
    if (faults.length > 0) return before ? jobOf(keep(before)) : [];
    const definition = keep(before ? changedDefinition(before, job) : newDefinition(job, ++lastGeneration));
    if (before) notices.push(...retentionNotices(before, definition, job), ...additionNotices(jobOf(before), job));
    return storedJob(job, definition);
  });

  const groups = filterPairs(filterGroups(application.groups, isWindrowGroup), (key) => !isSecretKey(key));
  return { contents: { groups, definitions: [...definitions.values()], lastGeneration }, jobs, refusals, notices };
}

function newDefinition(job: Job, generation: number): Definition {
  const indexBlock = indexBlockFor(job);
  return {
    name: job.name,
    generation,
    pairs: job.pairs,
    formats: job.formats,
    aggregates: Object.fromEntries(job.aggregates.map(({ name, definition }) => [name, definition])),
    indexedFromMs: job.index ? EARLIEST_MS : null,
    ...(indexBlock && { indexBlock }),
    formerRetentions: [],
    heldRetentions: [],
  };
}

function changedDefinition(before: Definition, job: Job): Definition {
  const fresh = newDefinition(job, before.generation);
  const stored = jobOf(before);
  const beginsToRetract = job.results.canRetract && !stored.keepsSentNotes;
  return {
    ...before,
    ...(beginsToRetract && { unrecordedUntilMs: Date.now() + TAKE_OVER_MS }),
    ...(stored.keepsSentNotes && !job.results.canRetract && { couldRetract: true }),
    ...historyAfter(stored.retention, job.retentionMs, job.windowing, Date.now()),
    pairs: job.pairs,
    formats: { ...before.formats, ...fresh.formats },
    aggregates: { ...before.aggregates, ...fresh.aggregates },
    indexedFromMs: job.index ? (before.indexedFromMs ?? Date.now() + TAKE_OVER_MS) : null,
  };
}

/** Sets `changedMs`, to a value that no earlier definition of the job had. */
function stamped(definition: Definition, before: Definition | undefined): Definition {
  if (isDeepStrictEqual(definition, before)) return definition;
  return { ...definition, changedMs: Math.max(Date.now(), (before?.changedMs ?? 0) + 1) };
}

function retentionNotices(before: Definition, after: Definition, job: Job): Fault[] {
  const about = { group: JOB_PREFIX + job.name, key: 'retention', value: job.pairs.retention };
  const [former] = after.formerRetentions.slice(before.formerRetentions.length);
  if (former) {
    const start = new Date(firstWindowAfter(job.windowing, former.untilMs)).toJSON();
    return [
      { ...about, advice: `the first window that it reaches starts at ${start}; earlier ones keep a shorter one` },
    ];
  }
  if (job.retentionMs >= jobOf(before).retentionMs) return [];
  const deadline = new Date(Date.now() + HORIZON_MS).toJSON();
  return [{ ...about, advice: `it hides older windows at once; to get them back, undo it before ${deadline}` }];
}

function flushFaults({ name, pairs, flushMs }: Job, canFlush: boolean): Fault[] {
  if (flushMs === undefined || canFlush) return [];
  const advice = `it needs ${TABLE_GROUP}/journal and the emit function, which need a deploy, so the job does not run; add it to the properties file and run cdk deploy`;
  return [{ group: JOB_PREFIX + name, key: 'flush', value: pairs.flush, advice }];
}

function newBranchFaults(before: Definition | undefined, { name, pairs, branchFaults }: Job): Fault[] {
  return branchFaults
    .filter(({ key }) => before?.pairs[key] !== pairs[key])
    .map(({ key, advice }) => ({ group: JOB_PREFIX + name, key, value: pairs[key], advice }));
}

function refusalsOf(before: Definition | undefined, job: Job): Fault[] {
  if (!before) return [];
  const group = JOB_PREFIX + job.name;
  const stored = jobOf(before);
  const goesOn = `the stored definition of ${job.name} goes on running; give the job a new name`;
  const refuse = (was: string | undefined): string =>
    `the table holds results for ${was === undefined ? 'the default' : JSON.stringify(was)}, and ${goesOn}`;
  // The same text means other things in the two languages, and they name their attributes differently.
  if (job.language !== stored.language) return [{ group, advice: `a job cannot change to or from sql, so ${goesOn}` }];
  const isSql = job.language === 'sql';

  const faults = Object.keys(job.shape)
    .filter((key) => job.shape[key] !== stored.shape[key])
    .map((key): Fault => {
      const change = isSql && describeShapeChange(key, stored, job);
      return change
        ? { group, advice: `${change}, so ${goesOn}` }
        : { group, key, value: spell(job, key), advice: refuse(spell(stored, key)) };
    });
  for (const [input, format] of Object.entries(job.formats)) {
    const was = before.formats[input];
    if (was && JSON.stringify(was) !== JSON.stringify(format)) {
      faults.push({
        group: input,
        key: 'format',
        value: format.type,
        advice: refuse(describeFormat(was)) + blankDelimiterNote(was, format),
      });
    }
  }
  const earlier = new Map(Object.entries(before.aggregates));
  const earlierCells = [...earlier].flatMap(([name, text]) =>
    isSql ? cellsOfStored(name) : (parseAggregate(name, text)?.cells ?? []),
  );
  if (isSql) {
    faults.push(
      ...describeSwaps(stored, job, earlierCells).map((swap) => ({
        group,
        advice: `${swap}, so ${goesOn}, or rename the column`,
      })),
    );
  } else {
    for (const { name, definition } of job.aggregates.filter(
      (each) => (earlier.get(each.name) ?? each.definition) !== each.definition,
    ))
      faults.push({
        group,
        key: `aggregate.${name}`,
        value: definition,
        advice: `${refuse(earlier.get(name))}, or rename the aggregate`,
      });
  }
  const tooLarge = sizeFault(job.cells, earlierCells);
  if (tooLarge) faults.push({ group, advice: `with those it had before, ${tooLarge}, or give the job a new name` });
  return faults;
}

/** A part of the shape as the properties have it. */
function spell({ pairs, explode }: Job, key: string): string | undefined {
  return key === 'explode'
    ? explode.map(({ field, array }) => `${field}: ${array.text}`).join(', ') || undefined
    : pairs[key];
}
