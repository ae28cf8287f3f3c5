/**
 * A shape is a number that says how a cell spells a number or a moment: its sign, its marks, and how many digits
 * stand where. `12.50` and `37.10` have one shape, and `12.5` has another. Cells of one shape tell the same of their
 * column's type, so only the first need be looked at as text. kernels/csv/shapes.ts has all of the bits.
 */
import type { DecimalMark } from './values.js';

export const EMPTY = 0;
/** Any cell that the kernel does not read, which may still be a value in some rarer spelling. */
export const UNSHAPED = -1;

const HAS_POINT = 1;
const HAS_COMMA = 2;
const MAY_NOT_PRINT_BACK = 16;
const MOMENT = 1 << 30;

export const isMoment = (shape: number): boolean => shape >= MOMENT;

/** Whether the kernel's value is the number that the cell means, where this is the decimal mark. */
export function isNumberWith(shape: number, mark: DecimalMark): boolean {
  return shape > EMPTY && shape < MOMENT && (shape & (mark === '.' ? HAS_COMMA : HAS_POINT)) === 0;
}

export const significantDigits = (shape: number): number => (shape >> 5) & 31;

/** Whether the number's double, printed to as many digits, surely gives those digits again. Never for `UNSHAPED`. */
export const printsBack = (shape: number): boolean => (shape & MAY_NOT_PRINT_BACK) === 0;
