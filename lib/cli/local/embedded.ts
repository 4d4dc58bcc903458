import { once } from 'node:events';
import type { Server } from 'node:http';

export interface Emulator {
  readonly endpoint: string;
  stop(): Promise<void>;
}

/** Starts a DynamoDB emulator in this process, in memory and on loopback. Port 0 picks a free port. */
export async function startDynalite(port: number = 0): Promise<Emulator> {
  const { default: dynalite } = await import('dynalite');
  return listen(dynalite({ createTableMs: 0 }), port);
}

export async function startKinesalite(port: number = 0): Promise<Emulator> {
  const { default: kinesalite } = await import('kinesalite');
  return listen(kinesalite({ createStreamMs: 0, updateStreamMs: 0, shardLimit: 10_000 }), port);
}

async function listen(server: Server, port: number): Promise<Emulator> {
  // Otherwise the server closes an idle socket just as a busy client reuses it.
  server.keepAliveTimeout = 0;
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = server.address();
  if (!address || typeof address === 'string') throw new Error('The embedded server has no TCP port.');
  return {
    endpoint: `http://127.0.0.1:${address.port}`,
    stop: () =>
      new Promise((resolve) => {
        server.closeAllConnections();
        server.close(() => resolve());
      }),
  };
}
