import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LONE_ROW } from '../../../lib/core/columns/batch.js';
import { BATCH_ROWS, numberColumn, vectorColumn } from '../../../lib/core/columns/column.js';
import { uniformOfRows } from '../../../lib/core/columns/random.js';
import {
  checkSyntax,
  compileExpression,
  needsSeed,
  quoteName,
  referencedColumns,
} from '../../../lib/core/sql/index.js';
import { evaluate, evaluator, rowsOf, tableOf, textsOf } from './support.js';

const table = tableOf({ i: ['int', ['6', '0', null]], s: ['string', ['1', 'x\x1b', null]] });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const noColumns = (length) => ({ columns: new Map(), length });

test('a syntax error points at its place', () => {
  const message = 'Expected a value but found "*". At position 5:\n  a + * b\n      ^';
  assert.throws(() => checkSyntax('a + * b'), { code: 'SQL_SYNTAX', message });
  assert.throws(() => checkSyntax('a > 1 && a < 3'), { message: /Join conditions with AND/ });
  for (const text of ['', 'a b', '`a', 'a NOT', 'CASE END', 'a; b', 'x => x', 5]) {
    assert.throws(() => checkSyntax(text), { code: 'SQL_SYNTAX' }, String(text));
  }
});

test('misspelt functions, columns and types get a suggestion', () => {
  assert.throws(() => evaluate('coalese(1)'), /Did you mean "coalesce"/);
  assert.throws(() => evaluate('ii + 1', table), /Did you mean "i"/);
  assert.throws(() => evaluate('CAST(1 AS dubble)'), /Did you mean "double"/);
  assert.throws(() => evaluate('constructor(1)'), { code: 'SQL_UNKNOWN_FUNCTION' });
});

test("a row's error names the expression, the value, the place and the cure", () => {
  assert.throws(() => evaluate('12 / i', table), {
    message: 'In "12 / i": 12.0 / 0.0 divides by zero in row 2 of data/a.parquet. Use try_divide to get null instead.',
  });
  assert.throws(
    () => evaluate('int(s)', table),
    /Cannot cast "x\\u001b" to int in row 2 of data\/a.parquet. Use try_cast/,
  );
  const run = compileExpression('int(s)', table.schema).kernel();
  assert.throws(() => run([textsOf(['x'])], { length: 1, origin: LONE_ROW }), /to int\. Use try_cast/);
});

test('any name can be quoted, and a dotted name is one flat column', () => {
  for (const name of [
    'age',
    'a.b',
    'a b',
    'a`b',
    'null',
    'Case',
    'in',
    'date',
    '1',
    '1d',
    '',
    '__proto__',
    'é',
    'a\\',
  ]) {
    const schema = [{ name, type: 'int' }];
    assert.deepEqual(compileExpression(`${quoteName(name)} + 1`, schema).inputs, [name]);
    assert.equal(compileExpression(quoteName(name), schema).copies, schema[0]);
  }
  assert.equal(quoteName('age_2'), 'age_2');
  assert.deepEqual(referencedColumns('a.b + f(C, `d e`) * C'), ['a.b', 'C', 'd e']);
  assert.deepEqual(compileExpression('A.b * a.b', [{ name: 'a.b', type: 'int' }]).inputs, ['a.b']);
});

test('a vector can be copied or tested for null, and nothing else', () => {
  const schema = [{ name: 'v', type: 'vector' }];
  const vector = vectorColumn(0, [], [], null, Uint8Array.of(1, 0));
  assert.equal(compileExpression('v', schema).kernel()([vector], rowsOf(2)), vector);
  assert.deepEqual(evaluate('v IS NULL', { schema, columns: new Map([['v', vector]]), length: 2 }), ['false', 'true']);
  assert.throws(() => compileExpression('v + 1', schema), /"v" is a vector/);
});

test('rand depends on its seed and the row alone', () => {
  const expected = new Float64Array(10);
  uniformOfRows('rand:42')(rowsOf(10), expected);
  assert.deepEqual(evaluator('rand(42)', [])(noColumns(4), 6).map(Number), [...expected.slice(6)]);
  const draw = (text, seed) => evaluator(text, [], seed)(noColumns(3));
  assert.deepEqual(draw('rand()', 1), draw('rand()', 1));
  assert.notDeepEqual(draw('rand()', 1), draw('rand()', 2));
  assert.deepEqual(draw('rand() = rand()', 1), ['false', 'false', 'false']);
  assert.deepEqual(['1 + RAND()', 'randn()', 'rand(1)', "'rand()'"].map(needsSeed), [true, true, false, false]);
});

