// The bits of a cell's shape. lib/io/csv/shapes.ts says what a shape is for, and repeats those that it reads.

export const EMPTY = 0;
export const UNSHAPED = -1;

export const HAS_POINT = 1;
export const HAS_COMMA = 2;
export const NEGATIVE = 4;
export const ENDS_IN_ZERO = 8;
export const MAY_NOT_PRINT_BACK = 16;
/** Where three counts of digits start. Each has five bits. */
export const SIGNIFICANT_AT = 5;
export const WHOLE_AT = 10;
export const PLACES_AT = 15;
/** Where the exponent's spelling starts: its sign, its letter's case, its length and six bits for its size. */
export const EXPONENT_AT = 20;
/** For a whole number, which has no exponent. */
export const BEYOND_INT = 1 << 29;

export const MOMENT = 1 << 30;
export const HAS_TIME = 1;
export const HAS_ZONE = 2;
export const HAS_NANOS = 4;
