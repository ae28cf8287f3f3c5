// Columns and labels that invite a wrong choice.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { exportSpark, importSpark } from '../../../lib/index.js';
import { draft, path } from './support.js';

const x = (_, u) => u;
const dayOf = (at) => new Date(Date.UTC(2023, 0, 1 + at)).toISOString().slice(0, 10);
const normal = (more) => Math.sqrt(-2 * Math.log(1 - more())) * Math.cos(2 * Math.PI * more());

test('the penalty is tuned on log loss, so noise cannot flatten the probabilities', async () => {
  const plan = (_, u) => `p${Math.floor(7 * u)}`;
  const y = (at, u, v) => +(v < (plan(at, u) > 'p4' ? 0.9 : 0.1));
  const { model, report } = await (await draft(1000, { plan, age: (at) => 20 + ((at * 37) % 50), y })).run();
  const [high, low] = ['p6', 'p0'].map((plan) => model.predict({ plan, age: 45 }).probability[1]);
  assert.ok(high > 0.8 && low < 0.2, `${high} ${low}`);
  assert.deepEqual([report.tuning.metricName, report.metricName], ['logLoss', 'areaUnderROC']);
});

for (const usual of [0, 100]) {
  test(`in a column that is nearly always ${usual}, being anything else counts`, async () => {
    const refund = (_, u, __, more) => usual + (u < 0.04 ? (usual ? -1 : 1) * Math.exp(2.5 * normal(more)) : 0);
    const model = await (await draft(5000, { refund, y: (_, u, v) => +(v < (u < 0.04 ? 0.75 : 0.02)) })).fit();
    const [none, some] = [0, usual ? -0.5 : 0.5].map((more) => model.predict({ refund: usual + more }).probability[1]);
    assert.ok(none < 0.04 && some > 0.6, `${none} ${some}`);
  });
}

test('indices and long serial numbers are dropped, and large amounts and times are not', async () => {
  const { of } = await draft(500, {
    __index_level_0__: (at) => 3 * (at % 400),
    'Unnamed: 0': (at) => 3 * at,
    parcel: (at) => 5_263_011_000 + ((at * 7_919_777) % 999_999_937),
    revenue: (_, u) => Math.round(1e9 + 8e9 * u),
    cap: (_, __, v) => Math.round(1e9 / (v + 0.001)),
    created_at: (at) => 1_700_000_000 + ((at * 7919) % 100_003),
    y: (_, u, __, more) => u + more() - 1,
  });
  const kept = Object.keys(of).filter((name) => /^[a-z_]|^Un/.test(name) && of[name] !== 'dropped');
  assert.deepEqual(kept, ['revenue', 'cap', 'created_at']);
});

test('whole numbers that each have an effect of their own are categories too, for either learner', async () => {
  const effectOf = (key) => Math.sin(key * key);
  const [shop, clerk, age] = [(at) => at % 300, (_, u) => Math.floor(280 * u), (_, __, v) => Math.floor(400 * v)];
  const y = (at, u, v, more) => 1.5 * effectOf(shop(at)) + effectOf(clerk(at, u)) + 2 * v + more();
  const columns = { shop, clerk_id: clerk, age, batch_id: (at) => at % 307, y };
  for (const learner of ['linear', 'trees']) {
    const { choices, text } = await draft(2000, columns, { learner });
    const keys = choices.filter(({ reason }) => reason.startsWith('a key')).map(({ subject }) => subject);
    assert.deepEqual(keys, ['shop', 'clerk_id']);
    assert.match(text, /"StringIndexer", "inputCols": \[ "shop", "clerk_id" \]/);
  }
});

test('copies of rows are warned of, and rows that are alike by chance are not', async () => {
  const scattered = (step) => (at) => Math.sin(step * (at % 150));
  const copied = { a: scattered(1), b: scattered(2.3), c: scattered(7.1), y: scattered(3.7) };
  assert.match((await draft(300, copied)).warnings.join(), /\d\d% of the rows sampled are copies/);
  const few = { a: (at) => at % 5, b: (at) => at % 7, y: (at) => Math.sin((at % 5) * (at % 7)) };
  assert.deepEqual((await draft(300, few)).warnings, []);
});

test('columns that are joined by commas in one --drop get the flags to give', async () => {
  await assert.rejects(draft(5, { a: x, 'b c': x, y: x }, { drop: ['a,b c'] }), /Give --drop a --drop 'b c'$/);
});

test('classes that differ only in case are pointed out', async () => {
  const { choices } = await draft(30, { x, y: (at) => ['good', 'bad', 'Good'][at % 3] });
  assert.match(choices[0].reason, /"Good" and "good" count as different classes$/);
});

test("a spreadsheet's errors are gaps, and any other stray value is warned of", async () => {
  const spend = (stray) => (at, u) => (at % 100 === 3 ? stray : (1000 * u).toFixed(2));
  const { of, run, warnings } = await draft(300, { a: spend('#DIV/0!'), b: spend('n.v.'), y: (_, u, v) => u + v > 1 });
  assert.match(of.a, /^number/);
  assert.match(
    (await run()).report.warnings.join(),
    /"a" has a spreadsheet's error in 3 cells, such as "#DIV\/0!" at line 5/,
  );
  assert.deepEqual([of.b, warnings], [of.a, ['Column "b" is read as numbers, so "n.v." counts as a gap.']]);
  const many = await draft(300, { x, b: (at, u) => spend(`n${at}`)(at % 40, u), y: (_, u, v) => u + v > 1 });
  assert.match(many.warnings.join(), /"b" is dropped. It is text because "n3" at line 5/);
});