test('randn is standard normal', () => {
  const count = 100_000;
  const values = compileExpression('randn(3)', []).kernel()([], rowsOf(count)).values;
  const moment = (power) => values.reduce((sum, value) => sum + value ** power, 0) / count;
  assert.ok(Math.abs(moment(1)) < 0.02 && Math.abs(moment(2) - 1) < 0.02 && Math.abs(moment(4) - 3) < 0.15);
});

test('a CASE of constant texts keeps one dictionary and one buffer', () => {
  const run = compileExpression("CASE WHEN x > 0 THEN 'a' ELSE 'b' END", [{ name: 'x', type: 'double' }]).kernel();
  const [first, second] = [1, -1].map((x) => run([numberColumn(Float64Array.of(x))], rowsOf(1)));
  assert.deepEqual(first.dictionary, ['a', 'b']);
  assert.equal(second.dictionary, first.dictionary);
  assert.equal(second.codes, first.codes);
});

test('ever new texts neither grow a dictionary without bound nor change one that was handed over', () => {
  for (const text of ['upper(s)', "coalesce(s, 'none')"]) {
    const run = compileExpression(text, [{ name: 's', type: 'string' }]).kernel();
    const { dictionary } = textsOf(times(500, String));
    const handed = times(1000, (batch) => {
      const column = run([{ kind: 'text', codes: Int32Array.of(batch % 500), dictionary }], rowsOf(1));
      return [column.dictionary, column.codes[0], column.dictionary.length];
    });
    for (const [batch, [entries, code, size]] of handed.entries()) {
      assert.equal(entries[code], String(batch % 500));
      assert.ok(entries.length === size && size < 100);
    }
  }
});

test('a batch may be longer than BATCH_ROWS', () => {
  const length = 2 * BATCH_ROWS + 1;
  const big = tableOf({ i: ['int', times(length, (row) => String(row % 3))] });
  assert.deepEqual(
    evaluate("if(i = 0, 'none', string(6 div i))", big),
    times(length, (row) => ['none', '6', '3'][row % 3]),
  );
});

test('long flat expressions run, and deep or huge ones are refused', () => {
  assert.deepEqual(evaluate(times(10_000, () => 'i').join(' + '), table), ['60000', '0', null]);
  assert.deepEqual(evaluate(times(5000, (n) => `i = ${n + 1}`).join(' OR '), table), ['true', 'false', null]);
  assert.deepEqual(evaluate(`CASE i ${times(5000, (n) => `WHEN ${4999 - n} THEN 'v${n}'`).join(' ')} END`, table), [
    'v4993',
    'v4999',
    null,
  ]);
  assert.deepEqual(evaluate(`${'nullif('.repeat(90)}i${', 0)'.repeat(90)}`, table), ['6', null, null]);
  const deep = [
    '('.repeat(5000),
    `${'- '.repeat(5000)}i`,
    `${'NOT '.repeat(5000)}i`,
    `i${'::int'.repeat(5000)}`,
    `i${' = i'.repeat(5000)}`,
  ];
  for (const text of [...deep, `i${'+i'.repeat(30_000)}`])
    assert.throws(() => checkSyntax(text), { code: 'LIMIT_EXCEEDED' });
  assert.throws(() => evaluate("repeat('ab', 2000000000)"), /The limit is 1,000,000/);
});

test('LIKE does not backtrack over its wildcards', () => {
  assert.deepEqual(evaluate(`repeat('a', 2000) LIKE '${'%a'.repeat(40)}%b'`), ['false']);
});

test("what JavaScript's regular expressions would read differently is refused", () => {
  for (const pattern of ['[a-z&&[^b]]', 'a++', '(?>a)', '\\h', 'a(?i)b']) {
    assert.throws(() => evaluate(`'a' RLIKE r'${pattern}'`), /Cannot read the regular expression/, pattern);
  }
});
