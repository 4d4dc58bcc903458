/** How release 0.1 read records. A batch that it left half applied is finished the same way. */

import type { Job } from '../core/jobs/job.js';
import type { RecordReader } from '../core/records/record-reader.js';
import { rfc2822Abbreviations } from '../core/time/abbreviations.js';
import { PACKED_DAY, type Spellings, STANDARD_LAYOUTS, timeParser } from '../core/time/parse.js';
import { findZone } from '../core/time/zone.js';
import { parseJson } from '../core/values/json.js';

export const FIRST_READER: RecordReader = {
  version: 1,
  opensAllWrappers: false,
  namesCommonCause: false,
  findsJsonBehindPrefix: false,
  parseJson,
};

const SPELLINGS: Spellings = {
  layouts: STANDARD_LAYOUTS,
  abbreviations: rfc2822Abbreviations,
  packedDate: new RegExp(String.raw`^${PACKED_DAY}(?:\d{4}|\d{6})?$`),
};

/** Its ids of definitions end with no reader's version. */
export function isOfFirstRelease(definitionId: string | undefined): boolean {
  return definitionId !== undefined && !definitionId.includes('.');
}

export function asFirstReleaseRan<J extends Job>(job: J): J {
  const { time, pairs } = job;
  const parse = time && timeParser(time.format.pattern, findZone(pairs['time.zone']?.trim() ?? ''), SPELLINGS);
  return { ...job, reader: FIRST_READER, time: time && parse ? { ...time, format: { ...time.format, parse } } : time };
}
