import { readFileSync } from 'node:fs';
import { readApplication } from '../../lib/core/properties/application.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { readScript } from '../../lib/core/properties/script/script.js';

/** The one that the manual deploys. */
export const REVENUE = /```sql\n(.*?)```/s.exec(readFileSync('docs/from-flink.md', 'utf8'))[1];

export const COLUMNS = "k STRING, v INT, t TIMESTAMP(3), WATERMARK FOR t AS t - INTERVAL '5' SECOND";
export const source = (name = 'a', more = '', columns = COLUMNS) =>
  `CREATE TABLE ${name} (${columns}) WITH ('connector' = 'kinesis', 'stream' = '${name}-stream', 'format' = 'json'${more});\n`;
export const TOTALS = 'SELECT k, count(*) FROM a GROUP BY k';
export const WINDOWS =
  "SELECT k, count(*) FROM TUMBLE(TABLE a, DESCRIPTOR(t), INTERVAL '1' MINUTE) GROUP BY k, window_start, window_end";

export const groupsOf = (text) => readScript(text, 'app.sql').groups;
export const applicationOf = (text) => readApplication(groupsOf(text));

/** All that `check` would say against a script, or undefined. */
export function faultsOf(text) {
  let script;
  try {
    script = readScript(text, 'app.sql');
    readApplication(script.groups);
  } catch (error) {
    if (!error.faults) throw error;
    return error.faults.map((fault) => describeFault(script?.locate(fault) ?? fault)).join('\n');
  }
  return undefined;
}
