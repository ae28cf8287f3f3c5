// Dates and times as ISO 8601 spells them.
import { COLON, DASH, DOT, LETTER_T, LETTER_Z, PLUS, SPACE, ZERO } from './bytes';
import { HAS_NANOS, HAS_TIME, HAS_ZONE, MOMENT, UNSHAPED } from './shapes';

/** Within these years a double holds the microseconds exactly, and 64 bits hold the nanoseconds. */
const FIRST_YEAR: u32 = 1700;
const LAST_YEAR: u32 = 2250;

/** Too large for any part of a date if they are not two digits. */
function pairAt(at: usize): u32 {
  const tens = <u32>load<u8>(at) - ZERO;
  const ones = <u32>load<u8>(at, 1) - ZERO;
  return tens < 10 && ones < 10 ? 10 * tens + ones : 10_000;
}

/** Since 1970. Years are counted from March, so that a leap day comes last. The month may be 13. */
function daysTo(year: u32, month: u32): i32 {
  const years = year - <u32>(month < 3);
  const months = month < 3 ? month + 9 : month - 3;
  return <i32>(365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5) - 719_468;
}

/** Gives the shape, and stores the microseconds since 1970 at `value`. */
export function readMoment(at: usize, to: usize, value: usize): i32 {
  if (to - at < 10 || load<u8>(at, 4) !== DASH || load<u8>(at, 7) !== DASH) return UNSHAPED;
  const year: u32 = 100 * pairAt(at) + pairAt(at + 2);
  const month = pairAt(at + 5);
  const day = pairAt(at + 8);
  if (year < FIRST_YEAR || year > LAST_YEAR || month - 1 >= 12 || day === 0) return UNSHAPED;
  const days = daysTo(year, month) + <i32>day - 1;
  if (day > 28 && days >= daysTo(year, month + 1)) return UNSHAPED;
  let shape = MOMENT;
  let seconds = <i64>days * 86_400;
  let nanos: u32 = 0;
  at += 10;
  if (at < to) {
    const separator = <u32>load<u8>(at);
    if (to - at < 6 || (separator !== LETTER_T && separator !== SPACE) || load<u8>(at, 3) !== COLON) return UNSHAPED;
    const hours = pairAt(at + 1);
    const minutes = pairAt(at + 4);
    if (hours > 23 || minutes > 59) return UNSHAPED;
    shape |= HAS_TIME;
    seconds += 3600 * hours + 60 * minutes;
    at += 6;
    if (to - at >= 3 && load<u8>(at) === COLON) {
      if (pairAt(at + 1) > 59) return UNSHAPED;
      seconds += pairAt(at + 1);
      at += 3;
      if (at < to && load<u8>(at) === DOT) {
        const start = ++at;
        for (let worth: u32 = 100_000_000; worth > 0 && at < to && <u32>load<u8>(at) - ZERO < 10; worth /= 10) {
          nanos += worth * (<u32>load<u8>(at++) - ZERO);
        }
        if (at === start) return UNSHAPED;
        if (nanos % 1000 > 0) shape |= HAS_NANOS;
      }
    }
  }
  if (at < to) {
    const sign = <u32>load<u8>(at);
    const length = to - at;
    shape |= HAS_ZONE;
    if (length !== 1 || sign !== LETTER_Z) {
      const hasMinutes = length === 5 || (length === 6 && load<u8>(at, 3) === COLON);
      if ((sign !== PLUS && sign !== DASH) || (length !== 3 && !hasMinutes)) return UNSHAPED;
      const offset: u32 = 60 * pairAt(at + 1) + (hasMinutes ? pairAt(to - 2) : 0);
      if (offset >= 24 * 60) return UNSHAPED;
      seconds += (sign === DASH ? 60 : -60) * <i64>offset;
    }
  }
  const micros: i64 = seconds * 1_000_000 + <i64>(nanos / 1000);
  store<f64>(value, <f64>micros);
  return shape;
}
