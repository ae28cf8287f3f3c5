/**
 * Whether a column that reads as numbers means more than its numbers do. Phone numbers, diagnosis codes and versions
 * all parse, and a Parquet file of what they parse to would join to nothing.
 */
import type { StoredType } from '../../core/columns/stored.js';
import { placesOf } from '../../core/sql/numbers.js';
import { quote } from '../../core/wording.js';
import type { Scalars } from './cell-block.js';
import { RememberedNumbers } from './remembered-numbers.js';
import { EMPTY, isNumberWith, printsBack, significantDigits, UNSHAPED } from './shapes.js';
import type { DecimalMark } from './values.js';

/** How a column is written where its own type would lose something, and an example of what. */
export interface Keeping {
  /** Absent for text. */
  readonly as?: StoredType;
  readonly example?: string;
}

const PARTS = /^([+-]?)(\d*)(?:\.(\d*))?(e[+-]?\d+)?$/i;
/** Two spellings of one number are looked for among this many numbers. Codes are seldom more. */
const MOST_REMEMBERED = 2 ** 14;
const MOST_CODE_PLACES = 3;
const MAX_PRECISION = 38;
/** A double tells apart any two numbers of so many digits. */
const SAFE_DIGITS = 15;

/** The least and the most of some counts. */
interface Spread {
  least: number;
  most: number;
}

function widen(spread: Spread, least: number, most = least): void {
  spread.least = Math.min(spread.least, least);
  spread.most = Math.max(spread.most, most);
}

const varies = ({ least, most }: Spread): boolean => least < most;

/** How some numbers were written, as plain data. */
export interface Spelt {
  /** One spelling of each. */
  readonly texts: readonly string[];
  /** Of the values that have a point: their digits after it, and their significant digits. */
  readonly places: Spread;
  readonly significant: Spread;
  wholeDigits: number;
  scale: number;
  hasNegative: boolean;
  hasNonFinite: boolean;
  hasSignedExponent: boolean;
  /** The first value of each kind. */
  first: Partial<Record<'plus' | 'leadingZero' | 'exponent' | 'trailingZero' | 'twin' | 'long', string>>;
}

