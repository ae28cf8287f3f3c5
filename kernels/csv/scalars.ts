// Reads the cells that are numbers or moments in their usual spellings, and gives each a shape.
// biome-ignore-all lint/correctness/noPrecisionLoss: these are 64-bit integers
import { COMMA, DASH, DOT, isSame, LETTER_E, PLUS, SMALL, ZERO } from './bytes';
import { readMoment } from './moments';
import { nearestDouble, printsBack } from './nearest-double';
import {
  BEYOND_INT,
  EMPTY,
  ENDS_IN_ZERO,
  EXPONENT_AT,
  HAS_COMMA,
  HAS_POINT,
  MAY_NOT_PRINT_BACK,
  NEGATIVE,
  PLACES_AT,
  SIGNIFICANT_AT,
  UNSHAPED,
  WHOLE_AT,
} from './shapes';

/** As many as 64 bits always hold. */
const MOST_SIGNIFICANT: usize = 19;
const MOST_DIGITS: usize = 31;
const MOST_EXPONENT: u32 = 63;
const EIGHT_ZEROS: u64 = 0x3030303030303030;

/** 10 or more if it is not a digit. */
function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - ZERO;
}

function isEightDigits(word: u64): bool {
  return (((word + 0x4646464646464646) | (word - EIGHT_ZEROS)) & 0x8080808080808080) === 0;
}

/** Joins neighbours into pairs, then fours, then all eight. */
function valueOfEight(word: u64): u64 {
  const ones = word - EIGHT_ZEROS;
  const pairs: u64 = (10 * ones + (ones >> 8)) & 0x00ff00ff00ff00ff;
  const fours: u64 = (100 * pairs + (pairs >> 16)) & 0x0000ffff0000ffff;
  return (10_000 * fours + (fours >> 32)) & 0xffffffff;
}

/** Gives the shape, and stores the double at `value` and, for a whole number, the integer at `whole`. */
function readNumber(from: usize, to: usize, value: usize, whole: usize, powers: usize): i32 {
  const isNegative = load<u8>(from) === DASH;
  const start = from + <usize>isNegative;
  let at = start;
  let digits: u64 = 0;
  for (; at < to && digitAt(at) < 10; at++) digits = digits * 10 + digitAt(at);
  const wholeDigits = at - start;
  if (wholeDigits === 0) return UNSHAPED;
  let shape = <i32>isNegative * NEGATIVE;
  let places: usize = 0;
  const mark = <u32>load<u8>(at);
  if (at < to && (mark === DOT || mark === COMMA)) {
    const fraction = ++at;
    for (; at + 8 <= to && inline.always(isEightDigits(load<u64>(at))); at += 8) {
      digits = 100_000_000 * digits + inline.always(valueOfEight(load<u64>(at)));
    }
    for (; at < to && digitAt(at) < 10; at++) digits = digits * 10 + digitAt(at);
    places = at - fraction;
    if (places === 0) return UNSHAPED;
    shape |= (mark === DOT ? HAS_POINT : HAS_COMMA) | (<i32>(load<u8>(at - 1) === ZERO) * ENDS_IN_ZERO);
  }
  let significant = wholeDigits + places;
  if (significant > MOST_DIGITS) return UNSHAPED;
  for (let next = start; significant > 0 && load<u8>(next) <= ZERO; next++) {
    significant -= <usize>(load<u8>(next) === ZERO);
  }
  if (significant > MOST_SIGNIFICANT) return UNSHAPED;
  shape |= <i32>((significant << SIGNIFICANT_AT) | (wholeDigits << WHOLE_AT) | (places << PLACES_AT));

  let power = -(<i32>places);
  if (at < to) {
    const letter = <u32>load<u8>(at++);
    if ((letter & ~SMALL) !== LETTER_E) return UNSHAPED;
    const sign: u32 = load<u8>(at) === DASH ? 3 : load<u8>(at) === PLUS ? 2 : 1;
    at += <usize>(sign > 1);
    const length = to - at;
    const tens: u32 = length === 2 ? digitAt(at) : 0;
    const ones = digitAt(to - 1);
    const size: u32 = 10 * tens + ones;
    if (length - 1 > 1 || tens > 9 || ones > 9 || size > MOST_EXPONENT) return UNSHAPED;
    power += sign === 3 ? -(<i32>size) : <i32>size;
    shape |= (sign | ((<u32>(letter === LETTER_E)) << 2) | ((<u32>(length - 1)) << 3) | (size << 4)) << EXPONENT_AT;
  } else if (places === 0) {
    if (digits > <u64>i64.MAX_VALUE + <u64>isNegative) return UNSHAPED;
    if (digits > <u64>i32.MAX_VALUE + <u64>isNegative) shape |= BEYOND_INT;
    const signed = isNegative ? -(<i64>digits) : <i64>digits;
    store<i64>(whole, signed);
    store<f64>(value, copysign<f64>(<f64>signed, isNegative ? -1 : 1));
    return digits <= <u64>f64.MAX_SAFE_INTEGER ? shape : shape | MAY_NOT_PRINT_BACK;
  }
  const size = inline.always(nearestDouble(digits, power, powers));
  if (size < 0) return UNSHAPED;
  store<u64>(value, reinterpret<u64>(size) | ((<u64>isNegative) << 63));
  return printsBack ? shape : shape | MAY_NOT_PRINT_BACK;
}

export function readScalars(
  bounds: usize,
  stride: usize,
  rows: u32,
  shapes: usize,
  values: usize,
  wholes: usize,
  powers: usize,
): void {
  for (let row: u32 = 0; row < rows; row++, bounds += stride) {
    const from = <usize>load<u32>(bounds);
    const to = <usize>load<u32>(bounds, 4);
    const value = values + 8 * row;
    let shape = from === to ? EMPTY : inline.always(readNumber(from, to, value, wholes + 8 * row, powers));
    if (shape === UNSHAPED) shape = readMoment(from, to, value);
    store<i32>(shapes + 4 * row, shape);
  }
}

/** Takes the shape from each cell that is this word. */
export function unshapeWord(bounds: usize, stride: usize, rows: u32, shapes: usize, word: usize, length: usize): void {
  for (let row: u32 = 0; row < rows; row++, bounds += stride) {
    const from = <usize>load<u32>(bounds);
    if (<usize>load<u32>(bounds, 4) - from === length && isSame(from, word, length))
      store<i32>(shapes + 4 * row, UNSHAPED);
  }
}
