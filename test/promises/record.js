// Saves a model of each kind, a registry and a stack's template, as this release does:
// node --import ./test/support/register.js THIS NAME. Run it once for each release, and for each new stage. What it has written is never written again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { importSpark } from '../../lib/index.js';
import { pipelines, rows } from '../api/spark/pipelines.js';
import { fitHere, table } from '../api/spark/support.js';
import { FLIGHTS, jobFile, synth } from '../infra/synth.js';
import { scratchFolder } from '../support/design.js';

const root = resolve('test/fixtures/saved', process.argv[2]);
if (existsSync(root)) throw new Error(`${root} is a record of what users have. Give a new name.`);
mkdirSync(root, { recursive: true });

const models = { imported: (await importSpark('test/fixtures/spark-models/4.3.0/binary')).model };
for (const [name, { stages, outputs }] of Object.entries(pipelines)) if (outputs) models[name] = await fitHere(stages);
// Spark has no such stage.
models.scoredTerms = await fitHere([
  { type: 'Tokenizer', inputCol: 'note', outputCol: 'words' },
  { type: 'CountVectorizer', inputCol: 'words', outputCol: 'counts' },
  { type: 'TermScorer', inputCol: 'counts', outputCol: 'features' },
  { type: 'BoostedTreesClassifier', maxIter: 5, minInstancesPerNode: 2, earlyStoppingRounds: 3, refit: true },
]);
const scores = {};
for (const [name, model] of Object.entries(models)) {
  await model.save(join(root, 'models', `${name}.json`));
  scores[name] = rows.slice(0, 5).map((row) => model.predict(row));
}
writeFileSync(join(root, 'scores.json'), `${JSON.stringify({ rows: rows.slice(0, 5), scores })}\n`);

// Two versions, the second held back.
const work = scratchFolder();
await table.write.parquet(join(work, 'rows.parquet'));
for (const gate of [{}, { threshold: 0.999 }]) {
  writeFileSync(
    join(work, 'job.json'),
    JSON.stringify({ name: 'kept', data: 'rows.parquet', stages: pipelines.binary.stages.flat(), gate }),
  );
  execFileSync(process.execPath, ['dist/cli.js', 'fit', join(work, 'job.json'), '--registry', join(root, 'registry')]);
}
rmSync(join(root, 'registry/runs'), { recursive: true, force: true });
for (const name of readdirSync(join(root, 'registry'), { recursive: true })) {
  const path = join(root, 'registry', name);
  if (name.endsWith('.html')) rmSync(path);
  if (name.endsWith('run.json')) writeFileSync(path, readFileSync(path, 'utf8').replaceAll(work, '/data'));
}

const job = jobFile({ ...JSON.parse(readFileSync(FLIGHTS, 'utf8')), name: 'kept' });
writeFileSync(join(root, 'stack.template.json'), `${JSON.stringify(synth({ job, scoring: true }))}\n`);
