import { pack } from './pack.mjs';

/** The SDK loads these with `import()`: for credentials that are not in the environment, and for event streams. */
const PARTS = [
  '@aws-sdk/credential-provider-http',
  '@aws-sdk/credential-provider-ini',
  '@aws-sdk/credential-provider-process',
  '@aws-sdk/credential-provider-web-identity',
  '@smithy/credential-provider-imds',
  '@smithy/core/event-streams',
];

/**
 * Packs these parts, in one pack because they have most of their code in common. Left in the bundle they would be parsed
 * at every cold start, and esbuild would wrap all that they import, which is most of the SDK, in functions that are slow to load.
 */
export const lazySdkParts = {
  name: 'lazy-sdk-parts',
  setup(bundle) {
    bundle.onResolve({ filter: /^@(aws-sdk|smithy)\// }, ({ path, kind }) =>
      kind === 'dynamic-import' && PARTS.includes(path) ? { path, namespace: 'sdk-part' } : undefined,
    );
    bundle.onLoad({ filter: /./, namespace: 'sdk-part' }, ({ path }) => ({
      contents: `module.exports = require('all').part${PARTS.indexOf(path)};`,
    }));

    bundle.onResolve({ filter: /^all$/, namespace: 'sdk-part' }, ({ path }) => ({ path, namespace: 'sdk-parts' }));
    bundle.onLoad({ filter: /./, namespace: 'sdk-parts' }, async () => {
      const entry = PARTS.map((part, index) => `export * as part${index} from '${part}';`).join('\n');
      return { contents: `module.exports = ${await pack('sdk-parts', entry, bundle.initialOptions)};` };
    });
  },
};
