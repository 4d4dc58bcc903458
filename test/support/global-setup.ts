import { once } from 'node:events';
import { createServer } from 'node:http';
import { isInstalled, startDynamoDbLocal, startProcess } from './servers.js';

/** A test run is too short to repay Java's optimizing compiler or its parallel garbage collector. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

const STARTERS = {
  'dynamodb-local': () => startDynamoDbLocal(QUICK_START),
  async moto() {
    if (!isInstalled('moto_server', '--help')) return undefined;
    return startProcess('moto_server', (port) => ['--host', '127.0.0.1', '--port', port]);
  },
};

/**
 * Shares the servers that are slow to start among all test files. A test asks the launcher for a server's endpoint,
 * and the first request starts it, so that a run waits only for those that it needs.
 */
export default async function setup({ provide }) {
  const starting = new Map();
  const launcher = createServer(({ url }, response) => {
    const name = url.slice(1);
    if (!starting.has(name)) starting.set(name, STARTERS[name]());
    starting.get(name).then(
      (server) => response.end(server?.endpoint),
      (error) => response.writeHead(500).end(String(error)),
    );
  });
  await once(launcher.listen(0, '127.0.0.1'), 'listening');
  provide('launcher', `http://127.0.0.1:${launcher.address().port}`);
  provide('hasJava', isInstalled('java', '-version'));

  return async () => {
    launcher.close();
    for (const { value: server } of await Promise.allSettled(starting.values())) await server?.stop();
  };
}
