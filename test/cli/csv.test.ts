import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { settings, windrow } from '../support/cli.js';

const NUMBERS = [-1, '-0.25', '-1e3'];
const FORMULAS = ['-1+1', '-A1', '-', ' -1', '-1\n=2', '+4930123', '=1', '@x'];

test.each([{ key: 'k' }, { sql: 'SELECT k FROM t GROUP BY k' }])(
  'CSV of %j guards formulas, and no negative number',
  async (job) => {
    const input = [...NUMBERS, ...FORMULAS].map((k) => JSON.stringify({ k })).join('\n');
    const { stdout } = await windrow(['run', '-', '--format', 'csv', ...settings({ 'Job.j': job })], { input });
    const keys = parse(stdout, { columns: true }).map(({ k }) => k);
    expect(keys.sort()).toEqual([...NUMBERS.map(String), ...FORMULAS.map((text) => `'${text}`)].sort());
  },
);