export class NumberSpelling {
  readonly #remembered = new RememberedNumbers();
  readonly #seen: Omit<Spelt, 'texts'> = {
    places: { least: Infinity, most: 0 },
    significant: { least: Infinity, most: 0 },
    wholeDigits: 0,
    scale: 0,
    hasNegative: false,
    hasNonFinite: false,
    hasSignedExponent: false,
    first: {},
  };

  /** `plain` is as `plainNumber` gives it, and `shape` is that of its cell if the kernel read the same number there. */
  add(plain: string, place: () => string, shape: number): void {
    const parts = PARTS.exec(plain);
    this.#seen.hasNonFinite ||= !parts;
    if (!parts) return;
    const [, sign, whole, fraction, exponent] = parts;
    const first = this.#seen.first;
    const value = Number(plain);
    const digits = (whole + (fraction ?? '')).replace(/^0+/, '');
    this.#seen.hasNegative ||= sign === '-';
    if (sign === '+') first.plus ??= place();
    if (whole.length > 1 && whole[0] === '0') first.leadingZero ??= place();
    if (exponent) {
      first.exponent ??= place();
      this.#seen.hasSignedExponent ||= /[+-]/.test(exponent);
    } else if (fraction !== undefined) {
      if (fraction.length > 1 && fraction.endsWith('0')) first.trailingZero ??= place();
      widen(this.#seen.places, fraction.length);
      if (value !== 0) widen(this.#seen.significant, digits.length);
    }
    const places = exponent ? placesOf(plain) : (fraction?.length ?? 0);
    this.#seen.scale = Math.max(this.#seen.scale, places);
    this.#seen.wholeDigits = Math.max(this.#seen.wholeDigits, digits.length - places);
    if (!first.long && !printsBack(shape) && !fitsDouble(value, digits)) first.long = place();
    this.#remember(value, plain, digits, place, shape);
  }

  /** Sets the flag of each row whose number might add something, even after another of its shape. */
  flagNew({ shapes, values }: Scalars, length: number, mark: DecimalMark, flags: Uint8Array): void {
    const remembered = this.#remembered;
    const seeksLong = this.#seen.first.long === undefined;
    const seeksTwin = this.#seen.first.twin === undefined;
    const isFull = remembered.texts.size === MOST_REMEMBERED;
    for (let row = 0; row < length; row++) {
      const shape = shapes[row];
      if (!isNumberWith(shape, mark) || (seeksLong && !printsBack(shape))) flags[row] = 1;
      else if (seeksTwin) {
        const isLong = significantDigits(shape) > SAFE_DIGITS;
        if (isFull && isLong) continue;
        const known = remembered.shapeOf(values[row]);
        if (known !== shape && (known === EMPTY ? !isFull : !isLong && values[row] !== 0)) flags[row] = 1;
      }
    }
  }

  #remember(value: number, plain: string, digits: string, place: () => string, shape = UNSHAPED): void {
    const { texts } = this.#remembered;
    const known = texts.get(value);
    if (known === undefined ? texts.size < MOST_REMEMBERED : known === plain) this.#remembered.set(value, plain, shape);
    else if (known !== undefined && value !== 0 && digits.length <= SAFE_DIGITS) this.#seen.first.twin ??= place();
  }

  spelt(): Spelt {
    return { ...this.#seen, texts: [...this.#remembered.texts.values()] };
  }

  /** Takes in what a later file showed. */
  absorb(later: Spelt): void {
    const seen = this.#seen;
    for (const key of ['places', 'significant'] as const) widen(seen[key], later[key].least, later[key].most);
    for (const key of ['wholeDigits', 'scale'] as const) seen[key] = Math.max(seen[key], later[key]);
    for (const key of ['hasNegative', 'hasNonFinite', 'hasSignedExponent'] as const) seen[key] ||= later[key];
    seen.first = { ...later.first, ...seen.first };
    for (const plain of later.texts) {
      this.#remember(Number(plain), plain, plain.replace(/e.*|\D/gi, '').replace(/^0+/, ''), () => quote(plain));
    }
  }

  /** Nothing if the numbers say it all. `isDouble` tells whether they are read as doubles. */
  keeping(isDouble: boolean): Keeping | undefined {
    const { plus, leadingZero, exponent, trailingZero, twin, long } = this.#seen.first;
    const hasPoints = this.#seen.places.least !== Infinity;
    const code =
      leadingZero ??
      // Among long fractions, an 8.0 beside an 8 is a slip.
      (this.#seen.places.most <= MOST_CODE_PLACES ? twin : undefined) ??
      // Signs mark changes, if some are negative.
      (this.#seen.hasNegative ? undefined : plus) ??
      // 12E3 among whole numbers is a part number. Programs that print exponents print points or signs too.
      (hasPoints || this.#seen.hasSignedExponent ? undefined : exponent) ??
      // Zeros pad measurements to one number of places or of digits. Otherwise, 1.10 is not 1.1.
      (varies(this.#seen.places) && varies(this.#seen.significant) ? trailingZero : undefined);
    const precision = Math.max(0, this.#seen.wholeDigits) + this.#seen.scale;
    if (isDouble && long && precision <= MAX_PRECISION && !this.#seen.hasNonFinite && !code) {
      return { as: { kind: 'decimal', precision, scale: this.#seen.scale }, example: long };
    }
    const example = code ?? (isDouble ? long : undefined);
    return example === undefined ? undefined : { example };
  }
}

/** Whether the digits are those of the double, in its shortest form or printed to some length. */
function fitsDouble(value: number, digits: string): boolean {
  if (digits === '') return true;
  if (value === 0 || !Number.isFinite(value)) return false;
  if (digits.length <= SAFE_DIGITS) return true;
  const digitsOf = (text: string): string => text.replace(/e.*|\D/g, '').replace(/0+$/, '');
  const printed = [value.toExponential(), value.toExponential(Math.min(100, digits.length - 1))];
  return printed.some((text) => digitsOf(text) === digitsOf(digits));
}
