export const LINE_FEED: u32 = 10;
export const RETURN: u32 = 13;
export const SPACE: u32 = 32;
export const APOSTROPHE: u32 = 39;
export const PLUS: u32 = 43;
export const COMMA: u32 = 44;
export const DASH: u32 = 45;
export const DOT: u32 = 46;
export const ZERO: u32 = 48;
export const COLON: u32 = 58;
export const LETTER_E: u32 = 69;
export const LETTER_T: u32 = 84;
export const LETTER_Z: u32 = 90;
export const BACKSLASH: u32 = 92;
/** The bit that makes a letter small. */
export const SMALL: u32 = 32;

/** The eight bytes at `from`, with zeros in place of those past the first `length`. */
export function wordAt(from: usize, length: usize): u64 {
  return load<u64>(from) & select<u64>(<u64>-1, ((<u64>1) << (8 * <u64>length)) - 1, length >= 8);
}

export function isSame(one: usize, other: usize, length: usize): bool {
  for (; length > 16; length -= 16, one += 16, other += 16) {
    if (v128.any_true(v128.xor(v128.load(one), v128.load(other)))) return false;
  }
  return (i8x16.bitmask(i8x16.ne(v128.load(one), v128.load(other))) & ((1 << (<i32>length)) - 1)) === 0;
}
