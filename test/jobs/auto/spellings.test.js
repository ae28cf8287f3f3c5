// Times and amounts that are stored as something else.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rowsToBatches } from '../../../lib/api/dataset/from-rows.js';
import { resolveSource } from '../../../lib/io/sources/index.js';
import { profileParsed } from '../../../lib/jobs/auto/parsed-columns.js';
import { draft, options } from './support.js';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const dateOf = (at) => new Date(Date.UTC(2023, 0, 1 + at));
const partsOf = (at) => [dateOf(at).getUTCFullYear(), dateOf(at).getUTCMonth() + 1, dateOf(at).getUTCDate()];
const spelt = (write) => (at) => write(...partsOf(at));
const grouped = (at) => (37 * at + 0.5).toLocaleString('en-US', { minimumFractionDigits: 2 });

/** What each column that is parsed holds in the sample, beside the row's number. */
async function parse(columns, wishes = {}) {
  const all = { at: (at) => at, ...columns };
  const rows = Array.from({ length: 200 }, (_, at) =>
    Object.fromEntries(Object.entries(all).map(([name, of]) => [name, of(at)])),
  );
  const snapshot = await resolveSource({ kind: 'memory', ...rowsToBatches(rows) });
  const [label, ...fields] = snapshot.schema;
  const { profile, parsed, warnings } = await profileParsed(
    snapshot,
    { label, fields },
    { typed: [], ...wishes },
    options,
  );
  const valuesOf = (name) => {
    const column = profile.columns.find(({ field }) => field.name === name);
    return [...(column.time?.days ?? column.values)];
  };
  const values = Object.fromEntries(parsed.map(({ source, name }) => [source, valuesOf(name)]));
  return { rows: [...profile.label.values], values, parsed, warnings };
}

test('each spelling of a day gives that day', async () => {
  const columns = {
    iso: (at) => dateOf(at).toISOString(),
    monthFirst: spelt((y, m, d) => `${m}/${d}/${y}`),
    dayFirst: spelt((y, m, d) => `${d}/${m}/${y} 12:00 AM`),
    dotted: spelt((y, m, d) => `${d}.${m}.${y}`),
    named: spelt((y, m, d) => `${MONTHS[m - 1]} ${d}, ${y}`),
    digits: spelt((y, m, d) => y * 1e4 + m * 100 + d),
    created_at: (at) => dateOf(at) / 1000,
    date: (at) => +dateOf(at),
  };
  const { rows, values, warnings } = await parse(columns);
  const days = rows.map((at) => dateOf(at) / 864e5);
  assert.deepEqual([values, warnings], [Object.fromEntries(Object.keys(columns).map((name) => [name, days])), []]);
});

test('each spelling of an amount gives that amount', async () => {
  const columns = {
    dollars: (at) => `$${grouped(at)}`,
    euros: (at) => `${grouped(at).replace(/[,.]/g, (mark) => (mark === ',' ? '.' : ','))} €`,
    share: (at) => `${37 * at + 0.5}%`,
    weight: (at) => `${37 * at + 0.5} kg`,
    bare: (at) => String(37 * at + 0.5),
  };
  const { rows, values } = await parse({
    ...columns,
    loss: (at) => (at % 2 ? `($${grouped(at)})` : `-$${grouped(at)}`),
  });
  const amounts = rows.map((at) => 37 * at + 0.5);
  const expected = Object.fromEntries(Object.keys(columns).map((name) => [name, amounts]));
  assert.deepEqual(values, { ...expected, loss: amounts.map((amount) => -amount) });
});

test('codes, doubtful days, large amounts and columns of a given type stay as they are', async () => {
  const columns = {
    padded: (at) => String(at).padStart(3, '0'),
    place: (at) => String(90_000 + at),
    shop_id: (at) => String(7 * at),
    phone: (at) => String(10 ** 9 * at),
    diagnosis: (at) => (at % 20 === 0 ? `V${at}` : `${at}.5`),
    seat: (at) => `${at}${'AB'[at % 2]}`,
    few: (at) => `${at % 5} months`,
    doubtful: (at) => `${1 + (at % 12)}/${1 + (at % 11)}/2020`,
    revenue: (at) => 1.7e9 + at,
    lifetime_value: (at) => 1.7e9 + at,
    given: (at) => `${at}.5`,
  };
  assert.deepEqual((await parse(columns, { typed: ['Given'] })).values, {});
});

test('a stray value is a gap, in the sample or outside it', async () => {
  const { rows } = await parse({});
  const [sampled, heldOut] = [rows[0], [...Array(200).keys()].find((at) => !rows.includes(at))];
  const costs = (stray) => ({ cost: (at) => (at === stray ? 'ask' : `$${at}`) });
  const [inside, outside, clean] = await Promise.all([sampled, heldOut, -1].map((at) => parse(costs(at))));
  assert.deepEqual(inside.values.cost, rows.with(0, Number.NaN));
  assert.match(inside.warnings.join(), /"cost" is read as numbers, so "ask" counts as a gap/);
  assert.match(outside.warnings.join(), /"cost" that is spelt unlike the rest/);
  assert.doesNotMatch(clean.parsed[0].expression, /try_/);
});

test("a job parses its label and its time, and its model takes the data's own rows", async () => {
  const day = spelt((y, m, d) => `${MONTHS[m - 1]} ${d} ${y}`);
  const columns = { day, size: (_, u) => `${(50 * u).toFixed(1)} kg`, y: (_, u) => `$${(100 + 500 * u).toFixed(2)}` };
  const read = { header: true, types: { day: 'string' } };
  const { of, warnings, run } = await draft(200, columns, { read, time: 'day' });
  const { model, report } = await run();
  assert.deepEqual([of['Label "y"'], of.day, report.time.cutoff], ['regression', 'date parts', '2023-06-10']);
  assert.match(warnings.join(), /add --drop size$/);
  assert.ok(Math.abs(model.predict({ day: day(170), size: '20 kg' }).prediction - 300) < 1);
  await assert.rejects(draft(200, columns, { read, time: 'size' }), /--time names "size", whose text is not plainly/);
});
