import { expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { records } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const server = useDynalite();

async function shown(job, rows) {
  const world = await createWorld(server, { 'Job.j': job });
  if (rows.length > 0) await world.deliver(records(rows, { arrivalMs: Date.now() }));
  const html = await world.container().graph({ job: 'j', widgetContext: { params: { job: 'j' } } });
  const cells = [...html.matchAll(/<tr>(.*?)<\/tr>/gs)].map(([, row]) =>
    [...row.matchAll(/<t[hd]>(.*?)<\/t[hd]>/gs)].map(([, cell]) => cell).join(' '),
  );
  return { html, cells };
}

test.each([{}, { index: 'true' }, { stripes: '2' }])(
  'with %j, the totals with the most rows come first',
  async (more) => {
    const rows = [
      ...range(60).map((k) => ({ k, v: 1 })),
      { k: 7, v: 1 },
      '{"k":7,"v":9007199254740993}',
      { k: 3, v: 1 },
    ];
    const { html, cells } = await shown({ key: 'k', 'aggregate.total': 'sum(v)', ...more }, rows);
    expect(cells.slice(0, 3)).toEqual(['k total', '7 9007199254740995', '3 2']);
    expect(cells).toHaveLength(51);
    expect(html).toContain('The 50 keys with the most rows');
  },
);

test('HAVING and an exact distinct count apply, and text from a record or a query is not markup', async () => {
  const sql = 'SELECT k AS "<b>", count(DISTINCT v) AS n FROM input GROUP BY k HAVING count(DISTINCT v) > 1';
  const k = '<a href="x">&';
  const { cells } = await shown({ sql }, [{ k, v: 1 }, { k, v: 2 }, ...range(5).map(() => ({ k: 'same', v: 1 }))]);
  expect(cells).toEqual(['&#60;b&#62; n', '&#60;a href=&#34;x&#34;&#62;&#38; 2']);
});

test('a ranking shows its newest window that has results', async () => {
  const sql = `SELECT k, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY count(*) DESC) AS place
    FROM TABLE(TUMBLE(TABLE input, DESCRIPTOR(t), INTERVAL '1' HOUR)) GROUP BY k, window_start, window_end QUALIFY place <= 2`;
  const ago = (hours, keys) => [...keys].map((k) => ({ k, t: new Date(Date.now() - hours * 3_600_000) }));
  const { html, cells } = await shown({ sql }, [...ago(2, 'zzzz'), ...ago(1, 'abbccc')]);
  expect(cells).toEqual(['k place', 'c 1', 'b 2']);
  expect(html).toContain('The window from');
});

test('a job with no records says so', async () => {
  expect((await shown({ key: 'k' }, [])).html).toBe('<p>No record has reached this job yet.</p>');
});
