import { promisify } from 'node:util';
import { brotliCompress, constants } from 'node:zlib';
import { build } from 'esbuild';

/** The functions' bundles share most of their packs. */
const packs = new Map();

/**
 * Gives an expression that evaluates to the exports of `entry`, a module's source. That module and all that it imports
 * are held in it as compressed text, which is compiled when the expression runs. Nothing that a user wrote is
 * ever packed.
 */
export async function pack(name, entry, buildOptions) {
  if (!packs.has(entry)) packs.set(entry, compress(entry, buildOptions));
  return `(() => {
    const source = require('node:zlib').brotliDecompressSync(Buffer.from('${await packs.get(entry)}', 'base64'));
    const inner = { exports: {} };
    require('node:vm').compileFunction(source.toString(), ['module', 'require'], { filename: '${name}' })(inner, require);
    return inner.exports;
  })()`;
}

async function compress(entry, { alias, mainFields, platform, target }) {
  const { outputFiles } = await build({
    stdin: { contents: entry, resolveDir: '.' },
    ...{ alias, mainFields, platform, target },
    bundle: true,
    minify: true,
    format: 'cjs',
    // Code that is compiled from text has `require`, but no `import()`.
    supported: { 'dynamic-import': false },
    write: false,
  });
  const params = { [constants.BROTLI_PARAM_QUALITY]: 9 };
  return (await promisify(brotliCompress)(outputFiles[0].contents, { params })).toString('base64');
}
