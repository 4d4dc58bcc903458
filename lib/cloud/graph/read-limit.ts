import type { DynamoDBClient, ServiceOutputTypes } from '@aws-sdk/client-dynamodb';
import { OutOfTimeError } from '../aws/budget.js';
import { Table } from '../store/table.js';

export interface Limits {
  readonly untilMs: number;
  readonly calls: number;
  readonly items: number;
}

/** For a read that is given up for what it would cost. Unlike one that is late, it would be given up every time. */
export class TooMuchToReadError extends OutOfTimeError {}

/** Wraps a table so that any code which reads it stops at a deadline, or at a number of calls or items. */
export class ReadLimit {
  /** Past a limit, its calls throw `OutOfTimeError`. So does a call that is still waiting when time is up. */
  readonly table: Table;
  /** Whether some read has been given up. */
  isReached = false;
  /** Whether that was for lack of time. */
  isLate = false;
  private calls = 0;
  private items = 0;

  constructor(
    { name, client }: Table,
    private readonly limits: Limits,
  ) {
    // The wrapper shares the client's open connections. Middleware would instead limit every user of that client.
    const limited: DynamoDBClient = Object.create(client, {
      send: { value: (command: Parameters<DynamoDBClient['send']>[0]) => this.guard(() => client.send(command)) },
    });
    this.table = new Table(name, limited);
  }

  /** What `read` gives, or undefined if it ran into a limit. */
  async attempt<T>(read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof OutOfTimeError)) throw error;
      this.isReached = true;
      this.isLate ||= !(error instanceof TooMuchToReadError);
      return undefined;
    }
  }

  private async guard(send: () => Promise<ServiceOutputTypes>): Promise<ServiceOutputTypes> {
    const { untilMs, calls, items } = this.limits;
    if (++this.calls > calls || this.items >= items) throw new TooMuchToReadError();
    const reply = await withDeadline(untilMs, send);
    this.items += itemsReadFor(reply);
    return reply;
  }
}

/** Throws `OutOfTimeError` unless the work is done by then. The work is not cancelled; its result is ignored. */
export async function withDeadline<T>(untilMs: number, work: () => Promise<T>): Promise<T> {
  if (Date.now() >= untilMs) throw new OutOfTimeError();
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new OutOfTimeError()), untilMs - Date.now());
  });
  try {
    return await Promise.race([work(), late]);
  } finally {
    clearTimeout(timer);
  }
}

function itemsReadFor(reply: ServiceOutputTypes): number {
  if ('ScannedCount' in reply) return reply.ScannedCount ?? 0;
  return 'Responses' in reply ? Object.values(reply.Responses ?? {}).flat().length : 1;
}
