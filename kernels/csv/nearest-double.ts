// The double nearest to digits × 10^power, by Eisel and Lemire's method: multiply by the leading bits of the power of
// ten, and give up where the bits that were left out might change the rounding.

/** As in lib/io/csv/kernel.ts, which fills the table. */
const LEAST_POWER = -96;
const POWER_BYTES = 32;
const TWO_TO_MINUS_63 = 1.0842021724855044e-19;
/** Far above the error of `rest`, which is under 2^-40. */
const MARGIN = 1e-9;

/** 10^power is (`leading` + `fraction`) × 2^`exponent`, and the top bit of `leading` is set. */
@unmanaged
class Power {
  leading: u64;
  fraction: f64;
  /** The double nearest to 10^|power|. */
  magnitude: f64;
  exponent: i32;
}

/** Set by `nearestDouble`: whether the double, printed to as many digits, surely gives those digits again. */
export let printsBack = true;

function highWord(a: u64, b: u64): u64 {
  const low = (a & 0xffffffff) * (b & 0xffffffff);
  const first = (a >> 32) * (b & 0xffffffff) + (low >> 32);
  const second = (a & 0xffffffff) * (b >> 32) + (first & 0xffffffff);
  return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32);
}

/** The word ÷ 2^64. Signed numbers convert faster. */
function asFraction(word: u64): f64 {
  return <f64>(<i64>(word >> 1)) * TWO_TO_MINUS_63;
}

/** -1 if it is too close to halfway between two doubles to tell. */
export function nearestDouble(digits: u64, power: i32, table: usize): f64 {
  const ten = changetype<Power>(table + POWER_BYTES * (power - LEAST_POWER));
  printsBack = true;
  // Both are exact, so there is only one rounding. Any 15 digits print back.
  if (digits < 1_000_000_000_000_000 && <u32>(power + 22) <= 44) {
    return power < 0 ? <f64>(<i64>digits) / ten.magnitude : <f64>(<i64>digits) * ten.magnitude;
  }
  if (digits === 0) return 0;
  const shift = clz<u64>(digits);
  const scaled = digits << shift;
  const leading = ten.leading;
  const product = inline.always(highWord(scaled, leading));
  const dropped = 10 + (product >> 63);
  const unit = <f64>(1 << (<i32>dropped));
  const below = inline.always(asFraction(scaled * leading)) + inline.always(asFraction(scaled)) * ten.fraction;
  const rest = <f64>(<i32>(product & (((<u64>1) << dropped) - 1))) + below;
  if (abs<f64>(rest - 0.5 * unit) < MARGIN) return -1;
  const roundsUp = <i32>(rest > 0.5 * unit);
  // In the product's units, the last digit counts for 10^power × 2^shift ÷ 2^64.
  const halfDigit = 0.5 * inline.always(asFraction(leading)) * reinterpret<f64>((shift + 1023) << 52);
  printsBack = abs<f64>(rest - <f64>roundsUp * unit) < halfDigit * (1 - MARGIN) - MARGIN;
  const exponent = <i64>ten.exponent + 64 + <i64>dropped - <i64>shift;
  return <f64>(<i64>(product >> dropped) + roundsUp) * reinterpret<f64>((exponent + 1023) << 52);
}
