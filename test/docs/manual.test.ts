import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { parseProperties } from '../../lib/core/properties/document.js';
import { useFolder, windrow } from '../support/cli.js';

// The TypeScript examples are compiled against the installed package, by `npm run test:package`.
const PAGES = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((name) => `docs/${name}`)];
const textOf = (page) => readFileSync(page, 'utf8');
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
const commandsOf = (page) =>
  blocksOf(page, 'sh').flatMap((block) => block.replaceAll('\\\n', '').match(/^npx windrow .*/gm) ?? []);

test.each(PAGES.flatMap((page) => blocksOf(page, 'yaml').map((yaml) => [page, yaml])))(
  'the properties in %s are valid',
  (page, yaml) => {
    expect(readApplication(parseProperties(yaml, page)).warnings).toEqual([]);
  },
);

describe.each(PAGES.filter((page) => commandsOf(page).length > 0))('%s', (page) => {
  const folder = useFolder();

  test('its commands run or, if they need a stack or a running service, have only real options', async () => {
    for (const name of ['config', 'test', 'node_modules']) symlinkSync(resolve(name), join(folder.path, name));
    for (const line of commandsOf(page)) {
      if (/--stack|debug|windrow dev/.test(line)) {
        const { stdout: help } = await windrow([line.split(' ')[2], '--help']);
        expect(
          line.match(/--[a-z-]+/g).filter((flag) => !help.includes(`${flag} `)),
          line,
        ).toEqual([]);
      } else {
        const [command, outputFile] = line.replace('npx windrow ', '').split(' > ');
        // No shell runs the line, so it must not need one.
        expect(command).toMatch(/^[\w ./:=-]+$/);
        const { code, stdout, stderr } = await windrow(command.split(/ +/), { cwd: folder.path });
        expect(code, `${line}\n${stderr}`).toBe(0);
        if (outputFile) folder.write(outputFile, stdout);
      }
    }
  });
});

test('every link leads to a page and a heading', () => {
  const anchorsOf = (page) =>
    textOf(page)
      .match(/(?<=^#+ ).*/gm)
      .map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const links = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(([link, path, anchor]) => ({
      link,
      anchor,
      target: path ? join(dirname(page), path) : page,
    })),
  );
  expect(links.length).toBeGreaterThan(30);
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))),
  ).toEqual([]);
});

test('the folders of lib/ import one way, in the order that the architecture gives', () => {
  const table = textOf('docs/architecture.md').split('| In `lib/` |')[1].split('\n\n')[0];
  const order = [...table.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, names]) => names.match(/[\w/]+/g));
  const rankOf = (path) => order.findIndex((folder) => path.startsWith(`${folder}/`));
  const files = readdirSync('lib', { recursive: true }).filter(
    (file) => file.endsWith('.ts') && file.includes('/') && !file.startsWith('first-release/'),
  );
  expect(files.filter((file) => rankOf(file) < 0)).toEqual([]);
  expect(new Set(files.map(rankOf)).size).toBe(order.length);

  const targetOf = (file, path) => {
    if (path.startsWith('.')) return join(dirname(file), path);
    if (/^(aws-cdk-lib|constructs)/.test(path)) return 'infra/';
    return path.startsWith('@aws-sdk/') ? 'cloud/telemetry/' : file;
  };
  const imports = files.flatMap((file) =>
    (textOf(`lib/${file}`).match(/(?<=from ')[^']+/g) ?? []).map((path) => ({ file, path })),
  );
  expect(imports.filter(({ file, path }) => rankOf(targetOf(file, path)) > rankOf(file))).toEqual([]);
});

/** The files of lib/ that one imports, types included. */
const importsOf = (file) =>
  (textOf(file).match(/(?<=from ')\.[^']+(?=\.js')/g) ?? []).map((path) => `${join(dirname(file), path)}.ts`);

test('no file of lib/ leads back to itself, and none of core leads to cloud', () => {
  const files = readdirSync('lib', { recursive: true }).flatMap((file) => (file.endsWith('.ts') ? `lib/${file}` : []));
  const imports = new Map(files.map((file) => [file, importsOf(file)]));
  for (const file of files) {
    const reached = new Set(imports.get(file));
    for (const each of reached) for (const next of imports.get(each)) reached.add(next);
    const isWrong = (other) => other === file || (file.startsWith('lib/core/') && other.startsWith('lib/cloud/'));
    expect([...reached].filter(isWrong), file).toEqual([]);
  }
  expect([...imports.values()].flat().length).toBeGreaterThan(1000);
});
