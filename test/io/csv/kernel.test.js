// The kernel, and the shortcuts that rest on it, are held to the plain code that reads text.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CellBlock } from '../../../lib/io/csv/cell-block.js';
import { RowSieve } from '../../../lib/io/csv/file.js';
import { borrowKernel } from '../../../lib/io/csv/kernel.js';
import { ProfileFeeder } from '../../../lib/io/csv/profile-feeder.js';
import { splitRecords } from '../../../lib/io/csv/records.js';
import { CannotScan, Scanner } from '../../../lib/io/csv/scanner.js';
import { isMoment, printsBack, UNSHAPED } from '../../../lib/io/csv/shapes.js';
import { Profile } from '../../../lib/io/csv/type-inference.js';
import { parseMoment } from '../../../lib/io/csv/values.js';
import { seeded } from '../../support/random.js';

const random = seeded(7);
const below = (limit) => Math.floor(random() * limit);
const pick = (items) => items[below(items.length)];
const some = (length, make) => Array.from({ length }, (_, at) => make(at));
const digits = (length) => some(length, () => below(10)).join('');
const pair = (limit) => String(below(limit)).padStart(2, '0');
const kernel = borrowKernel();
const entry = { path: 'a.csv' };

function blockOf(cells) {
  const block = new CellBlock(kernel, 1);
  for (const [at, cell] of cells.entries()) block.append({ cells: [cell], line: at + 1 });
  return block;
}

function outcomeOf(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof CannotScan || error.code === 'INVALID_FILE') return 'refused';
    throw error;
  }
}

test('wherever the bytes are cut, the scanner gives the rows and lines that the records do', () => {
  const BITS = ['', 'a', 'é', '😀', ' ', '\t', '\u00a0', '\u2003', '\\', '\\N', 'x'.repeat(29), 'y'.repeat(70)];
  let read = 0;
  for (let round = 0; round < 3000; round++) {
    const [delimiter, quote, width] = [pick([',', '\t', ' ', '\x01']), pick(['"', '"', "'", '\0']), 1 + below(3)];
    const mark = quote === '\0' ? '"' : quote;
    const quoted = () =>
      mark + some(below(4), () => pick([...BITS, delimiter, '\n', '\r\n', mark + mark])).join('') + mark;
    const bare = () => some(below(3), () => pick(BITS).replace(delimiter, '')).join('');
    const odd = () => pick([` ${quoted()}`, `${quoted()} `, `a${mark}`, mark, `\\${mark}`, delimiter, '\n']);
    const row = () => some(width, () => (random() < 0.04 ? odd : pick([quoted, bare]))()).join(delimiter);
    const header = row();
    const lines = [header, ...some(below(6), () => (random() < 0.1 ? header : row()))];
    const text = lines.map((line) => line + pick(['\n', '\r\n', '\r'])).join('') + pick(['', row()]);
    const names = some(width > 1 && random() < 0.1 ? width - 1 : width, String);
    const layout = { delimiter, quote, hasEscapes: random() < 0.3, header: random() < 0.7, names, width };
    const options = { blankRows: pick(['skip', 'keep']) };

    const expected = outcomeOf(() => {
      const sieve = new RowSieve({ entry, layout }, options);
      const { records } = splitRecords(text.replace(/\r\n?/g, '\n'), layout, 1, true);
      if (records.some(({ isMalformed }) => isMalformed)) return 'refused';
      return [sieve.rowsAmong(records).map(({ line, cells }) => [line, cells.slice(0, names.length)]), sieve.tally];
    });
    const found = outcomeOf(() => {
      const sieve = new RowSieve({ entry, layout }, options);
      const scanner = new Scanner(kernel, layout, sieve, 0);
      const bytes = Buffer.from(text);
      const size = pick([1, 2, 7, 1000]);
      for (let at = 0; at < bytes.length; at += size)
        assert.ok(scanner.push(bytes.subarray(at, at + size)).next().done);
      const [block] = scanner.end();
      const cellsOf = (at) => names.map((_, column) => block.cell(at, column));
      return [some(block?.length ?? 0, (at) => [block.lineOf(at), cellsOf(at)]), sieve.tally];
    });
    assert.deepEqual(found, expected, JSON.stringify({ text, layout, options }));
    read += Number(found !== 'refused');
  }
  assert.ok(read > 1000);
});

