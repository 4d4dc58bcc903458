import { PutParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { readParameters } from '../../lib/cloud/runtime/parameters.js';
import { getApplicationProperties } from '../../lib/handler.js';
import { hasMoto, moto } from '../support/moto.js';

describe.skipIf(!hasMoto)('properties in SSM', () => {
  const put = (Name, Value) =>
    new SSMClient({ endpoint: moto.endpoint }).send(
      new PutParameterCommand({ Name, Value, Type: 'String', Overwrite: true }),
    );
  beforeAll(() => void vi.stubEnv('AWS_ENDPOINT_URL', moto.endpoint));

  test('groups are read over several pages, and an override wins unless it needs a deploy', async () => {
    for (let n = 0; n < 12; n++) await put(`/a/Job.j${n}`, '{"key":"k","stripes":2}');
    await put('/a/InputStream0', '{"flink.stream.initpos":"LATEST"}');
    await put('/a/Job.j3/key', 'other');
    await put('/a/InputStream0/format', 'text');
    await put('/a/InputStream0/source.init.position', 'TRIM_HORIZON');
    const { groups, ignored } = await readParameters('/a/');
    expect(Object.keys(groups).length).toBe(13);
    expect(groups['Job.j3']).toEqual({ key: 'other', stripes: '2' });
    expect(groups.InputStream0).toEqual({ 'flink.stream.initpos': 'LATEST', format: 'text' });
    expect(ignored).toMatchObject([{ key: 'source.init.position', advice: expect.stringContaining('needs a deploy') }]);
  });

  test('an unknown path is an error, not an empty application', async () => {
    await expect(readParameters('/nowhere')).rejects.toThrow('no parameters under /nowhere');
  });

  test("code reads the user's own groups, and keeps the last good ones", async () => {
    vi.stubEnv('WINDROW_PROPERTIES_PATH', '/b');
    vi.stubEnv('WINDROW_PROPERTIES_MAX_AGE', '0');
    await put('/b/Mine', '{"colour":"red"}');
    await put('/b/Mine/size', '9');
    expect(await getApplicationProperties()).toEqual({ Mine: { colour: 'red', size: '9' } });
    await put('/b/Mine', '{"colour":');
    await expect(readParameters('/b')).rejects.toThrow('/b/Mine is not valid JSON');
    expect(await getApplicationProperties()).toEqual({ Mine: { colour: 'red', size: '9' } });
  });
});
