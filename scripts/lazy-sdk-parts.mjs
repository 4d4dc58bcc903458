import { pack } from './pack.mjs';

/** The SDK loads these with `import()`: for credentials that are not in the environment, and for event streams. */
const PACKAGES = [
  '@aws-sdk/credential-provider-http',
  '@aws-sdk/credential-provider-ini',
  '@aws-sdk/credential-provider-process',
  '@aws-sdk/credential-provider-web-identity',
  '@smithy/credential-provider-imds',
  '@smithy/core/event-streams',
];
/**
 * Windrow loads these with `import()`, for a role and for `flush`. A pack has its own copy of all that they import, so
 * they must share no class or state with the rest of Windrow.
 */
const OWN_MODULES = {
  './providers.js': './lib/cloud/aws/providers.ts',
  './s3-segments.js': './lib/cloud/journal/s3-segments.ts',
};
/** Pairs of what `import()` is given and where that is. */
const PARTS = [...PACKAGES.map((name) => [name, name]), ...Object.entries(OWN_MODULES)];

/**
 * Packs these parts together, because they have most of their code in common. Left in the bundle they would be parsed at
 * every cold start, and esbuild would wrap all that they import, which is most of the SDK, in functions that are slow to load.
 */
export const lazySdkParts = {
  name: 'lazy-sdk-parts',
  setup(bundle) {
    bundle.onResolve({ filter: /./ }, ({ path, kind, namespace }) => {
      if (namespace === 'sdk-part') return { path, namespace: 'sdk-pack' };
      const index = kind === 'dynamic-import' ? PARTS.findIndex(([imported]) => imported === path) : -1;
      return index < 0 ? undefined : { path: `part${index}`, namespace: 'sdk-part' };
    });
    bundle.onLoad({ filter: /./, namespace: 'sdk-part' }, ({ path }) => ({
      contents: `module.exports = require('pack').${path};`,
    }));
    bundle.onLoad({ filter: /./, namespace: 'sdk-pack' }, async () => {
      const entry = PARTS.map(([, source], index) => `export * as part${index} from '${source}';`).join('\n');
      return { contents: `module.exports = ${await pack('sdk-parts', entry, bundle.initialOptions)};` };
    });
  },
};
