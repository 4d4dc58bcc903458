import { sharedEndpoint } from './stores.js';

/** The run's shared moto, for SSM and S3. Each file uses parameters and buckets of its own. */
export const moto = { endpoint: await sharedEndpoint('moto') };

export const hasMoto = Boolean(moto.endpoint);
if (!hasMoto) console.warn('Skipping the tests on SSM and S3, which need: pip install "moto[server]"');
