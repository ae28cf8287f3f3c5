// AssemblyScript: the loops that check, sum, choose and move a batch's rows. lib/core/columns/row-kernels.ts is their only caller.
// Each works in fours, and so may run up to three rows past `rows`.

import { total } from './design';
import { ROUNDER } from './logistic';

function gather<T>(rows: usize, table: usize, indices: usize, out: usize): void {
  for (const end = indices + 4 * rows; indices < end; indices += 16, out += 4 * sizeof<T>()) {
    store<T>(out, load<T>(table + load<u32>(indices) * sizeof<T>()));
    store<T>(out, load<T>(table + load<u32>(indices, 4) * sizeof<T>()), sizeof<T>());
    store<T>(out, load<T>(table + load<u32>(indices, 8) * sizeof<T>()), 2 * sizeof<T>());
    store<T>(out, load<T>(table + load<u32>(indices, 12) * sizeof<T>()), 3 * sizeof<T>());
  }
}

/** out = table[indices], for entries of 4 or 8 bytes. The indices past `rows` must be in range too. */
export function pick(rows: usize, width: i32, table: usize, indices: usize, out: usize): void {
  if (width === 8) gather<u64>(rows, table, indices, out);
  else gather<u32>(rows, table, indices, out);
}

/** An address. For each set of four flags, the caller has put there the places of those that are 1. */
const PLACES: usize = 64;

/** `mix` of lib/core/columns/random.ts. */
function mix(value: v128): v128 {
  let bits = i32x4.mul(v128.xor(value, i32x4.shr_u(value, 16)), i32x4.splat(0x85ebca6b));
  bits = i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 13)), i32x4.splat(0xc2b2ae35));
  return v128.xor(bits, i32x4.shr_u(bits, 16));
}

/** Hashes the positions `start + offsets`, where `offsets` may be 0 for 0, 1, 2 and so on. */
export function hash(rows: usize, offsets: usize, start: i32, first: i32, second: i32, out: usize): void {
  let counted = i32x4(0, 1, 2, 3);
  // A loop for each round, so that the processor overlaps many rows' multiplications.
  for (let at: usize = 0; at < 4 * rows; at += 16) {
    const positions = i32x4.add(offsets ? v128.load(offsets + at) : counted, i32x4.splat(start));
    v128.store(out + at, mix(v128.xor(positions, i32x4.splat(first))));
    counted = i32x4.add(counted, i32x4.splat(4));
  }
  for (let at: usize = 0; at < 4 * rows; at += 16) {
    v128.store(out + at, i32x4.shr_u(mix(i32x4.add(v128.load(out + at), i32x4.splat(second))), 2));
  }
}

/** A byte for each number: 1 where it is at least `from` and below `to`. */
export function between(rows: usize, numbers: usize, from: i32, to: i32, out: usize): void {
  for (let row: usize = 0; row < rows; row += 4) {
    const four = v128.load(numbers + 4 * row);
    const inside = v128.and(i32x4.ge_s(four, i32x4.splat(from)), i32x4.lt_s(four, i32x4.splat(to)));
    const bytes = i8x16.shuffle(inside, inside, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12);
    store<u32>(out + row, i32x4.extract_lane(bytes, 0) & 0x01010101);
  }
}

/** Writes the rows whose flag is 1, and gives their number. The others' must be 0, as must 3 more past `rows`. */
export function flagged(rows: usize, flags: usize, out: usize): usize {
  let to = out;
  for (let row: usize = 0; row < rows; row += 4) {
    // The product brings the four flags together as bits.
    const bits = (load<u32>(flags + row) * 0x01020408) >> 24;
    v128.store(to, i32x4.add(v128.load(PLACES + 16 * bits), i32x4.splat(<i32>row)));
    to += 4 * popcnt(bits);
  }
  return (to - out) >> 2;
}

/**
 * Writes whole numbers from 0 up to `limit` as integers, with -1 for those from `size` up. Says whether they all were
 * such numbers. The 3 past `rows` must be too.
 */
export function toCodes(rows: usize, values: usize, limit: f64, size: i32, out: usize): bool {
  const rounder = f64x2.splat(ROUNDER);
  const limits = f64x2.splat(limit);
  const last = i32x4.splat(size - 1);
  let sound = i32x4.splat(-1);
  for (let row: usize = 0; row < rows; row += 4) {
    const low = v128.load(values + 8 * row);
    const high = v128.load(values + 8 * row, 16);
    sound = v128.and(sound, v128.and(isIndex(low, rounder, limits), isIndex(high, rounder, limits)));
    const codes = v128.shuffle<i32>(f64x2.add(low, rounder), f64x2.add(high, rounder), 0, 2, 4, 6);
    v128.store(out + 4 * row, v128.or(codes, i32x4.gt_s(codes, last)));
  }
  return i32x4.all_true(sound);
}

function isIndex(pair: v128, rounder: v128, limits: v128): v128 {
  const whole = f64x2.abs(f64x2.sub(f64x2.add(pair, rounder), rounder));
  return v128.and(f64x2.eq(whole, pair), f64x2.lt(pair, limits));
}

/** Whether no number is NaN or infinite, the 3 past `rows` included. */
export function allFinite(rows: usize, values: usize): bool {
  // A finite number less itself is 0, and any other NaN.
  let bits = i32x4.splat(0);
  for (const end = values + 8 * rows; values < end; values += 32) {
    const low = v128.load(values);
    const high = v128.load(values, 16);
    bits = v128.or(bits, v128.or(f64x2.sub(low, low), f64x2.sub(high, high)));
  }
  return !v128.any_true(bits);
}

/** Writes the mean, Σ (x − mean)², the least and the greatest. A NaN among the values makes the mean NaN. */
export function summarise(rows: usize, values: usize, out: usize): void {
  const fours = values + 8 * (rows & ~3);
  const end = values + 8 * rows;
  let even = f64x2.splat(0);
  let odd = even;
  let least = v128.load64_splat(values);
  let most = least;
  for (let at = values; at < fours; at += 32) {
    const low = v128.load(at);
    const high = v128.load(at, 16);
    even = f64x2.add(even, low);
    odd = f64x2.add(odd, high);
    least = f64x2.pmin(least, f64x2.pmin(low, high));
    most = f64x2.pmax(most, f64x2.pmax(low, high));
  }
  let sum = total(f64x2.add(even, odd));
  for (let at = fours; at < end; at += 8) {
    sum += load<f64>(at);
    least = f64x2.pmin(least, v128.load64_splat(at));
    most = f64x2.pmax(most, v128.load64_splat(at));
  }
  const lowest = min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1));
  const highest = max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1));
  const mean = lowest === highest && !F64.isNaN(sum) ? lowest : sum / <f64>rows;

  const means = f64x2.splat(mean);
  even = odd = f64x2.splat(0);
  for (let at = values; at < fours; at += 32) {
    const low = f64x2.sub(v128.load(at), means);
    const high = f64x2.sub(v128.load(at, 16), means);
    even = f64x2.add(even, f64x2.mul(low, low));
    odd = f64x2.add(odd, f64x2.mul(high, high));
  }
  let squares = total(f64x2.add(even, odd));
  for (let at = fours; at < end; at += 8) squares += (load<f64>(at) - mean) * (load<f64>(at) - mean);
  store<f64>(out, mean);
  store<f64>(out, squares, 8);
  store<f64>(out, lowest, 16);
  store<f64>(out, highest, 24);
}
