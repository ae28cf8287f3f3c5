// AssemblyScript, compiled by scripts/build-kernels.js. Every array is an address in this module's memory, and is
// padded to a multiple of 4 rows. plain.js states what these compute together, and a test holds the two equal. There is
// no fused multiply-add, so the bits are the same on every processor.

export function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** values −= centre */
export function centre(rows: i32, values: usize, by: f64): void {
  const pair = f64x2.splat(by);
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    v128.store(values + at, f64x2.sub(v128.load(values + at), pair));
  }
}

/** Turns codes into slots: `offset + code`, or `none` for -1, so that no later loop needs a branch. */
export function toSlots(rows: i32, codes: usize, offset: i32, none: i32): void {
  for (let at: usize = 0; at < (<usize>rows) << 2; at += 16) {
    const four = v128.load(codes + at);
    v128.store(
      codes + at,
      v128.bitselect(i32x4.splat(none), i32x4.add(four, i32x4.splat(offset)), i32x4.shr_s(four, 31)),
    );
  }
}

/** out += factor · values */
export function addDense(rows: i32, values: usize, factor: f64, out: usize): void {
  const pair = f64x2.splat(factor);
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    v128.store(out + at, f64x2.add(v128.load(out + at), f64x2.mul(pair, v128.load(values + at))));
  }
}

/** out += beta[slots] · values, where `values` may be 0 for all ones. */
export function addSparse(rows: i32, slots: usize, values: usize, beta: usize, out: usize): void {
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    const first = v128.load64_zero(beta + ((<usize>load<i32>(slots + (at >> 1))) << 3));
    let pair = v128.load64_lane(beta + ((<usize>load<i32>(slots + (at >> 1), 4)) << 3), first, 1);
    if (values) pair = f64x2.mul(pair, v128.load(values + at));
    v128.store(out + at, f64x2.add(v128.load(out + at), pair));
  }
}

/** out = a · b */
export function product(rows: i32, a: usize, b: usize, out: usize): void {
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16) {
    v128.store(out + at, f64x2.mul(v128.load(a + at), v128.load(b + at)));
  }
}

export function dot(rows: i32, a: usize, b: usize): f64 {
  let even = f64x2.splat(0);
  let odd = f64x2.splat(0);
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 32) {
    even = f64x2.add(even, f64x2.mul(v128.load(a + at), v128.load(b + at)));
    odd = f64x2.add(odd, f64x2.mul(v128.load(a + at, 16), v128.load(b + at, 16)));
  }
  return total(f64x2.add(even, odd));
}

/** Makes `a` and `b` neighbouring columns of a matrix whose rows are `width` wide. */
export function interleave(rows: i32, a: usize, b: usize, out: usize, width: i32): void {
  const bytes = (<usize>width) << 3;
  for (let at: usize = 0; at < (<usize>rows) << 3; at += 16, out += 2 * bytes) {
    const ofA = v128.load(a + at);
    const ofB = v128.load(b + at);
    v128.store(out, v128.shuffle<f64>(ofA, ofB, 0, 2));
    v128.store(out + bytes, v128.shuffle<f64>(ofA, ofB, 1, 3));
  }
}

/** table[slots[row]] += matrix[row] · values[row], for rows of an even `width`. `values` may be 0 for all ones. */
export function scatterRows(rows: i32, slots: usize, values: usize, matrix: usize, width: i32, table: usize): void {
  const bytes = (<usize>width) << 3;
  if (!values) {
    // A strip of columns at a time, so that no loop lies within the loop over rows.
    let at: usize = 0;
    for (; at + 64 <= bytes; at += 64) scatterStrip(rows, slots, matrix + at, bytes, table + at, 4);
    if (bytes & 32) scatterStrip(rows, slots, matrix + at, bytes, table + at, 2);
    if (bytes & 16) scatterStrip(rows, slots, matrix + bytes - 16, bytes, table + bytes - 16, 1);
    return;
  }
  for (let row: usize = 0; row < <usize>rows; row++) {
    const to = table + <usize>load<i32>(slots + (row << 2)) * bytes;
    const from = matrix + row * bytes;
    const factor = v128.load64_splat(values + (row << 3));
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(to + at, f64x2.add(v128.load(to + at), f64x2.mul(factor, v128.load(from + at))));
    }
  }
}

