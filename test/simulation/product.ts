import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

/** All that the simulation knows of Windrow. `WINDROW_CHECKOUT` names another checkout to take it from. */
const root = resolve(process.env.WINDROW_CHECKOUT ?? '.');
// Release 0.1 has no folder `cloud`.
const load = (path) => import([`${root}/lib/cloud/${path}.ts`, `${root}/lib/${path}.ts`].find(existsSync));

export const { createAggregateHandler } = await load('runtime/aggregate-handler');
export const { createEmitHandler } = await load('runtime/emit-handler');
export const { PropertySource } = await load('runtime/property-source');
export const { Reader } = await load('reader');
export const { createTable } = await load('store/setup');
export const { openTable } = await load('store/table');

// Release 0.1 has none of these.
const loadIfThere = (path) => (existsSync(`${root}/lib/${path}.ts`) ? import(`${root}/lib/${path}.ts`) : {});
export const { compileJob } = await loadIfThere('core/properties/job');
export const { readApplication, readTableOnly } = await loadIfThere('core/properties/application');
export const { runBackfill } = await loadIfThere('cloud/backfill/backfill');
export const { liveJournal } = await loadIfThere('cloud/journal/journal');

// Nor has release 0.2 this.
export const { openConnector } = await loadIfThere('cloud/connectors/open');

// As the emit function's bundle does. Otherwise each look at an empty shard waits for a timeout, on the real clock.
(await loadIfThere('cloud/aws/kinesalite')).supportKinesalite?.();

/** The class that every SDK client extends, in that checkout's own copy of the SDK. */
export const SdkClient = createRequire(`${root}/package.json`)('@aws-sdk/client-dynamodb').__Client;
