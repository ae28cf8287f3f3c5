import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as plain from '../../../kernels/plain.js';
import { NO_FILE, originAt } from '../../../lib/core/columns/batch.js';
import { numberColumn, vectorColumn } from '../../../lib/core/columns/column.js';
import { vectorAt } from '../../../lib/core/columns/values.js';
import { objective } from '../../../lib/ml/linear/objective.js';
import { Arena } from '../../../lib/ml/numerics/arena.js';
import { BLOCK_ROWS } from '../../../lib/ml/numerics/simd-design.js';
import { seeded } from '../../support/random.js';

test("the loss kernel's series are good to the last digits, at any margin", () => {
  const arena = new Arena(20, 5);
  const columns = Array.from({ length: 5 }, () => arena.doubles(4));
  const [margins, labels, weights, first, second] = columns;
  const random = seeded(1);
  for (let trial = 0; trial < 20_000; trial++) {
    margins[0] = trial < 2 ? 0 : (random() - 0.5) * 10 ** (random() * 6 - 3);
    labels[0] = trial % 2;
    weights[0] = 1;
    const loss = arena.kernels.logisticLoss(4, ...columns.map((column) => column.byteOffset), trial % 4 < 2);
    const expected = plain.logistic(margins[0], labels[0]);
    for (const [name, value] of Object.entries({ loss, first: first[0], second: second[0] })) {
      assert.ok(
        Math.abs(value / expected[name] - 1) < 2e-15,
        `${name} at ${margins[0]}: ${value}, not ${expected[name]}`,
      );
    }
    assert.equal(arena.kernels.mistakes(), Number((2 * labels[0] - 1) * margins[0] <= 0));
  }
});

test('the loss of a whole block without weights keeps its digits, from even odds to certainty', () => {
  const arena = new Arena(5 * BLOCK_ROWS, 5);
  const columns = Array.from({ length: 5 }, () => arena.doubles(BLOCK_ROWS));
  const [margins, , weights] = columns;
  const random = seeded(3);
  weights.fill(1, 0, -1);
  for (const [least, most] of [
    [0, 0],
    [0, 3],
    [0, 80],
    [30, 50],
    [400, 650],
  ]) {
    margins.set(margins.map(() => -least - random() * (most - least)));
    const loss = arena.kernels.logisticLoss(BLOCK_ROWS, ...columns.map((column) => column.byteOffset), false);
    const expected = margins.reduce((total, margin, row) => total + weights[row] * plain.logistic(margin, 0).loss, 0);
    assert.ok(Math.abs(loss / expected - 1) < 5e-14, `from ${least} to ${most}: ${loss}, not ${expected}`);
  }
});

const random = seeded(2);
const numbers = (length) => Float64Array.from({ length }, () => 4 * random() - 2);
const codes = (length, size) => Int32Array.from({ length }, () => Math.floor(random() * (size + 1)) - 1);
const dense = (length, ...slots) => slots.map((slot) => ({ slot, values: numbers(length) }));
const oneHot = (length, offset, size) => ({ offset, codes: codes(length, size), values: null });
const valued = (length, offset, size) => {
  const part = oneHot(length, offset, size);
  return { ...part, values: numbers(length).map((value, row) => (part.codes[row] < 0 ? Number.NaN : value)) };
};
const shift = Float64Array.of(0, -0.2, -0.5, 0.1, 0, 0.3, 0.4, 0);

const LAYOUTS = {
  dense: (n) => vectorColumn(8, dense(n, 0, 1, 2, 3, 4, 5, 6, 7)),
  'one-hot': (n) => vectorColumn(8, [], [oneHot(n, 0, 3), oneHot(n, 3, 1), oneHot(n, 4, 4)]),
  mixed: (n) => vectorColumn(8, dense(n, 0, 4, 7), [oneHot(n, 1, 3), oneHot(n, 5, 2)]),
  'five numbers': (n) => vectorColumn(8, dense(n, 0, 1, 2, 3, 4), [oneHot(n, 5, 3)]),
  'seven numbers': (n) => vectorColumn(8, dense(n, 0, 1, 2, 3, 4, 5, 6), [oneHot(n, 7, 1)]),
  'scaled and centred': (n) => vectorColumn(8, dense(n, 0, 4, 7), [valued(n, 1, 3), oneHot(n, 5, 2)], shift),
};
const CASES = Object.entries(LAYOUTS).map(([name, make]) => [name, [make(1), make(2051), make(6)]]);
CASES.push(['changing between batches', [LAYOUTS.dense(5), LAYOUTS.mixed(7), LAYOUTS['one-hot'](9)]]);
CASES.push([
  'one-hot and then scaled',
  [LAYOUTS.mixed(7), { ...LAYOUTS['scaled and centred'](9), shift: null }, LAYOUTS.mixed(5)],
]);

for (const [name, vectors] of CASES) {
  for (const curvature of ['full', 'diagonal']) {
    test(`the objective's ${curvature} sums equal the plain ones: ${name}`, () => {
      const args = { loss: { kind: 'logistic' }, weightAt: 2, point: numbers(9), centre: numbers(8), curvature };
      const accumulator = objective.start(args, [{ name: 'x' }, { name: 'y' }, { name: 'w' }]);
      const rows = vectors.flatMap((x) => {
        const { length } = x.dense[0]?.values ?? x.sparse[0].codes;
        const [labels, weights] = [
          numbers(length).map((value) => Number(value > 0)),
          numbers(length).map((value) => Math.max(0, value + 1)),
        ];
        accumulator.add([x, numberColumn(labels), numberColumn(weights)], { length, origin: originAt(NO_FILE, 0) });
        return Array.from(labels, (label, row) => ({ features: vectorAt(x, row), label, weight: weights[row] }));
      });
      const sums = accumulator.finish();
      const { loss, gradient, hessian } = plain.objective(rows, args.point, args.centre, plain.logistic);
      const expected = [loss, ...gradient, ...hessian.filter((_, at) => curvature === 'full' || at % 10 === 0)];
      const actual = [sums.loss, ...sums.gradient, ...sums.curvature];
      assert.equal(actual.length, expected.length);
      for (const [at, value] of expected.entries())
        assert.ok(Math.abs(actual[at] - value) < 1e-12 * loss, `entry ${at}: ${actual[at]}, not ${value}`);
    });
  }
}
