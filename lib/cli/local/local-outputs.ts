import { isLoopback } from '../../cloud/aws/config.js';
import { type Connector, textOf } from '../../cloud/connectors/connector.js';
import { type OpenConnector, openConnector } from '../../cloud/connectors/open.js';
import type { MessageTarget } from '../../core/properties/target.js';
import { isListening } from './emulator-pool.js';

/** Told what an output other than a Kinesis stream has been given. */
export type ShowOutput = (id: string, lines: readonly string[]) => Promise<void>;

/** The port for discarding, where nothing listens. It marks an output that is only shown, and keeps any other tool from reaching the real one. */
const NOWHERE = 'http://127.0.0.1:9';

/** No emulator is embedded for queues, topics, buses or Firehose. One is used only if the output's own group names it. */
export async function localEndpointOf(
  { connection: { endpoint } }: MessageTarget,
  useEndpoints: boolean,
): Promise<string> {
  return useEndpoints && endpoint && isLoopback(endpoint) && (await isListening(endpoint)) ? endpoint : NOWHERE;
}

/** Connectors that show what they are given, and pass it on only to an emulator on this machine. */
export function localConnectors(show: ShowOutput): OpenConnector {
  return async (target) => {
    const connector = await openConnector(target);
    const { endpoint } = target.connection;
    const emulated = isLoopback(endpoint) && endpoint !== NOWHERE ? connector : undefined;
    // A stream is shown by reading it.
    if (emulated && target.connector === 'kinesis') return connector;
    const send: Connector['send'] = async (messages) => {
      const outcomes = (await emulated?.send(messages)) ?? messages.map(() => 'through' as const);
      await show(target.id, messages.filter((_, index) => outcomes[index] === 'through').map(textOf));
      return outcomes;
    };
    const { limits, groupOf } = connector;
    return {
      limits,
      groupOf,
      send,
      bytesOf: (message) => connector.bytesOf(message),
      check: async (textColumns) => emulated?.check(textColumns),
      prepare: async () => emulated?.prepare?.(),
    };
  };
}
