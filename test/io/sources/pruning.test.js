import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { preparePass } from '../../../lib/engine/passes/prepared-pass.js';
import { fromRows, LogisticRegression, Pipeline, read, VectorAssembler } from '../../../lib/index.js';
import { bytesOf, fixture, folderWith, resolve } from './parquet-support.js';

const COUNT = { op: 'tap', name: 'rows', aggregate: 'count', inputs: [] };
const filter = (expression) => ({ op: 'filter', expression, seed: 0 });
const derive = (name, expression) => ({ op: 'withColumn', name, expression, seed: 0 });
/** The same rows, by way of a derived column, of which nothing is known beforehand. */
const opaque = (expression) => [derive('keep', expression), filter('keep')];

async function run({ schema, shards }, steps) {
  const pass = await preparePass({ schema, steps: [...steps, COUNT] });
  const { partials, bytesRead } = (await Promise.all(shards.map(pass.map))).reduce(pass.merge);
  return { rows: partials.rows, bytesRead };
}

test('statistics skip row groups, and never a row that the filter keeps', async () => {
  const snapshot = await resolve(folderWith({ 'p=01/a': bytesOf('statistics.parquet') }));
  const numbers = ['-1', '0', '2', '0.1', '0.2F', '5e-1', '4294967295', '9007199254740993', 'NULL', "'2'"];
  const times = ['1970-01-01', '1970-01-01 00:00:00.000001', '1969-12-31 23:59:59.999'].map((text) => `'${text}'`);
  const literals = {
    ...Object.fromEntries(['n', 'big', 'u', 'x', 'f', 'dec'].map((name) => [name, numbers])),
    t: ["''", "'c'", "'é'", "'\uff21'", "'😀'"],
    flag: ['true', 'false'],
    day: ["'2024-01-03'", "DATE'2024-01-01'", "'2024-01-01 12:00:00'", "TIMESTAMP'2024-01-01 12:00:00'"],
    ns: times,
    ms: times,
    p: ['1', '2', "'01'", "'1'"],
  };
  const atoms = Object.entries(literals).flatMap(([name, values]) => [
    `${name} IS NULL`,
    ...values.flatMap((value, at) => [
      ...['=', '<', '>'].map((operator) => `${name} ${operator} ${value}`),
      `${value} <= ${name}`,
      `${name} IN (${value}, ${values[0]})`,
      `${name} BETWEEN ${values.at(at - 1)} AND ${value}`,
    ]),
  ]);
  const atom = fc.constantFrom('flag', ...atoms);
  const pairs = fc.sample(fc.tuple(atom, fc.constantFrom(' AND ', ' OR '), atom), { seed: 1, numRuns: 60 });
  let skipped = 0;
  const texts = [...atoms, ...pairs.map((parts) => parts.join(''))].flatMap((it) => [it, `NOT (${it})`]);
  for (const text of fc.sample(fc.noBias(fc.constantFrom(...texts)), { seed: 1, numRuns: 400 })) {
    const [pruned, whole] = await Promise.all([run(snapshot, [filter(text)]), run(snapshot, opaque(text))]);
    assert.equal(pruned.rows, whole.rows, text);
    if (pruned.bytesRead < whole.bytesRead) skipped++;
  }
  assert.ok(skipped > 100, `only ${skipped} filters skipped anything`);
});

test('a replaced column is not judged by its statistics, nor a filter that follows a tap', async () => {
  const snapshot = await resolve(fixture('statistics.parquet'));
  assert.equal((await run(snapshot, [derive('ID', 'id + 100'), filter('id >= 100')])).rows, 12);
  const [late, whole] = [await run(snapshot, [COUNT, filter('id = 0')]), await run(snapshot, opaque('id = 0'))];
  assert.deepEqual(late, whole);
});

test('a partition that is ruled out costs no bytes, and its damage does not matter', async () => {
  const noise = bytesOf('noise.parquet');
  const alone = await run(await resolve(folderWith({ 'd=2024-01-01/a': noise })), [filter('a < 1e9')]);
  const all = await resolve(folderWith({ 'd=2024-01-01/a': noise, 'd=2023-01-01/a': noise, 'd=2022-01-01/a': 'junk' }));
  assert.deepEqual(await run(all, [filter('year(d) = 2024'), filter('a < 1e9')]), alone);
  assert.deepEqual(await run(all, [filter("a < 1e9 AND d > '2023-06-01'")]), alone);
  await assert.rejects(run(all, []), { code: 'INVALID_FILE', message: /2022-01-01.a: it is not a Parquet file/ });
});

test('skipping changes neither a split nor a model', async () => {
  const file = bytesOf('statistics.parquet');
  const data = read.parquet(folderWith(Object.fromEntries(Array.from({ length: 30 }, (_, p) => [`p=${p}/a`, file]))));
  const stages = [new VectorAssembler({ inputCols: ['id', 'p'], outputCol: 'features' }), new LogisticRegression()];
  const fit = async (text) => {
    const [train] = data.filter(text).withColumn('label', '(id + p) % 2').randomSplit([0.7, 0.3], { seed: 1 });
    const path = join(folderWith({}), 'model.json');
    await (await new Pipeline({ stages }).fit(train)).save(path);
    return [await train.select('id', 'p').collect(), readFileSync(path, 'utf8')];
  };
  const [pruned, whole] = [await fit('p > 4 AND id > 3'), await fit('p + 0 > 4 AND id + 0 > 3')];
  assert.match(pruned[1], /coefficientMatrix/);
  assert.deepEqual(pruned, whole);
});

test("a ruled-out partition's footers are not read, and none is ruled out by a column of another meaning", async () => {
  const folder = folderWith({});
  const write = (part, row) => fromRows([row]).write.parquet(join(folder, `part=${part}`, 'a.parquet'));
  await Promise.all([write(1, { x: 'text', Part: 2 }), write(2, { x: 5, Part: 1 }), write(3, { x: 6, Part: 3 })]);
  const data = read.parquet(folder);
  await assert.rejects(data.select('x').collect(), { code: 'COLUMN_UNREADABLE' });
  const xs = async (narrowed) => (await narrowed.select('x').collect()).map(({ x }) => x);
  assert.deepEqual(await xs(data.filter('part > 1 AND x < 6')), [5]);
  assert.deepEqual(await xs(data.withColumn('next', 'part + 1').filter('next = 4')), [6]);
  assert.deepEqual(await xs(data.filter('part > 9')), []);
  assert.deepEqual(await data.filter('Part = 1').select('part').collect(), [{ part: 2 }]);
  for (const left of [data.drop('part'), data.select('Part')])
    assert.deepEqual(await left.filter('part = 1').select('Part').collect(), [{ Part: 1 }]);
  assert.equal(await data.drop('Part').withColumn('part', 'rand(1) + 7').filter('part > 5').count(), 3);
});
