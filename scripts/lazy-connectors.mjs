import { relative, resolve } from 'node:path';
import { pack } from './pack.mjs';

/** Packs each connector that is loaded with `import()` by itself, so that an output compiles no other service's client. */
export const lazyConnectors = {
  name: 'lazy-connectors',
  setup(bundle) {
    bundle.onResolve({ filter: /^\.\/\w+\.js$/ }, ({ path, kind, resolveDir }) => {
      if (kind !== 'dynamic-import' || resolveDir !== resolve('lib/cloud/connectors')) return undefined;
      return { path: relative('.', resolve(resolveDir, path)), namespace: 'connector' };
    });
    bundle.onLoad({ filter: /./, namespace: 'connector' }, async ({ path }) => ({
      contents: `module.exports = ${await pack(path, `export * from './${path}';`, bundle.initialOptions)};`,
    }));
  },
};
