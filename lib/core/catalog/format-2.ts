import { TYPED_ONLY_NAMES } from '../expressions/sql/compile.js';
import { hasTypes, type Job } from '../jobs/job.js';
import { branchesOf, unnestsOf } from '../jobs/row-steps.js';
import type { Format } from '../records/row.js';

/** Words that the release of format 2 could not parse. */
const NEWER_SYNTAX = /^\s*CREATE\b|\bSELECT\s+DISTINCT\b|\bSIMILAR\s+TO\b|\bIS\s+(NOT\s+)?(JSON|UNKNOWN)\b/i;

/** Texts, quoted names, comments, and an alias with its columns. */
const NOT_SYNTAX = /'[^']*'|`[^`]*`|"[^"]*"|--.*|\/\*[\s\S]*?\*\/|(?<=\)\s*)(AS\s+)?\w+\s*(?=\()/gi;

/** Whether a job uses nothing that the release of format 2 would refuse or misread. */
export function suitsFormat2(job: Job, formats: readonly Format[]): boolean {
  const sql = (job.pairs.sql ?? '').replace(NOT_SYNTAX, ' ');
  const called = Array.from(sql.matchAll(/(\w+)\s*\(/g), ([, name = '']) => name.toLowerCase());
  return !(
    formats.some((format) => format.type === 'raw' || (format.type === 'csv' && format.brackets)) ||
    // It would look for an UNNEST's alias in `dedupe` among the record's fields, and reject its rows.
    job.dedupe?.aliases.length ||
    job.windowing.grid.indexOfRow ||
    hasTypes(job) ||
    job.rowColumns ||
    branchesOf(job).length > 0 ||
    unnestsOf(job).some(({ keepsEmpty }) => keepsEmpty) ||
    NEWER_SYNTAX.test(sql) ||
    called.some((name) => TYPED_ONLY_NAMES.includes(name))
  );
}
