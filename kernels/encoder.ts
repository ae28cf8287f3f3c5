// AssemblyScript: the loops of writing Parquet that JavaScript runs slowly. decoder.ts undoes `snap` and `pack`.
// All may read and write up to 16 bytes past the ends they are given.

const MATCH_BITS: u32 = 14;
/** For each hash of four bytes, where in the block they were last seen. */
const MATCHES = memory.data(2 << MATCH_BITS, 16);
/** No match starts this near the end of a block, so that the search need not look out for the end. */
const MARGIN: usize = 12;

function putLiteral(from: usize, length: usize, out: usize): usize {
  if (length === 0) return out;
  if (length <= 60) store<u8>(out++, (length - 1) << 2);
  else {
    store<u8>(out, 61 << 2);
    store<u16>(out, length - 1, 1);
    out += 3;
  }
  if (length <= 16) v128.store(out, v128.load(from));
  else memory.copy(out, from, length);
  return out + length;
}

function putCopy(back: usize, length: usize, out: usize): usize {
  if (length <= 11 && back < 2048) {
    store<u16>(out, 1 | ((length - 4) << 2) | ((back >> 8) << 5) | (back << 8));
    return out + 2;
  }
  for (; length > 0; out += 3) {
    const part = min<usize>(length, 64);
    store<u32>(out, <u32>(((part - 1) << 2) | (back << 8) | 2));
    length -= part;
  }
  return out;
}

/** How many bytes from `at`, and before `to`, equal those from `earlier`. */
function matchLength(earlier: usize, at: usize, to: usize): usize {
  let length: usize = 0;
  for (; at + length < to; length += 8) {
    const difference = load<u64>(earlier + length) ^ load<u64>(at + length);
    if (difference !== 0) return min(length + <usize>(ctz(difference) >> 3), to - at);
  }
  return to - at;
}

/** Writes a block of at most 65,536 bytes as Snappy elements, and gives their end. They take under 7/6 of it, plus 32. */
export function snap(from: usize, to: usize, out: usize): usize {
  // A short block uses less of the table, and so has less to clear.
  const bits = min<u32>(MATCH_BITS, 32 - clz(<u32>(to - from) | 255));
  memory.fill(MATCHES, 0, 2 << bits);
  let literal = from;
  let misses: usize = 0;
  for (let at = from + 1; at + MARGIN < to; ) {
    const four = load<u32>(at);
    const slot = MATCHES + 2 * <usize>((four * 0x9e3779b1) >> (32 - bits));
    const earlier = from + <usize>load<u16>(slot);
    store<u16>(slot, at - from);
    if (load<u32>(earlier) !== four) {
      // The longer nothing matches, the longer the stride, so that measurements are passed over quickly.
      at += 1 + (misses++ >> 4);
      continue;
    }
    const length = matchLength(earlier + 4, at + 4, to) + 4;
    out = putCopy(at - earlier, length, putLiteral(literal, at - literal, out));
    at += length;
    literal = at;
    misses = 0;
  }
  return putLiteral(literal, to - literal, out);
}

function putVarint(value: usize, out: usize): usize {
  for (; value > 127; value >>= 7) store<u8>(out++, value | 128);
  store<u8>(out, value);
  return out + 1;
}

/** The numbers from `from` up to `to`, which are a multiple of eight, as one bit-packed run. */
function putPacked(from: usize, to: usize, bits: u32, out: usize): usize {
  if (from === to) return out;
  out = putVarint((((to - from) >> 5) << 1) | 1, out);
  let word: u64 = 0;
  let held: u32 = 0;
  for (; from < to; from += 8) {
    word |= (<u64>load<u32>(from) | ((<u64>load<u32>(from, 4)) << bits)) << held;
    held += 2 * bits;
    store<u64>(out, word);
    out += held >> 3;
    word >>= held & ~7;
    held &= 7;
  }
  return out;
}

function putRepeats(from: usize, to: usize, bits: u32, out: usize): usize {
  out = putVarint((to - from) >> 1, out);
  store<u32>(out, load<u32>(from));
  return out + ((bits + 7) >> 3);
}

function endOfRepeats(from: usize, to: usize): usize {
  let at = from + 4;
  while (at < to && load<u32>(at) === load<u32>(from)) at += 4;
  return at;
}

/** Fewer repeats than fill this many bits are cheaper left packed, since a run and the next each need a header. */
const LEAST_RUN_BITS: usize = 32;

/**
 * Writes 32-bit numbers, of 1 to 24 bits each, in Parquet's hybrid of repeats and bit-packed runs, and gives the end.
 * The last few are written as repeats and not padded, so that the output of another call can follow.
 */
export function pack(from: usize, to: usize, bits: u32, out: usize): usize {
  let at = from;
  while (at + 32 <= to) {
    const first = v128.load32_splat(at);
    const isAlike = i32x4.all_true(v128.and(i32x4.eq(first, v128.load(at)), i32x4.eq(first, v128.load(at, 16))));
    const end = isAlike ? endOfRepeats(at, to) : at;
    if (((end - at) >> 2) * bits < LEAST_RUN_BITS) at += 32;
    else {
      out = putRepeats(at, end, bits, putPacked(from, at, bits, out));
      at = end;
      from = end;
    }
  }
  out = putPacked(from, at, bits, out);
  for (; at < to; at = endOfRepeats(at, to)) out = putRepeats(at, endOfRepeats(at, to), bits, out);
  return out;
}

const GOLDEN: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;

let entries: u32 = 0;

/** Empties the dictionary that `code` adds to. Its hash table, at `slots`, has `2^bits` words. */
export function clearDictionary(slots: usize, bits: u32): void {
  memory.fill(slots, 0, 4 << bits);
  entries = 0;
}

export function dictionarySize(): u32 {
  return entries;
}

function codeAs<T>(from: usize, count: u32, slots: usize, bits: u32, dictionary: usize, most: u32, out: usize): u32 {
  const mask: u32 = (1 << bits) - 1;
  for (let at: u32 = 0; at < count; at++) {
    const value = load<T>(from + at * sizeof<T>());
    // Whole numbers differ only in the high half of a double, which a product alone would not spread.
    let slot = <u32>(((<u64>value ^ (<u64>value >> 32)) * GOLDEN) >> (64 - bits));
    let entry = load<u32>(slots + 4 * slot);
    while (entry !== 0 && load<T>(dictionary + (entry - 1) * sizeof<T>()) !== value) {
      slot = (slot + 1) & mask;
      entry = load<u32>(slots + 4 * slot);
    }
    if (entry === 0) {
      if (entries === most) return at;
      store<T>(dictionary + entries * sizeof<T>(), value);
      entry = ++entries;
      store<u32>(slots + 4 * slot, entry);
    }
    store<u32>(out + 4 * at, entry - 1);
  }
  return count;
}

/**
 * Writes each value's place in the dictionary, to which it adds those whose bits are new. Gives how many it coded,
 * which is fewer than `count` if the dictionary would pass `most` entries. `width` is 4 or 8.
 */
export function code(
  from: usize,
  count: u32,
  width: u32,
  slots: usize,
  bits: u32,
  dictionary: usize,
  most: u32,
  out: usize,
): u32 {
  return width === 4
    ? codeAs<u32>(from, count, slots, bits, dictionary, most, out)
    : codeAs<u64>(from, count, slots, bits, dictionary, most, out);
}
