// The logistic loss, two rows at a time. WebAssembly has no exp or log, so both are series here, each good to the
// last digit or two on the one interval that the loss needs. Each has a loop to itself: short loops let the processor
// overlap many rows, and one long loop would wait on its own chain of multiplications.
import { total } from './design';

/** a · x + b */
function horner(a: v128, x: v128, b: f64): v128 {
  return f64x2.add(f64x2.mul(a, x), f64x2.splat(b));
}

/** a + b · x */
function line(a: f64, b: f64, x: v128): v128 {
  return horner(f64x2.splat(b), x, a);
}

/** low + high · power */
function join(low: v128, high: v128, power: v128): v128 {
  return f64x2.add(low, f64x2.mul(high, power));
}

/** Adding it rounds a double to a whole number, and leaves that number in the low bits. */
export const ROUNDER: f64 = 6755399441055744;
/** log 2 in two parts, of which the first can be multiplied by any exponent without rounding. */
const LOG2_HIGH: f64 = 0.6931471803691238;
const LOG2_LOW: f64 = 1.9082149292705877e-10;

/** out = e^(−|margins|), as 2^k · e^r with |r| ≤ ½ log 2. Below e^−700 it stays there. */
export function oddsAgainst(rows: i32, margins: usize, out: usize): void {
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    const x = f64x2.pmax(f64x2.neg(f64x2.abs(v128.load(margins + at))), f64x2.splat(-700));
    const rounded = line(ROUNDER, Math.LOG2E, x);
    const k = f64x2.sub(rounded, f64x2.splat(ROUNDER));
    const r = join(join(x, k, f64x2.splat(-LOG2_HIGH)), k, f64x2.splat(-LOG2_LOW));
    const r2 = f64x2.mul(r, r);
    const r4 = f64x2.mul(r2, r2);
    const low = join(line(1, 1, r), line(1.0 / 2, 1.0 / 6, r), r2);
    const middle = join(line(1.0 / 24, 1.0 / 120, r), line(1.0 / 720, 1.0 / 5040, r), r2);
    const high = join(line(1.0 / 40320, 1.0 / 362880, r), line(1.0 / 3628800, 1.0 / 39916800, r), r2);
    const series = join(low, join(middle, join(high, f64x2.splat(1.0 / 479001600), r4), r4), r4);
    v128.store(out + at, i64x2.add(series, i64x2.shl(rounded, 52)));
  }
}

/** Σ weights · log(1 + t) for t in [0, 1], as 2 atanh(s), with 1 + t halved first where that brings it nearer 1. */
function weightedLogs(rows: i32, odds: usize, weights: usize): f64 {
  let sum = f64x2.splat(0);
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    const t = v128.load(odds + at);
    const halved = f64x2.gt(t, f64x2.splat(Math.SQRT2 - 1));
    const one = v128.and(halved, f64x2.splat(1));
    const s = f64x2.div(f64x2.sub(t, one), f64x2.add(f64x2.add(t, one), f64x2.splat(2)));
    // The floor keeps the powers clear of subnormal numbers, which are slow. It is far below the series' last digit.
    const bounded = f64x2.pmax(f64x2.abs(s), f64x2.splat(1e-12));
    const z = f64x2.mul(bounded, bounded);
    const z2 = f64x2.mul(z, z);
    const z4 = f64x2.mul(z2, z2);
    const low = join(line(2, 2.0 / 3, z), line(2.0 / 5, 2.0 / 7, z), z2);
    const middle = join(line(2.0 / 9, 2.0 / 11, z), line(2.0 / 13, 2.0 / 15, z), z2);
    const series = join(low, join(middle, line(2.0 / 17, 2.0 / 19, z), z4), z4);
    sum = join(sum, join(v128.and(halved, f64x2.splat(Math.LN2)), s, series), v128.load(weights + at));
  }
  return total(sum);
}

/**
 * The same where each weight is 0 or 1, as the logarithm of a product. The product is kept less 1, so that tiny odds
 * keep their digits. Each lane has at most half of a block's factors, none above 2, so it cannot overflow.
 */
function countedLogs(rows: i32, odds: usize, weights: usize): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 32) {
    even = compound(even, f64x2.mul(v128.load(odds + at), v128.load(weights + at)));
    odd = compound(odd, f64x2.mul(v128.load(odds + at, 16), v128.load(weights + at, 16)));
  }
  const both = compound(even, odd);
  return Math.log1p(f64x2.extract_lane(both, 0)) + Math.log1p(f64x2.extract_lane(both, 1));
}

/** (1 + a)(1 + b) − 1 */
function compound(a: v128, b: v128): v128 {
  // Below this, a·b is lost beside a, and might be a subnormal number, which is slow.
  const matters = f64x2.gt(b, f64x2.splat(1e-20));
  return join(f64x2.add(a, b), a, v128.and(matters, b));
}

let wrongRows: f64 = 0;

/** Gives the loss, and writes each row's first and second derivative. */
export function logisticLoss(
  rows: i32,
  margins: usize,
  labels: usize,
  weights: usize,
  first: usize,
  second: usize,
  isWeighted: bool,
): f64 {
  oddsAgainst(rows, margins, second);
  const logs = isWeighted ? weightedLogs(rows, second, weights) : countedLogs(rows, second, weights);
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  let excess = zero;
  let count = zero;
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    const weight = v128.load(weights + at);
    const against = line(1, -2, v128.load(labels + at));
    const error = f64x2.mul(against, v128.load(margins + at));
    const wrong = f64x2.ge(error, zero);
    const odds = v128.load(second + at);
    const likelier = f64x2.div(one, f64x2.add(one, odds));
    const rarer = f64x2.mul(odds, likelier);
    excess = join(excess, v128.and(wrong, error), weight);
    count = f64x2.add(count, v128.and(v128.and(wrong, f64x2.gt(weight, zero)), one));
    v128.store(first + at, f64x2.mul(f64x2.mul(against, weight), v128.bitselect(likelier, rarer, wrong)));
    v128.store(second + at, f64x2.mul(weight, f64x2.mul(rarer, likelier)));
  }
  wrongRows = total(count);
  return logs + total(excess);
}

/** How many rows the last `logisticLoss` found on the wrong side. */
export function mistakes(): f64 {
  return wrongRows;
}
