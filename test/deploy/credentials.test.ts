import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { useFolder } from '../support/cli.js';
import { serve } from '../support/serve.js';
import { startSts } from '../support/sts.js';
import { invoke, loopbackEnvironment } from './invoke.mjs';

// The SDK's code for credentials is packed into the bundles as text, so only a built function can show that it works.

const folder = useFolder();
const ROLE = 'arn:aws:iam::444455556666:role/writer';
const PROVIDER = 'aws.credentials.provider';
// The key's id stays, because without it a client for loopback is given dummy keys.
const NO_SECRET = { AWS_SECRET_ACCESS_KEY: undefined };

/** The access key that the emit function signs its first call to the table with. */
async function keyUsed(env, pairs) {
  const signatures = [];
  // An empty answer is a table that no handler has used.
  const endpoint = await serve(({ headers }) => signatures.push(headers.authorization) && '{}');
  const groups = { OutputTable0: { 'table.name': 'results', ...pairs }, 'Job.j': {} };
  const variables = {
    ...loopbackEnvironment(endpoint),
    AWS_ENDPOINT_URL_STS: (await startSts()).endpoint,
    HOME: folder.path,
    WINDROW_PROPERTIES: JSON.stringify(groups),
    ...env,
  };
  await invoke(resolve('dist/functions/emit'), variables, [{}]);
  return /Credential=(\w+)/.exec(signatures[0])[1];
}

test('a function assumes the role of its table', async () => {
  expect(await keyUsed({}, { [PROVIDER]: 'ASSUME_ROLE', [`${PROVIDER}.role.arn`]: ROLE })).toBe('ASSUMED1');
});

test("a function takes keys from its container's endpoint, as under SnapStart", async () => {
  const keys = { AccessKeyId: 'SERVED', SecretAccessKey: 's', Token: 't', Expiration: '2999-01-01T00:00:00Z' };
  const AWS_CONTAINER_CREDENTIALS_FULL_URI = await serve(() => JSON.stringify(keys));
  expect(await keyUsed({ ...NO_SECRET, AWS_CONTAINER_CREDENTIALS_FULL_URI })).toBe('SERVED');
});

test('a function takes keys from a profile', async () => {
  const file = folder.write('keys', '[default]\naws_access_key_id = FILED\naws_secret_access_key = s\n');
  expect(await keyUsed({ ...NO_SECRET, AWS_SHARED_CREDENTIALS_FILE: file })).toBe('FILED');
});

test('a function exchanges a web identity token for keys', async () => {
  const AWS_WEB_IDENTITY_TOKEN_FILE = folder.write('token', 'token');
  expect(await keyUsed({ ...NO_SECRET, AWS_WEB_IDENTITY_TOKEN_FILE, AWS_ROLE_ARN: ROLE })).toBe('ASSUMED1');
});
