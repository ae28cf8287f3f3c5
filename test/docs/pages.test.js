// Holds the docs to the code.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { test } from 'node:test';
import { generatedFiles } from '../../scripts/reference.js';
import { scratchFolder } from '../support/design.js';

const read = (path) => readFileSync(path, 'utf8');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(/(?:<!-- (from|printed by) (\S+) -->\n\n?)?```(\w+)\n([\s\S]*?)```/g)].map(
    ([, kind, file, language, text]) => ({ page, kind, file, language, text }),
  ),
);

test('generated files are current: npm run generate', () => {
  for (const [path, text] of Object.entries(generatedFiles())) assert.ok(read(path) === text, path);
});

test('every program in the docs is taken from a file', () => {
  const flat = (text) => text.replace(/^[ \t]+/gm, '');
  for (const { page, kind, file, language, text } of blocks) {
    if (kind === 'from')
      assert.ok(flat(read(file)).includes(flat(text)), `${page} no longer matches ${file}:\n${text}`);
    else assert.ok(!['js', 'ts', 'python'].includes(language), `${page} has a program from no file:\n${text}`);
  }
});

test('the scripts that the docs quote run, and print what the docs say', () => {
  const folder = scratchFolder();
  for (const file of new Set(blocks.flatMap(({ file }) => (file?.endsWith('.js') ? file : [])))) {
    const printed = execFileSync(process.execPath, [resolve(file)], { cwd: folder, encoding: 'utf8' });
    for (const { page, text } of blocks.filter((block) => block.kind === 'printed by' && block.file === file)) {
      assert.ok(printed.includes(text), `${page} says that ${file} prints:\n${text}\nbut it prints:\n${printed}`);
    }
  }
});

test('every shardfit command in the docs has only flags that exist', () => {
  const lines = blocks.flatMap(({ language, text }) => (language === 'sh' ? text.split('\n') : []));
  const helps = new Map();
  for (const [line, command] of lines.flatMap((line) =>
    [line.match(/^(?:npx )?shardfit ([a-z-]+).*/) ?? []].filter((match) => match.length),
  )) {
    if (!helps.has(command))
      helps.set(command, execFileSync(process.execPath, ['dist/cli.js', 'help', command], { encoding: 'utf8' }));
    for (const flag of line.match(/--[a-z-]+/g) ?? []) assert.match(helps.get(command), new RegExp(`${flag}\\b`), line);
  }
  assert.ok(helps.size > 3);
});

test('no fence of code is longer than three marks, which one of three would not close', () => {
  for (const page of pages) assert.doesNotMatch(read(page), /^`{4}/m, page);
});

test('every link leads somewhere, and the README leads to every page', () => {
  for (const page of pages) {
    for (const [, target] of read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g))
      assert.ok(existsSync(join(dirname(page), target)), `${page}: ${target}`);
    assert.ok(page === 'README.md' || read('README.md').includes(`(${page})`), `the README lacks ${page}`);
  }
});

test('every link to a section finds its heading', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of pages) {
    for (const [, file, section] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#([^)]+)\)/g)) {
      const headings = read(file ? join(dirname(page), file) : page).match(/(?<=^#+ ).+/gm);
      assert.ok(headings.map(anchor).includes(section), `${page}: ${file}#${section}`);
    }
  }
});

test('no page depends on a folder beside the checkout', () => {
  for (const page of pages) assert.ok(!read(page).includes('../shared'), page);
});

test('docs/errors.md has every code, and no other', () => {
  const codes = (text, pattern) => [...new Set(text.match(pattern))].sort();
  assert.deepEqual(
    codes(read('docs/errors.md'), /(?<=\| `)[A-Z_]+(?=` +\|)/g),
    codes(read('lib/core/errors.ts'), /(?<=')[A-Z_]{5,}(?=')/g),
  );
});
