/** Slow to load, and seldom used on Lambda. From Node 22 on, importing `node:http` also loads all of `fetch`. */
const LAZY = /^node:(child_process|http|http2)$/;

/** Loads these modules of Node when one of their exports is first used, in the way that `lazyPackages` does. */
export const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(bundle) {
    bundle.onResolve({ filter: LAZY }, ({ path, namespace }) =>
      namespace === 'builtin' ? { external: true } : { path, namespace: 'builtin', sideEffects: false },
    );
    bundle.onLoad({ filter: /./, namespace: 'builtin' }, async ({ path }) => {
      const names = Object.keys(await import(path)).filter((name) => name !== 'default');
      const getters = names.map((name) => `get ${name}() { return require('${path}').${name}; }`);
      return { contents: `module.exports = { ${getters} };` };
    });
  },
};
