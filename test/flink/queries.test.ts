import { describe, expect, test } from 'vitest';
import { jsonLines, useFolder, windrow } from '../support/cli.js';
import { agrees, readCases } from './cases.js';
import { REFUSED_QUERIES } from './known.js';

const folder = useFolder();

/** Runs the case as one script, as a user would. */
function run({ ddl, query, zone, records }, index) {
  const paths = Object.fromEntries(
    Object.entries(records).map(([table, lines]) => [table, folder.write(`${index}-${table}.json`, lines.join('\n'))]),
  );
  const statements = [...(zone ? [`SET 'table.local-time-zone' = '${zone}'`] : []), ...ddl, query];
  const script = statements.join(';\n').replace(/\$\{(\w+)\}/g, (_, table) => paths[table] ?? folder.path);
  return windrow(['run', '--properties', folder.write(`${index}.sql`, script), '--format', 'jsonl', '--strict']);
}

describe.each(['queries', 'windows'])('%s', (file) => {
  test.for(readCases(file).map((each, index) => [each.name, each, `${file}-${index}`]))(
    '%s',
    async ([name, each, index]) => {
      const { code, stdout, stderr } = await run(each, index);
      if (name in REFUSED_QUERIES) {
        expect(stderr).toMatch(/\.sql, line \d+: .+\n.+\n *\^/);
        expect(stderr).toContain(REFUSED_QUERIES[name]);
        return expect(code).toBe(2);
      }
      expect(code, stderr).toBe(0);
      const { rows, types } = each.flink;
      const ours = jsonLines(stdout).map(({ values }) => Object.values(values));
      const missing = rows.filter((row) => {
        const found = ours.findIndex(
          (own) => own.length === row.length && row.every((value, column) => agrees(own[column], value, types[column])),
        );
        return found < 0 || !ours.splice(found, 1);
      });
      expect({ missing, extra: ours }).toEqual({ missing: [], extra: [] });
    },
  );
});
