import { gunzipSync, gzipSync } from 'node:zlib';
import { stateOf } from '../aggregates/cell.js';
import { encodeState } from '../aggregates/codec.js';
import type { Addition } from '../ingest/pane-delta.js';
import type { Job } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import { groupBy, slices } from '../support/iterate.js';
import type { Range } from '../support/ranges.js';
import type { Json } from '../values/json.js';

/**
 * A segment holds the pane deltas of one batch: four bytes that name the format, the header's length, the header, and
 * blocks of entries. The header and each block are gzipped apart, so that a range of entries can be read alone, and
 * gzip's checksum finds damage. An entry is a line: its code in five hex digits, and then JSON.
 */

const MAGIC = 'WRJ1';
const PREFIX_BYTES = 8;

/**
 * An entry's code is a hash of its key and pane. Entries are sorted by it, so all that a pane gets is in the same range
 * of every segment. Members of exact distinct counts have the lower codes, as they are written first.
 */
export const MEMBER_CODES: Range = [0, 0xffff];
export const PANE_CODES: Range = [0x10000, 0x1ffff];
const CODE_DIGITS = 5;

const LEAST_BLOCK_WEIGHT = 256;
const MOST_BLOCKS = 256;
/** Weight stands for the memory that merging takes. An entry weighs its length divided by this, rounded up. */
export const CHARACTERS_PER_WEIGHT = 128;

export interface SegmentDelta extends Addition {
  readonly key: Key;
  readonly paneStartMs: number;
}

export type PaneEntry = [key: Key, paneStartMs: number, timeMs: number, arrivalMs: number, states: Json[]];
export type MemberEntry = [key: Key, paneStartMs: number, attribute: string, members: string[]];

export interface SegmentHeader {
  /** Its own id, which shows up a file that was copied to another's name. */
  readonly id: string;
  /** The job's properties when it was written, which say what its states are. */
  readonly pairs: Job['pairs'];
  /** The attributes of the job's cells, in the order of each entry's states. Another release may order cells otherwise. */
  readonly attributes: readonly string[];
  /** Each block's lowest and highest code, and where it ends, counted from the end of the header. */
  readonly blocks: readonly (readonly [first: number, last: number, end: number])[];
}

export interface SegmentWeights {
  readonly memberWeight: number;
  readonly paneWeight: number;
}

export interface Entry {
  readonly code: number;
  readonly json: string;
}

/** What a segment's header says of the job that wrote its entries. */
export type SegmentJob = Pick<SegmentHeader, 'pairs' | 'attributes'>;

export function segmentJobOf({ pairs, cells }: Job): SegmentJob {
  return { pairs, attributes: cells.map(({ attribute }) => attribute) };
}

export function entriesOf(job: Job, deltas: readonly SegmentDelta[]): Entry[] {
  return deltas.flatMap((delta) => [...memberEntries(job, delta), paneEntry(job, delta)]);
}

export function weightsOf(entries: readonly Entry[]): SegmentWeights {
  const weightIn = ([first, last]: Range): number =>
    weightOf(entries.filter(({ code }) => code >= first && code <= last));
  return { memberWeight: weightIn(MEMBER_CODES), paneWeight: weightIn(PANE_CODES) };
}

/** A pane may have several entries. */
export function encodeEntries(id: string, job: SegmentJob, entries: readonly Entry[]): Buffer {
  const sorted = entries.toSorted((a, b) => a.code - b.code);
  const perBlock = Math.max(
    Math.ceil((entries.length * LEAST_BLOCK_WEIGHT) / weightOf(entries)) || 1,
    Math.ceil(entries.length / MOST_BLOCKS),
  );
  const bodies: Buffer[] = [];
  const blocks: [number, number, number][] = [];
  for (const block of slices(sorted, perBlock)) {
    const lines = block.map(({ code, json }) => `${code.toString(16).padStart(CODE_DIGITS, '0')}${json}\n`);
    const body = gzipSync(lines.join(''), { level: 1 });
    bodies.push(body);
    blocks.push([block[0]?.code ?? 0, block.at(-1)?.code ?? 0, (blocks.at(-1)?.[2] ?? 0) + body.length]);
  }
  const header = gzipSync(JSON.stringify({ id, ...job, blocks } satisfies SegmentHeader));
  const prefix = Buffer.alloc(PREFIX_BYTES, MAGIC);
  prefix.writeUInt32BE(header.length, MAGIC.length);
  return Buffer.concat([prefix, header, ...bodies]);
}

function paneEntry({ cells }: Job, { key, paneStartMs, timeMs, arrivalMs, states }: SegmentDelta): Entry {
  // The members of a set are entries of their own.
  const encoded = cells.map((cell) => (cell.kind === 'set' ? null : encodeState(cell, states)));
  const entry: PaneEntry = [key, paneStartMs, timeMs, arrivalMs, encoded];
  return { code: PANE_CODES[0] + hashOf(JSON.stringify([key, paneStartMs])), json: JSON.stringify(entry) };
}

/** One pane's members are spread over many codes, since they need not fit in memory together. */
function memberEntries({ cells }: Job, { key, paneStartMs, states }: SegmentDelta): Entry[] {
  return cells.flatMap((cell) => {
    if (cell.kind !== 'set') return [];
    return [...groupBy(stateOf(states, cell), (member) => member[0])].map(([letter, members]) => {
      const entry: MemberEntry = [key, paneStartMs, cell.attribute, members];
      return { code: hashOf(JSON.stringify([key, paneStartMs, letter])), json: JSON.stringify(entry) };
    });
  });
}

/** FNV-1a, folded to 16 bits. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash ^ (hash >>> 16)) & 0xffff;
}

function weightOf(entries: readonly Entry[]): number {
  return entries.reduce((total, { json }) => total + Math.ceil(json.length / CHARACTERS_PER_WEIGHT), 0);
}

/** Where the header ends, from a segment's first bytes. This and the next two throw on damage. */
export function headerEndOf(start: Buffer): number {
  if (start.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new Error('it does not start as a segment does');
  return PREFIX_BYTES + start.readUInt32BE(MAGIC.length);
}

export function decodeHeader(start: Buffer): SegmentHeader {
  return JSON.parse(gunzipSync(start.subarray(PREFIX_BYTES, headerEndOf(start))).toString());
}

/** The entries of some whole blocks whose codes are in a range. */
export function* decodeEntries<E extends PaneEntry | MemberEntry>(blocks: Buffer, [first, last]: Range): Generator<E> {
  // Gzip streams that follow one another are read as one.
  for (const line of gunzipSync(blocks).toString().split('\n')) {
    const code = Number.parseInt(line.slice(0, CODE_DIGITS), 16);
    if (code >= first && code <= last) yield JSON.parse(line.slice(CODE_DIGITS));
  }
}
