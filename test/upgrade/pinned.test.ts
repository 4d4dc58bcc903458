import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { definitionIdOf } from '../../lib/cloud/store/retired-definitions.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { pinnedOf } from './pinned.js';

// Each line is a job's properties, and what `pinnedOf` gave for it at commit 64554f0. Tables hold these, so a line can
// never change. A later release adds a file of its own.
const PINNED = readFileSync('test/fixtures/format-2-jobs.jsonl', 'utf8').trim().split('\n').map(JSON.parse);

test('every job compiles to the attributes, shape and definition id that format 2 gave it', () => {
  expect(PINNED.length).toBeGreaterThan(100);
  for (const { pairs, ...pinned } of PINNED) {
    const job = compileJob('job', pairs, { InputStream0: { type: 'json' } });
    expect({ pairs, ...pinnedOf(job, definitionIdOf(pairs)) }).toEqual({ pairs, ...pinned });
  }
});
