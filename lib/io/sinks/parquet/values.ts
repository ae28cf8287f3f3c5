import type { Bytes } from './bytes.js';

/** The values of one column in one row group, without its nulls. */
export interface Values {
  readonly count: number;
  /** What they take in plain pages. */
  readonly plainBytes: number;
  /** Adds some of them to `out`, in Parquet's plain encoding. */
  writePlain(from: number, to: number, out: Bytes): void;
  /** Nothing for a type that has no dictionary encoding. */
  dictionary(): Dictionary | undefined;
  /** Nothing if there are no values, or only NaN. */
  bounds(): readonly [least: Bound, greatest: Bound] | undefined;
}

/** Its entries are in the order in which the values first came. */
export interface Dictionary {
  readonly size: number;
  /** Those of the first values: all of them, unless it filled up. */
  readonly codes: Int32Array;
  /** The first `size` entries, in the plain encoding. */
  entries(size: number): Uint8Array;
}

export interface Bound {
  readonly bytes: Uint8Array;
  /** Whether some value equals it. */
  readonly isExact: boolean;
}
