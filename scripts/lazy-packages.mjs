import { readFile } from 'node:fs/promises';
import { pack } from './pack.mjs';

/** Large, and needed by few jobs: for SQL patterns, CSV or zstd records, and properties that are not in SSM. */
const LAZY = /^(re2js|csv-parse\/sync|js-yaml|fzstd)$/;

/**
 * Even code that never runs is parsed at every cold start, and a bundle must stay one file. So these packages go into
 * it packed, and are compiled when one of their exports is first used.
 */
export const lazyPackages = {
  name: 'lazy-packages',
  setup(bundle) {
    bundle.onResolve({ filter: LAZY }, async ({ path, importer }) => {
      const names = await importedNames(importer, path);
      const pluginData = { name: path, names };
      return { path: `${path} (${names})`, namespace: 'lazy', sideEffects: false, pluginData };
    });
    bundle.onLoad({ filter: /./, namespace: 'lazy' }, async ({ pluginData: { name, names } }) => {
      const packed = await pack(name, `export { ${names} } from '${name}';`, bundle.initialOptions);
      return { contents: loaderOf(names, packed) };
    });
  },
};

/** Only these are packed, so the rest of the package is shaken out. */
async function importedNames(importer, name) {
  const statement = new RegExp(String.raw`^import \{([^}]+)\} from '${name}'`, 'm');
  const [, list] = statement.exec(await readFile(importer, 'utf8')) ?? [];
  if (!list) throw new Error(`${importer} must use ${name} through one import { … }, as it is loaded lazily.`);
  return list
    .split(',')
    .map((entry) => entry.trim().split(' ')[0])
    .filter((word) => word && word !== 'type');
}

/** It is CommonJS, because esbuild then reads each export where it is used, and so a getter can wait until then. */
function loaderOf(names, packed) {
  return `let loaded;
    const load = () => (loaded ??= ${packed});
    module.exports = { ${names.map((name) => `get ${name}() { return load().${name}; }`)} };`;
}
