import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { bundleOptions } from './bundle-options.mjs';
import { lazyBuiltins } from './lazy-builtins.mjs';
import { lazyConnectors } from './lazy-connectors.mjs';
import { lazyPackages } from './lazy-packages.mjs';
import { lazySdkParts } from './lazy-sdk-parts.mjs';

const noSignIn = './scripts/no-sign-in.mjs';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: ['ignore', 2, 2] });
// Loaded file by file, the command line takes four times as long to start. It is not minified, for its stack traces.
await build({
  ...bundleOptions,
  minify: false,
  entryPoints: ['bin/windrow.ts'],
  outdir: 'dist/bin',
  splitting: true,
  // The emulators find their own files at run time.
  external: ['dynalite', 'kinesalite'],
});
chmodSync('dist/bin/windrow.js', 0o755);

rmSync('dist/functions', { recursive: true });
await Promise.all(readdirSync('functions').map(bundleFunction));

function bundleFunction(name) {
  return build({
    ...bundleOptions,
    // Signing in through a browser has no place on Lambda, and would be parsed at every cold start.
    alias: { '@aws-sdk/credential-provider-sso': noSignIn, '@aws-sdk/credential-provider-login': noSignIn },
    plugins: [lazyPackages, lazyConnectors, lazySdkParts, lazyBuiltins],
    entryPoints: [`functions/${name}/index.ts`],
    outfile: `dist/functions/${name}/index.mjs`,
  });
}
