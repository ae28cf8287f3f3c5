// npm run bench -- [--scale 0.005] [--sections a,b] [--tables a,b] [--peers a,b] [--publish]. See docs/benchmark.md.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import { regionsOf, targetsOf, writePage } from './page.js';
import { OUT } from './processes.js';
import { SECTIONS } from './sections/index.js';
import { TABLES } from './tables.js';

function refuse(message) {
  console.error(message);
  process.exit(2);
}

const { values } = parseArgs({
  options: {
    scale: { type: 'string', default: '1' },
    sections: { type: 'string' },
    tables: { type: 'string' },
    peers: { type: 'string' },
    publish: { type: 'boolean' },
  },
});

function chosen(option, known) {
  if (values[option] === 'none') return [];
  const names = values[option]?.split(',') ?? known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`--${option} takes ${known.join(', ')} or none, not "${unknown}".`);
  return known.filter((name) => names.includes(name));
}

const scale = Number(values.scale);
if (!(scale >= 0.001 && scale <= 1)) refuse(`--scale must be from 0.001 to 1, not "${values.scale}".`);
if (values.publish && scale !== 1) refuse('Only a run at full scale can be published. Leave out --scale.');
const sections = chosen('sections', Object.keys(SECTIONS));
const context = {
  scale,
  rowsOf: (rows) => Math.round(rows * scale),
  tables: chosen('tables', Object.keys(TABLES)),
  peers: chosen('peers', ['spark', 'sklearn', 'glum', 'lightgbm', 'xgboost']),
};

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()} and ${Math.round(totalmem() / 2 ** 30)} GB of memory`;
const software = `${process.platform} ${process.arch}, Node ${process.versions.node}, shardfit ${version}`;
const machine = `on ${new Date().toISOString().slice(0, 10)} with ${hardware} (${software})`;

// Earlier results at this scale stay until they are measured again, so that one section can be redone alone.
const folder = join(OUT, scale === 1 ? 'results' : `results-${scale}`);
const file = join(folder, 'results.json');
mkdirSync(folder, { recursive: true });
const results = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};

const failed = [];
for (const name of sections) {
  console.error(`${SECTIONS[name].title}…`);
  try {
    await SECTIONS[name].measure(context, (key, figures) => {
      results[name] = { machine, kept: { ...results[name]?.kept, [key]: figures } };
      writeFileSync(`${file}.new`, `${JSON.stringify(results, null, 2)}\n`);
      renameSync(`${file}.new`, file);
    });
  } catch (error) {
    failed.push(name);
    console.error(error.message);
  }
}

const { chart, ...regions } = regionsOf(results);
console.log([...Object.values(regions), targetsOf(results)].join('\n\n'));
if (scale !== 1) console.log(`\nThis was ${scale} of the full size, at which the targets mean little.`);
writePage(results, folder);
console.log(`\nThe results, the page and the chart are in ${relative('.', folder)}.`);

if (failed.length > 0) {
  console.error(`Some sections failed, so nothing is published. Try them again with --sections ${failed}.`);
  process.exitCode = 1;
} else if (values.publish) {
  // Sections that share a part of the page are published together, or not at all.
  const shared = Object.keys(SECTIONS).filter((name) => !SECTIONS[name].region);
  const missing = shared.filter((name) => !results[name]);
  if (missing.length > 0 && missing.length < shared.length)
    refuse(`Nothing is published, as there are no results for --sections ${missing}.`);
  writePage(results, 'docs');
}
