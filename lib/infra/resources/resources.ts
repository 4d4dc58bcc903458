import { Construct } from 'constructs';
import type { Application } from '../../core/properties/application.js';
import { JOB_PREFIX, mergeGroups, type PropertyGroups } from '../../core/properties/groups.js';
import type { KafkaInput, KinesisInput } from '../../core/properties/input.js';
import type { FunctionKind } from '../functions/function.js';
import type { WindrowProps } from '../props/props.js';
import { dataOptionsOf } from './data-options.js';
import { type LocatedJournal, locateJournal } from './journal.js';
import { type LocatedOutput, locateOutput } from './outputs.js';
import { type LocatedStream, locateStream, requireSameRegion } from './stream.js';
import { type LocatedTable, locateTable } from './table.js';

/** The table, inputs and outputs that the property groups refer to. */
export interface Resources {
  readonly table: LocatedTable;
  readonly journal: LocatedJournal | undefined;
  readonly streams: readonly LocatedStream<KinesisInput>[];
  readonly topics: readonly KafkaInput[];
  readonly outputs: readonly LocatedOutput[];
  /** The groups to deploy. */
  readonly groups: PropertyGroups;
}

export function locateResources(scope: Construct, application: Application, props: WindrowProps): Resources {
  const options = dataOptionsOf(props);
  const table = locateTable(groupScope(scope, application.table.id), application, props);
  const journal = locateJournal(groupScope(scope, application.table.id), application, options);
  const streams = application.inputs
    .filter((input) => input.kind === 'kinesis')
    .map((input) => {
      const given = input.id === 'InputStream0' ? props.stream : undefined;
      const pairs = application.groups[input.id] ?? {};
      const stream = locateStream(groupScope(scope, input.id), input, { pairs, given, ...options });
      requireSameRegion(groupScope(scope, input.id), stream);
      // The watermark must start where the mapping does, and a stream that is created is read from its first record.
      if (!stream.created || input.start.type !== 'AT_TIMESTAMP') return stream;
      const { group = {} } = mergeGroups(
        { group: stream.pairs },
        { group: { 'source.init.position': 'TRIM_HORIZON' } },
      );
      return { ...stream, pairs: group };
    });
  const outputs = application.outputs.map((output) =>
    locateOutput(groupScope(scope, output.id), output, application, props),
  );
  const resolved = [table, ...streams, ...outputs].map(({ settings, pairs }) => [settings.id, pairs]);
  return {
    table,
    journal,
    streams,
    topics: application.inputs.filter((input) => input.kind === 'kafka'),
    outputs,
    groups: mergeGroups(
      { ...application.groups, ...Object.fromEntries(resolved) },
      journal ? { [table.settings.id]: { journal: journal.location } } : {},
    ),
  };
}

/**
 * The functions that write to an output. This goes by what is deployed and not by the jobs, because jobs can be added
 * in SSM, and stopped ones still have results to send.
 */
export function writersOf({ settings }: LocatedOutput, { journal, groups }: Resources): FunctionKind[] {
  if (settings.emit === 'final') return ['emit'];
  // A flush sends its job's updates. Where no job is left, a `records` output takes stopped jobs' last final windows.
  const takesResults = settings.emit === 'updates' || !Object.keys(groups).some((id) => id.startsWith(JOB_PREFIX));
  return journal && takesResults ? ['aggregate', 'emit'] : ['aggregate'];
}

/** A group's resources are scoped by the group's id, so that adding another group changes no logical id. */
export function groupScope(scope: Construct, id: string): Construct {
  return scope.node.tryFindChild(id) ?? new Construct(scope, id);
}
