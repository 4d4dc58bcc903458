import type { Fault } from './faults.js';
import {
  FOREIGN_CONNECTOR,
  INPUT_GROUP,
  isOutputGroup,
  isWindrowGroup,
  OUTPUT_PREFIX,
  type PropertyGroups,
  type PropertyMap,
} from './groups.js';
import { oddSpaceIn } from './pasted-text.js';
import { CONNECTORS } from './target.js';

/** Windrow does not read a user's own groups, so these say when one looks as if it was meant to. */

const NEAR_MISS = /^(jobs?\W|(in|out)put.?(stream|table))/i;
/** As in `input.stream.name`, `InputStreamArn` and Flink SQL's `stream`. */
const STREAM_KEY = /^(kinesis\.?)?(input|source|output|sink)?\.?stream(\.?(name|arn))?$/i;
const SOURCE_SETTING = /^(flink\.stream\.|scan\.stream\.|source\.init\.)/;
const SINK_KEY =
  /^(sink\.(emit|jobs|once|format)|key\.columns|queue\.url|topic\.arn|bus\.name|delivery\.stream\.name)$/;
const OF_INPUT = /consumer|input|source/i;
const OF_OUTPUT = /producer|output|sink/i;
/** With one of these, an input says which stream it is, or that it wants a new one. */
const CHOICES = ['stream.arn', 'stream.name', 'stream.create', 'topic'];

const EXISTING = 'stream.arn, or stream.name with stream.create: false';

/**
 * Keys that name the stream to read where Windrow does not look, while no input names one. A deploy would then create
 * an empty stream. They are warnings, because a stack that runs may have been deployed that way.
 */
export function misplacedInputs(groups: PropertyGroups): Fault[] {
  const all = Object.entries(groups);
  if (all.some(([id, pairs]) => INPUT_GROUP.test(id) && CHOICES.some((key) => pairs[key]))) return [];
  return all.flatMap(([group, pairs]) => {
    const isInput = INPUT_GROUP.test(group);
    const key = isInput || !isWindrowGroup(group, pairs) ? inputKeyOf(group, pairs) : undefined;
    if (!key) return [];
    const [what, remedy] = isInput ? ['key', 'give'] : ['group', 'name the group InputStream0, and give'];
    const advice = `Windrow does not read this ${what}, and will create a new, empty stream; to read this one, ${remedy} ${EXISTING}. If you want a new one, set InputStream0/stream.create to true`;
    return { group, key, value: pairs[key], advice };
  });
}

function inputKeyOf(id: string, pairs: PropertyMap): string | undefined {
  const isSource = OF_INPUT.test(id) || Object.keys(pairs).some((key) => SOURCE_SETTING.test(key));
  return streamKeysOf(pairs).find((key) => OF_INPUT.test(key) || (isSource && !OF_OUTPUT.test(key)));
}

function streamKeysOf(pairs: PropertyMap): string[] {
  return Object.keys(pairs).filter((key) => STREAM_KEY.test(key) && pairs[key]);
}

/** `misplaced` is what `misplacedInputs` gave, and is not said twice. */
export function ownGroupWarnings(groups: PropertyGroups, misplaced: readonly Fault[]): Fault[] {
  const all = Object.entries(groups);
  const hasInput = all.some(([id]) => INPUT_GROUP.test(id));
  const hasOutput = all.some(([id, pairs]) => isOutputGroup(id, pairs));
  return all
    .filter(([id, pairs]) => !isWindrowGroup(id, pairs) && pairs[FOREIGN_CONNECTOR] === undefined)
    .flatMap(([group, pairs]) => {
      const about = (key: string | undefined, advice: string): Fault[] =>
        key ? [{ group, key, value: pairs[key], advice }] : [];
      const outputKey = streamKeysOf(pairs).find(
        (key) => OF_OUTPUT.test(key) || (OF_OUTPUT.test(group) && !OF_INPUT.test(key)),
      );
      const isInputSettled = hasInput || misplaced.some((fault) => fault.group === group);
      const sourceKey = Object.keys(pairs).find(
        (key) => key !== outputKey && (SOURCE_SETTING.test(key) || /^stream\.(arn|name)$/.test(key)),
      );
      return [
        ...nameWarnings(group, pairs),
        ...about(
          group.startsWith(OUTPUT_PREFIX) ? Object.keys(pairs).find((key) => SINK_KEY.test(key)) : undefined,
          `with no connector this is a group of your own, and nothing is sent there; set connector to one of ${CONNECTORS.join(', ')}`,
        ),
        ...about(
          isInputSettled ? undefined : sourceKey,
          'Windrow does not read this group, and will create a stream; if this is the input, name the group InputStream0',
        ),
        ...about(
          hasOutput ? undefined : outputKey,
          `Windrow does not read this group, and sends nothing there; if this is the output, name the group OutputStream0, and give ${EXISTING}`,
        ),
      ];
    });
}

function nameWarnings(group: string, { connector }: PropertyMap): Fault[] {
  const taken = 'this is taken as a group of your own';
  const space = oddSpaceIn(group);
  if (space) return [{ group, advice: `${taken}, as its name has ${space}; use ordinary spaces` }];
  return NEAR_MISS.test(group) || (connector && /^(output|sink)/i.test(group))
    ? [
        {
          group,
          advice: `${taken}; Windrow reads Job.<name>, InputStream0, OutputTable0, OutputStream0 and Output.<name>`,
        },
      ]
    : [];
}
