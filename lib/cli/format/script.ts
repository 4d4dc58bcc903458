import { dump } from 'js-yaml';
import type { Properties } from '../../core/properties/document.js';
import { describeFault } from '../../core/properties/faults.js';
import { filterPairs, isSecretKey } from '../../core/properties/groups.js';
import { foreignConnectorFaults } from '../../core/properties/script/foreign.js';
import { print, printable, printableLines, say, warn } from '../process/terminal.js';

/** Prints the groups that a script has become, with whatever was laid over them, and without secrets. */
export async function printScript({ groups, script }: Properties): Promise<void> {
  if (!script) return;
  await print(
    printableLines(
      dump(
        filterPairs(groups, (key) => !isSecretKey(key)),
        { lineWidth: -1 },
      ),
    ),
  );
  if (script.ignored.length > 0)
    say(`Ignored, as no job's results depend on them: ${printable(script.ignored.join(', '))}.`);
  for (const fault of foreignConnectorFaults(groups)) warn(describeFault(script.locate(fault)));
}