/** The strip is 1, 2 or 4 `pairs` of columns wide. */
function scatterStrip(rows: i32, slots: usize, from: usize, bytes: usize, table: usize, pairs: i32): void {
  for (const end = slots + ((<usize>rows) << 2); slots < end; slots += 4, from += bytes) {
    const to = table + <usize>load<i32>(slots) * bytes;
    v128.store(to, f64x2.add(v128.load(to), v128.load(from)));
    if (pairs === 1) continue;
    v128.store(to, f64x2.add(v128.load(to, 16), v128.load(from, 16)), 16);
    if (pairs === 2) continue;
    v128.store(to, f64x2.add(v128.load(to, 32), v128.load(from, 32)), 32);
    v128.store(to, f64x2.add(v128.load(to, 48), v128.load(from, 48)), 48);
  }
}

/** out[a[row] · stride + b[row]] += weights[row] */
export function scatterPairs(rows: i32, a: usize, b: usize, weights: usize, stride: i32, out: usize): void {
  const across = i32x4.splat(stride);
  for (let at: usize = 0; at < (<usize>rows) << 2; at += 16) {
    const cells = i32x4.shl(i32x4.add(i32x4.mul(v128.load(a + at), across), v128.load(b + at)), 3);
    const from = weights + (at << 1);
    addTo(out + i32x4.extract_lane(cells, 0), load<f64>(from));
    addTo(out + i32x4.extract_lane(cells, 1), load<f64>(from, 8));
    addTo(out + i32x4.extract_lane(cells, 2), load<f64>(from, 16));
    addTo(out + i32x4.extract_lane(cells, 3), load<f64>(from, 24));
  }
}

function addTo(cell: usize, value: f64): void {
  store<f64>(cell, load<f64>(cell) + value);
}

// A ragged part's entries from `from` up to `to` are loaded, in `slots` and `values`. `starts` bounds each row's.

/** out += each row's entries · beta */
export function addRagged(
  rows: i32,
  starts: usize,
  slots: usize,
  values: usize,
  from: i32,
  to: i32,
  beta: usize,
  out: usize,
): void {
  for (let row: usize = 0, at: usize = 0; row < <usize>rows; row++) {
    let sum = load<f64>(out + (row << 3));
    for (const end = <usize>max(0, min(load<i32>(starts + (row << 2), 4), to) - from); at < end; at++)
      sum += load<f64>(beta + ((<usize>load<i32>(slots + (at << 2))) << 3)) * load<f64>(values + (at << 3));
    store<f64>(out + (row << 3), sum);
  }
}

/** For each entry v: table[slot] += matrix[row] · v, where both are pairs, and excess[slot] += matrix[row][1] · (v² − v). */
export function scatterRagged(
  rows: i32,
  starts: usize,
  slots: usize,
  values: usize,
  from: i32,
  to: i32,
  matrix: usize,
  table: usize,
  excess: usize,
): void {
  for (let row: usize = 0, at: usize = 0; row < <usize>rows; row++) {
    const pair = v128.load(matrix + (row << 4));
    for (const end = <usize>max(0, min(load<i32>(starts + (row << 2), 4), to) - from); at < end; at++) {
      const slot = <usize>load<i32>(slots + (at << 2));
      const value = load<f64>(values + (at << 3));
      const scaled = f64x2.mul(pair, f64x2.splat(value));
      v128.store(table + (slot << 4), f64x2.add(v128.load(table + (slot << 4)), scaled));
      const weighted = f64x2.extract_lane(scaled, 1);
      addTo(excess + (slot << 3), weighted * value - weighted);
    }
  }
}