test('a label that is nearly a difference of columns is a leak, and a good fit is not', async () => {
  const [fare, tip] = [(_, u) => 5 + 40 * u * u, (at, u, v) => 0.2 * fare(at, u) * v + (at % 3)];
  const total = (at, u, v, more) =>
    at % 80 === 0 ? 900 * more() : fare(at, u) + tip(at, u, v) + Math.floor(4 * more()) / 2;
  const miles = (at, u, _, more) => fare(at, u) / 3 + more();
  assert.match(
    (await draft(1500, { miles, fare, total, y: tip })).warnings.join(),
    /together give.*--drop fare --drop total$/,
  );
  assert.deepEqual((await draft(1500, { miles, fare, y: tip })).warnings, []);
  const noisy = { a: x, b: (_, __, v) => v, y: (_, u, v, more) => u + v + 0.1 * normal(more) };
  assert.deepEqual((await draft(1500, noisy)).warnings, []);
});

test('a value between two that were seen scores between them', async () => {
  const ages = [1, 3, 7, 14, 28, 56, 90, 91, 100, 120, 180, 270, 360, 365];
  const y = (at, u) => 10 * Math.log(ages[at % 14]) + (at % 14 === 8 ? -9 : 0) + u + 100;
  const model = await (await draft(1000, { age: (at) => ages[at % 14], y })).fit();
  for (const three of [
    [3, 4, 7],
    [28, 50, 56],
    [91, 95, 100],
  ]) {
    const [a, b, c] = three.map((age) => model.predict({ age }).prediction);
    assert.ok((b - a) * (c - b) > 0, `${a} ${b} ${c}`);
  }
});

for (const learner of ['linear', 'trees']) {
  test(`${learner}: a positive, skewed label is never predicted below 0`, async () => {
    const prices = (_, u, v, more) => Math.exp(3 * u + 2 * v + 0.1 * normal(more));
    const claims = (_, u, v, more) => Math.max(0, 10 * (u + v - 1) + normal(more));
    for (const y of [prices, claims]) {
      const { model, report } = await (await draft(1500, { a: x, b: (_, __, v) => v, y }, { learner })).run();
      const predictions = [-50, 0, 0.1, 1, 50].map((value) => model.predict({ a: value, b: value }).prediction);
      assert.ok(predictions.every((value) => value >= 0 && value < 1e4) && report.metrics.r2 > 0.75, `${predictions}`);
    }
  });
}

test('a label that moves with a date points to --time, which then holds out the latest rows', async () => {
  const columns = { day: (at) => dayOf(at >> 2), x, y: (at, u) => 5 * Math.sin(at / 300) + u };
  assert.match((await draft(1200, columns)).warnings.join(), /moves with "day".*--time day$/);
  assert.deepEqual((await draft(1200, { ...columns, y: (_, u, v) => u + v })).warnings, []);
  const { warnings, text, run } = await draft(1200, columns, { time: 'day', learner: 'best' });
  assert.deepEqual([warnings, (await run()).report.time.cutoff], [[], dayOf(240)]);
  // The later months are new to the training rows.
  assert.doesNotMatch(text, /month\(/);
  const changed = await draft(
    1200,
    { ...columns, y: (at, u) => (at >= 960 ? u : columns.y(at, u)) },
    { time: 'day', learner: 'best' },
  );
  assert.equal(changed.text, text);
});

test('dates that are stored as text give their parts', async () => {
  const columns = { day: (at) => dayOf(at % 700), y: (at, u) => (at % 7 === 0 ? 9 : 0) + u - 5 };
  const { of, run } = await draft(1400, columns, { read: { header: true, types: { day: 'string' } } });
  assert.equal(of.day, 'date parts');
  assert.ok((await run()).report.metrics.r2 > 0.9);
});

test('a class that comes only late in the training rows stops the tuning, and not the fit', async () => {
  const columns = { day: (at) => dayOf(at), x, y: (at, u) => at > 500 && u > 0.5 };
  const { choices, fit } = await draft(800, columns, { time: 'day', learner: 'best' });
  assert.match(choices.find(({ subject }) => subject === 'Penalty').reason, /too few early rows/);
  assert.equal((await fit()).predict({ day: dayOf(640), x: 0.9 }).prediction, true);
});

test('a linear model with a floor goes to Spark and back', async () => {
  const claims = (_, u, v) => Math.max(0, 10 * (u + v - 1));
  const model = await (await draft(30, { a: x, b: (_, __, v) => v, y: claims })).fit();
  await exportSpark(model, `${path}.spark`);
  const { model: back } = await importSpark(`${path}.spark`);
  const rows = [0, 0.9].map((value) => ({ a: value, b: value }));
  const [ours, theirs] = [model, back].map((each) => rows.map((row) => each.predict(row).prediction));
  assert.ok(ours[0] === 0 && ours[1] > 1, `${ours}`);
  assert.deepEqual(theirs, ours);
});
