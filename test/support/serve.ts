import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Answers each request on loopback with the text that `answer` gives, until the test ends. Gives its endpoint. */
export async function serve(answer) {
  const server = createServer(async (request, response) => response.end(await answer(request)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}
