import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { definitionIdOf } from '../../lib/core/catalog/definition.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { pinnedOf } from './pinned.js';

// Each line is a job's properties, and what `pinnedOf` gave for it at commit 64554f0. Tables hold these, so a line can
// never change. A later release adds a file of its own.
const PINNED = readFileSync('test/fixtures/format-2-jobs.jsonl', 'utf8').trim().split('\n').map(JSON.parse);

// A new kind of window gives every other job one more blank length.
const withoutBlanks = (shape) => Object.fromEntries(Object.entries(shape).filter(([, value]) => value !== ''));

test('every job compiles to the attributes, shape and definition id that format 2 gave it', () => {
  expect(PINNED.length).toBeGreaterThan(100);
  for (const { pairs, ...pinned } of PINNED) {
    const job = compileJob('job', pairs, { InputStream0: { type: 'json' } });
    const now = pinnedOf(job, definitionIdOf(pairs));
    expect({ pairs, ...now, shape: withoutBlanks(now.shape) }).toEqual({
      pairs,
      ...pinned,
      shape: withoutBlanks(pinned.shape),
    });
  }
});
