import { isDeepStrictEqual } from 'node:util';
import { blankDelimiterNote, withOutputs } from '../../first-release/catalog.js';
import type { Edit, Job, Refusal, StoredJob } from '../jobs/job.js';
import { firstWindowAfter, HORIZON_MS, historyAfter, TAKE_OVER_MS } from '../jobs/retention.js';
import { sizeFault } from '../jobs/size.js';
import type { Application } from '../properties/application.js';
import type { Fault } from '../properties/faults.js';
import { describeFormat } from '../properties/format.js';
import {
  filterGroups,
  filterPairs,
  isSecretKey,
  isWindrowGroup,
  JOB_PREFIX,
  TABLE_GROUP,
} from '../properties/groups.js';
import type { Output } from '../properties/output.js';
import { EARLIEST_MS } from '../time/civil.js';
import { type CatalogContents, type Definition, hashOfPairs, indexBlockFor, jobOf, storedJob } from './definition.js';
import { followingInputs, movedQueryFaults } from './script-edits.js';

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
    const fed = application.outputs.filter((output) => output.jobs.includes(wanted.name));
    const outputs = Object.fromEntries(fed.map(({ id, emit }) => [id, emit]));
    const definition = stamped({ ...wanted, outputs }, definitions.get(wanted.name));
    definitions.set(wanted.name, definition);
    return definition;
  };
  const jobs = application.jobs.flatMap((job): StoredJob | [] => {
    const before = definitions.get(job.name);
    const faults = [
      ...newToleratedFaults(before, job),
      ...refusalsOf(before, job),
      ...movedQueryFaults(stored?.definitions ?? [], job, application),
      ...(before ? [] : flushFaults(job, canFlush)),
    ];
    refusals.push(...faults);
    if (faults.length > 0) return before ? jobOf(keep(followingInputs(before, job))) : [];
    const definition = keep(before ? changedDefinition(before, job) : newDefinition(job, ++lastGeneration));
    if (before) {
      const advices = job.language.noticesOf(editOf(before, job));
      notices.push(
        ...retentionNotices(before, definition, job),
        ...advices.map((advice) => ({ group: JOB_PREFIX + job.name, advice })),
      );
    }
    return storedJob(job, definition);
  });

  const groups = filterPairs(filterGroups(application.groups, isWindrowGroup), (key) => !isSecretKey(key));
  return { contents: { groups, definitions: [...definitions.values()], lastGeneration }, jobs, refusals, notices };
}

/** The application, with each stopped job still listed by its outputs, since its last windows have yet to be sent. */
export function withStoppedJobs(application: Application, definitions: readonly Definition[]): Application {
  const stopped = definitions.filter(({ name }) => !application.jobs.some((job) => job.name === name));
  const namesFor = (id: string, emit: Output['emit']): string[] =>
    stopped.filter(({ outputs }) => outputs?.[id] === emit).map(({ name }) => name);
  const outputs = application.outputs.flatMap((output): Output[] => {
    const own = { ...output, jobs: [...output.jobs, ...namesFor(output.id, output.emit)] };
    // With no job left, an output passes records on by default. It takes the last final windows all the same.
    const jobs = application.jobs.length === 0 ? namesFor(output.id, 'final') : [];
    return jobs.length > 0 ? [own, { ...output, emit: 'final', jobs }] : [own];
  });
  return { ...application, outputs };
}

function newDefinition(job: Job, generation: number): Definition {
  const indexBlock = indexBlockFor(job);
  return {
    name: job.name,
    generation,
    createdMs: Date.now(),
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
    ...(hashOfPairs(job.pairs) !== hashOfPairs(before.pairs) && { edits: stored.edits + 1 }),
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

function newToleratedFaults(before: Definition | undefined, { name, pairs, toleratedFaults }: Job): Fault[] {
  return toleratedFaults
    .filter(({ key }) => before?.pairs[key] !== pairs[key])
    .map(({ key, advice }) => ({ group: JOB_PREFIX + name, key, value: pairs[key], advice }));
}

function editOf(before: Definition, job: Job): Edit {
  const { aggregates } = before;
  const cells = Object.entries(aggregates).flatMap(([name, text]) => job.language.cellsOfStored(name, text));
  return { stored: jobOf(before), job, aggregates, cells };
}

function refusalsOf(before: Definition | undefined, job: Job): Fault[] {
  if (!before) return [];
  const { language, name, pairs } = job;
  const group = JOB_PREFIX + name;
  const edit = editOf(before, job);
  const { stored } = edit;
  const faultOf = (refusal: Refusal): Fault => {
    const remedies = `give the job a new name${refusal.otherRemedy ? `, or ${refusal.otherRemedy}` : ''}`;
    const goesOn = `the stored definition of ${name} goes on running; ${remedies}`;
    if ('change' in refusal) return { group, advice: `${refusal.change}, so ${goesOn}` };
    const { key, value, was } = refusal;
    const held = was === undefined ? 'the default' : JSON.stringify(was);
    return { group, key, value, advice: `the table holds results for ${held}, and ${goesOn}` };
  };
  // The same text means other things in the two languages, and they name their attributes differently.
  if (language !== stored.language) return [faultOf({ change: 'a job cannot change to or from sql' })];

  const faults = Object.keys({ ...job.shape, ...stored.shape })
    .filter((key) => job.shape[key] !== stored.shape[key])
    .map((key) =>
      faultOf(language.describeShapeChange(key, edit) ?? { key, value: pairs[key], was: stored.pairs[key] }),
    );
  for (const [input, format] of Object.entries(job.formats)) {
    const was = before.formats[input];
    if (!was || JSON.stringify(was) === JSON.stringify(format)) continue;
    const fault = faultOf({ key: 'format', value: format.type, was: describeFormat(was) });
    faults.push({ ...fault, group: input, advice: fault.advice + blankDelimiterNote(was, format) });
  }
  faults.push(...language.redefinitions(edit).map(faultOf));

  const tooLarge = sizeFault(job.cells, edit.cells);
  if (tooLarge) faults.push({ group, advice: `with those it had before, ${tooLarge}, or give the job a new name` });
  return faults;
}
