import { text } from 'node:stream/consumers';
import { serve } from './serve.js';

/** Stands in for STS, and keeps its requests. The first is given the key `ASSUMED1`, which lasts an hour. */
export async function startSts() {
  const requests = [];
  const endpoint = await serve(async (request) => {
    const parameters = Object.fromEntries(new URLSearchParams(await text(request)));
    requests.push(parameters);
    const keys = `<AccessKeyId>ASSUMED${requests.length}</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>`;
    const expiry = `<Expiration>${new Date(Date.now() + 3_600_000).toISOString()}</Expiration>`;
    const { Action } = parameters;
    return `<${Action}Response><${Action}Result><Credentials>${keys}${expiry}</Credentials></${Action}Result></${Action}Response>`;
  });
  return { endpoint, requests };
}
