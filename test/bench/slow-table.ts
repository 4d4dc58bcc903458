import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { storedBy } from './support.js';

/** Speaks enough of DynamoDB to take every write after 5 ms. An emulator would be the slowest part. */
const LATENCY_MS = 5;
let catalog;

createServer({ keepAliveTimeout: 0 }, async (request, response) => {
  const input = JSON.parse(await text(request));
  if (input.Item?.sk.S === 'catalog') catalog = input.Item;
  const reply = {
    Item: input.Key?.sk.S === 'catalog' ? catalog : undefined,
    Attributes: input.ReturnValues && storedBy(input),
  };
  setTimeout(
    () => response.setHeader('content-type', 'application/x-amz-json-1.0').end(JSON.stringify(reply)),
    LATENCY_MS,
  );
}).listen(Number(process.argv[2]), '127.0.0.1');
