import { digest } from '../../core/support/hash.js';
import type { Outcome } from '../aws/send-batches.js';
import { type Connector, type Message, textOf } from './connector.js';

/** What SQS and SNS have in common. */

const SAFE_BYTES = 256 * 1024;
/** The attributes count towards a message's size. */
const ATTRIBUTE_BYTES = 200;
/** These blame the sender, and yet say nothing about the message: it goes through once the target is mended. */
const NOT_ITS_FAULT = /KMS|Throttl|Access|Authoriz|Security|MissingParameter|NotFound|NonExistent/i;

interface Entry {
  readonly Id: string;
  readonly MessageAttributes: Record<string, { DataType: 'String'; StringValue: string }>;
  readonly MessageGroupId?: string;
  readonly MessageDeduplicationId?: string;
}

interface Reply {
  readonly Successful?: readonly { readonly Id?: string }[];
  readonly Failed?: readonly { Id?: string; Code?: string; Message?: string; SenderFault?: boolean }[];
}

/** `address` says whether the queue or topic is FIFO. `call` makes the request, and gets each entry's body beside it. */
export function messagingDestination(
  address: string,
  mostBytes: number,
  call: (entries: readonly { readonly entry: Entry; readonly body: string }[]) => Promise<Reply>,
): Omit<Connector, 'check'> {
  const isFifo = address.endsWith('.fifo');
  return {
    limits: { requestEntries: 10, requestBytes: SAFE_BYTES, requestsAtOnce: 16, safeBytes: SAFE_BYTES, mostBytes },
    bytesOf: (message) => Buffer.byteLength(bodyOf(message)) + ATTRIBUTE_BYTES,
    groupOf: isFifo ? groupOf : undefined,
    async send(messages) {
      const reply = await call(
        messages.map((message, index) => ({ entry: entryOf(message, index, isFifo), body: bodyOf(message) })),
      );
      return messages.map((_, index) => outcomeOf(reply, String(index)));
    },
  };
}

/** SQS takes only XML's characters. JSON has escaped all the others but these two. */
function bodyOf(message: Message): string {
  return textOf(message).replaceAll('\ufffe', '\\ufffe').replaceAll('\uffff', '\\uffff');
}

/** A group's id is 1 to 128 characters of ASCII, with no space. */
function groupOf({ partitionKey }: Message): string {
  return /^[!-~]{1,128}$/.test(partitionKey) ? partitionKey : digest(partitionKey).toString('hex');
}

function entryOf(message: Message, index: number, isFifo: boolean): Entry {
  const { job, id, version } = message;
  const attributes = Object.entries({ job, id, version }).map(
    ([name, StringValue]) => [name, { DataType: 'String', StringValue }] as const,
  );
  return {
    Id: String(index),
    MessageAttributes: Object.fromEntries(attributes),
    ...(isFifo && { MessageGroupId: groupOf(message), MessageDeduplicationId: id }),
  };
}

function outcomeOf({ Successful = [], Failed = [] }: Reply, id: string): Outcome {
  if (Successful.some(({ Id }) => Id === id)) return 'through';
  const { Code = 'no answer', Message = '', SenderFault } = Failed.find(({ Id }) => Id === id) ?? {};
  if (!SenderFault || NOT_ITS_FAULT.test(Code)) return { failedWith: Code };
  return { kind: 'bad-value', reason: `the output refuses it: ${Code} ${Message}`.trim() };
}
