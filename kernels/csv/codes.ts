// biome-ignore-all lint/correctness/noPrecisionLoss: these are 64-bit integers
import { isSame, wordAt } from './bytes';

const GOLDEN: u64 = 0x9e3779b97f4a7c15;

function hashOf(from: usize, length: usize): u64 {
  let hash = <u64>length;
  for (; length > 8; length -= 8, from += 8) hash = rotl<u64>((hash ^ load<u64>(from)) * GOLDEN, 32);
  return (hash ^ inline.always(wordAt(from, length))) * GOLDEN;
}

/**
 * Numbers a column's distinct cells in the order in which they first occur, with -1 for an empty one, and gives how
 * many there are. `spans` gets the start and the end of each. `slots` has room for four 16-bit numbers for each row.
 */
export function codeCells(bounds: usize, stride: usize, rows: u32, codes: usize, spans: usize, slots: usize): u32 {
  const bits = 33 - clz<u32>(max<u32>(rows, 2) - 1);
  const mask = <usize>((1 << bits) - 1);
  memory.fill(slots, 0, 2 << bits);
  let count: u32 = 0;
  for (const end = codes + 4 * rows; codes < end; codes += 4, bounds += stride) {
    const from = <usize>load<u32>(bounds);
    const length = <usize>load<u32>(bounds, 4) - from;
    // One more than the code, as in `slots`.
    let entry: u32 = 0;
    if (length > 0) {
      for (let slot = <usize>(inline.always(hashOf(from, length)) >> (64 - bits)); ; slot = (slot + 1) & mask) {
        entry = load<u16>(slots + 2 * slot);
        if (entry === 0) {
          store<u64>(spans + 8 * count, load<u64>(bounds));
          entry = ++count;
          store<u16>(slots + 2 * slot, entry);
          break;
        }
        const span = spans + 8 * (entry - 1);
        const known = <usize>load<u32>(span);
        if (<usize>load<u32>(span, 4) - known === length && inline.always(isSame(known, from, length))) break;
      }
    }
    store<i32>(codes, entry - 1);
  }
  return count;
}
