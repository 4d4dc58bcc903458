import {
  DescribeEventBusCommand,
  EventBridgeClient,
  PutEventsCommand,
  type PutEventsResultEntry,
} from '@aws-sdk/client-eventbridge';
import { isNamed } from '../../core/support/errors.js';
import type { ClientConfig } from '../aws/config.js';
import { isTransient } from '../aws/retry.js';
import type { Outcome } from '../aws/send-batches.js';
import { type Connector, textOf } from './connector.js';

/** The API's model says 256 KB, and the guide 1 MB. */
const [SAFE_BYTES, MOST_BYTES] = [256_000, 1024 * 1024];
/** The source, the type and the resources count towards an event's size. */
const ENVELOPE_BYTES = 200;
const LOOK_FOR_BUS_EVERY_MS = 10_000;

export function eventBridgeConnector(EventBusName: string, config: ClientConfig): Connector {
  const client = new EventBridgeClient(config);
  const check = async (): Promise<void> => {
    await client.send(new DescribeEventBusCommand({ Name: EventBusName }));
  };

  let lookedMs = -Infinity;

  return {
    limits: {
      requestEntries: 10,
      requestBytes: SAFE_BYTES,
      requestsAtOnce: 16,
      safeBytes: SAFE_BYTES,
      mostBytes: MOST_BYTES,
    },
    bytesOf: ({ data }) => data.length + ENVELOPE_BYTES,
    check,
    /** EventBridge answers that events for a deleted bus went through. Another account may not let its bus be described. */
    async prepare() {
      if (Math.abs(Date.now() - lookedMs) < LOOK_FOR_BUS_EVERY_MS) return;
      await check().catch((error: unknown) => {
        if (isNamed(error, 'ResourceNotFoundException') || isTransient(error)) throw error;
      });
      lookedMs = Date.now();
    },
    async send(messages) {
      const Entries = messages.map((message) => ({
        EventBusName,
        Source: 'windrow',
        DetailType: message.job,
        Detail: textOf(message),
        Resources: [`windrow:id:${message.id}`, `windrow:version:${message.version}`],
      }));
      return ((await client.send(new PutEventsCommand({ Entries }))).Entries ?? []).map(outcomeOf);
    },
  };
}

/** Other codes are passing, or are about permissions, which can be mended. */
function outcomeOf({ ErrorCode, ErrorMessage = '' }: PutEventsResultEntry): Outcome {
  if (!ErrorCode) return 'through';
  if (!['MalformedDetail', 'InvalidArgument'].includes(ErrorCode)) return { failedWith: ErrorCode };
  return { kind: 'bad-value', reason: `the output refuses it: ${ErrorCode} ${ErrorMessage}`.trim() };
}
