import { type Loans, withLoans } from '../../core/spare-buffers.js';

const DIGIT_BITS = 11;
const BUCKETS = 1 << DIGIT_BITS;
/** Runs up to these lengths are sorted by insertion, and by comparison. */
const TINY = 24;
const FEW = 1024;

/**
 * The indices that put the first `length` values in ascending order, with equal values left in theirs. None may be
 * NaN or -0. It is a radix sort on the upper half of the doubles' bits, which tells nearly all of them apart. The
 * lower half is looked at only within the runs that are left.
 */
export function ascendingOrder(
  values: Float64Array,
  length: number,
  order: Uint32Array = new Uint32Array(length),
): Uint32Array {
  for (let at = 0; at < length; at++) order[at] = at;
  if (length <= FEW) return sortRun(values, order);

  withLoans((loans) => sortRuns(values, order, radixSort(values, order, 1, loans)));
  return order;
}

/** Sorts each run of equal keys. */
function sortRuns(values: Float64Array, order: Uint32Array, keys: Int32Array): void {
  const { length } = order;
  for (let from = 0, to = 1; from < length; from = to++) {
    while (to < length && keys[to] === keys[from]) to++;
    if (to - from > TINY) sortRun(values, order.subarray(from, to));
    else for (let at = from + 1; at < to; at++) insert(values, order, from, at);
  }
}

function insert(values: Float64Array, order: Uint32Array, from: number, at: number): void {
  const index = order[at];
  let place = at;
  for (; place > from && values[order[place - 1]] > values[index]; place--) order[place] = order[place - 1];
  order[place] = index;
}

function sortRun(values: Float64Array, order: Uint32Array): Uint32Array {
  if (order.length <= FEW)
    return order.sort((a, b) => (values[a] < values[b] ? -1 : values[a] > values[b] ? 1 : a - b));
  withLoans((loans) => void radixSort(values, order, 0, loans));
  return order;
}

/** Sorts `order` in place by one half of each value's bits, and gives those halves, sorted. */
function radixSort(values: Float64Array, order: Uint32Array, half: 0 | 1, loans: Loans): Int32Array {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const keys = loans.array(Int32Array, order.length);
  // With a negative number's bits flipped, and a positive one's sign bit, unsigned order is numeric order.
  for (let at = 0; at < order.length; at++) {
    keys[at] = words[2 * order[at] + half] ^ ((words[2 * order[at] + 1] >> 31) | (half << 31));
  }
  const spareKeys = loans.array(Int32Array, order.length);
  const spareOrder = loans.array(Uint32Array, order.length);
  sortByDigit(0, keys, order, spareKeys, spareOrder);
  sortByDigit(DIGIT_BITS, spareKeys, spareOrder, keys, order);
  sortByDigit(2 * DIGIT_BITS, keys, order, spareKeys, spareOrder);
  order.set(spareOrder);
  return spareKeys;
}

function sortByDigit(
  shift: number,
  keys: Int32Array,
  order: Uint32Array,
  toKeys: Int32Array,
  toOrder: Uint32Array,
): void {
  const { length } = keys;
  const starts = new Int32Array(BUCKETS);
  for (let at = 0; at < length; at++) starts[(keys[at] >>> shift) & (BUCKETS - 1)]++;
  for (let bucket = 0, total = 0; bucket < BUCKETS; bucket++) {
    total += starts[bucket];
    starts[bucket] = total - starts[bucket];
  }
  for (let at = 0; at < length; at++) {
    const to = starts[(keys[at] >>> shift) & (BUCKETS - 1)]++;
    toKeys[to] = keys[at];
    toOrder[to] = order[at];
  }
}