const double = () => (random() - 0.5) * 10 ** (below(100) - 50);
/** Halfway between two doubles, or next to it. */
const tie = () => `${(2n ** 53n + BigInt(2 * below(1e9) + 1)) * 10n + BigInt(below(3) - 1)}`.replace(/.$/, '.$&');
const NUMBERS = [
  () => String(double()),
  () => double().toExponential(below(19)),
  () => `${digits(1 + below(9))}.${digits(1 + below(10))}`,
  () => digits(1 + below(18)),
];

test('numbers are rounded as Number rounds them', () => {
  for (const make of [...NUMBERS, tie]) {
    const cells = some(4096, make);
    const { shapes, values } = blockOf(cells).scalars(0);
    for (const [at, cell] of cells.entries()) {
      if (shapes[at] === UNSHAPED) continue;
      assert.equal(values[at], Number(cell), cell);
      const significant = cell.replace(/e.*|\D/g, '').replace(/^0+/, '');
      if (!printsBack(shapes[at]) || significant === '') continue;
      const printed = [values[at].toExponential(significant.length - 1), values[at].toExponential()];
      const digitsOf = (text) => text.replace(/e.*|\D/g, '').replace(/0+$/, '');
      assert.ok(printed.map(digitsOf).includes(digitsOf(significant)), cell);
    }
    assert.ok(shapes.filter((shape) => shape !== UNSHAPED).length > 2000);
  }
});

const date = () => `${1650 + 50 * below(14) + below(5)}-${pair(14)}-${pair(33)}`;
const time = () => `${pick('T ')}${pair(25)}:${pair(61)}${pick(['', `:${pair(61)}`, `:00.${digits(below(11))}`])}`;
const moment = () => date() + pick(['', time(), time() + pick(['Z', '+02', '-0530', '+01:30', '+1', ' x'])]);

test('a moment is the one that its text gives', () => {
  const cells = some(4096, moment);
  const { shapes, values } = blockOf(cells).scalars(0);
  for (const [at, cell] of cells.entries()) {
    if (!isMoment(shapes[at])) continue;
    const { seconds, micros } = parseMoment(cell, 'dmy');
    assert.equal(values[at], 1e6 * seconds + micros, cell);
  }
  assert.ok(shapes.filter(isMoment).length > 1000);
});

test('a column is settled as if every cell had been looked at', () => {
  const KINDS = [
    ...NUMBERS,
    moment,
    () => `${below(50)}`,
    () => (random() * 30).toFixed(pick([0, 1, 2])),
    () => (random() * 2000).toFixed(3).replace('.', pick(['.', ','])),
    () => `${below(9)}${pick(['e', 'E', 'e0', 'e+'])}${below(2)}`,
    () => pick(['true', 'false']),
    () => pick(['', 'NA', '#DIV/0!', '2147483648', '-0', '9223372036854775808', 'word']),
  ];
  for (let round = 0; round < 150; round++) {
    const options = {
      boundFor: pick(['parquet', 'parquet', undefined]),
      nullValues: pick([undefined, undefined, ['7']]),
    };
    const declared = pick([undefined, undefined, undefined, 'boolean', 'long']);
    const file = { entry, layout: { delimiter: pick(',;') } };
    const [plain, fed] = some(2, () => new Profile('x', options, declared));
    const feeder = new ProfileFeeder(fed, 0, file, options.nullValues);
    const [usual, other] = [pick(KINDS), pick(KINDS)];
    for (let blocks = 0; blocks < 3; blocks++) {
      const share = pick([0, 0, 0.01, 0.5, 1]);
      const cells = some(150, () => (random() < share ? other : usual)());
      for (const [at, cell] of cells.entries()) plain.add(cell, at + 1, file, UNSHAPED);
      feeder.feed(blockOf(cells));
    }
    assert.deepEqual(fed.settle(undefined, false), plain.settle(undefined, false));
    if (!plain.isText) assert.deepEqual(fed.findings().numbers, plain.findings().numbers);
  }
});
