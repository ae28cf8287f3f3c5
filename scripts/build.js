// Bundles the package and its Lambda functions into dist/. It does nothing if no source has changed.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import './build-kernels.js';

const FUNCTIONS = ['plan', 'map', 'reduce', 'publish', 'trigger', 'deployed', 'score'];
const DECODES_PARQUET = ['plan', 'map', 'reduce'];
const WASM = 'node_modules/parquet-wasm/node/parquet_wasm_bg.wasm';
const STAMP = '.sources';

function filesIn(folder) {
  const paths = fs.readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => fs.statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** The same on every platform, whatever its separators and line ends. */
function hashOf(paths) {
  const hash = createHash('sha256');
  for (const path of paths.map((path) => path.replaceAll('\\', '/')).sort()) {
    hash.update(`${path}\0${fs.readFileSync(path, 'utf8').replaceAll('\r\n', '\n')}\0`);
  }
  return hash.digest('hex').slice(0, 12);
}

async function bundle(outdir, buildName) {
  const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };
  const define = { SHARDFIT_BUILD: JSON.stringify(buildName) };
  // To import CommonJS, Node runs a lexer whose memory grows. That slows every typed array in the thread.
  const alias = {
    'fastest-levenshtein': './node_modules/fastest-levenshtein/esm/mod.js',
    papaparse: './node_modules/papaparse/papaparse.js',
  };
  // The entry points share chunks, so that a process holds one copy of each class.
  await build({
    ...common,
    entryPoints: {
      index: 'lib/index.ts',
      cli: 'lib/cli/main.ts',
      worker: 'lib/engine/threads/worker.ts',
      cdk: 'infra/index.ts',
      app: 'infra/app.ts',
    },
    outdir,
    splitting: true,
    format: 'esm',
    packages: 'external',
    alias,
    define,
  });
  await build({
    ...common,
    entryPoints: { runtime: 'lib/runtime.ts' },
    outdir,
    platform: 'browser',
    target: 'es2023',
    format: 'esm',
    minify: true,
    alias,
  });
  // Each function holds its own SDK, so that it runs the version that was tested. Names stay, for stack traces.
  await build({
    ...common,
    entryPoints: {
      ...Object.fromEntries(FUNCTIONS.map((name) => [`${name}/index`, `functions/${name}.ts`])),
      'map/worker': 'lib/engine/threads/worker.ts',
    },
    outdir: join(outdir, 'functions'),
    format: 'cjs',
    mainFields: ['module', 'main'],
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    banner: { js: `'use strict';const moduleUrl = require('node:url').pathToFileURL(__filename).href;` },
    define: { ...define, 'import.meta.url': 'moduleUrl' },
  });
  for (const name of FUNCTIONS) {
    const folder = join(outdir, 'functions', name);
    fs.writeFileSync(join(folder, 'package.json'), '{ "type": "commonjs" }\n');
    if (DECODES_PARQUET.includes(name)) fs.copyFileSync(WASM, join(folder, 'parquet_wasm_bg.wasm'));
  }
  const tsc = ['node_modules/typescript/bin/tsc', '--noCheck', '--outDir', join(outdir, 'types')];
  execFileSync(process.execPath, tsc, { stdio: 'inherit' });
}

/** File by file and chunks first, so that a program which starts meanwhile finds all that it imports. */
function install(from, to) {
  const isChunk = (name) => /-[A-Z0-9]{8}\.js$/.test(name);
  const names = filesIn(from).map((path) => relative(from, path));
  for (const name of names.sort((a, b) => isChunk(b) - isChunk(a))) {
    fs.mkdirSync(dirname(join(to, name)), { recursive: true });
    fs.renameSync(join(from, name), join(to, name));
  }
  for (const path of filesIn(to)) if (!names.includes(relative(to, path))) fs.rmSync(path, { force: true });
}

const { version } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const buildName = `${version}+${hashOf(['lib', 'functions'].flatMap(filesIn))}`;
const settings = ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/build.js'].filter(fs.existsSync);
const stamp = `${buildName} ${hashOf([...filesIn('infra'), ...settings])}\n`;

if (!fs.existsSync(join('dist', STAMP)) || fs.readFileSync(join('dist', STAMP), 'utf8') !== stamp) {
  fs.mkdirSync('out', { recursive: true });
  const staging = fs.mkdtempSync(join('out', 'build-'));
  try {
    await bundle(staging, buildName);
    install(staging, 'dist');
    fs.writeFileSync(join('dist', STAMP), stamp);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}
