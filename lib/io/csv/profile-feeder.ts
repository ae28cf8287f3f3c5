/** Shows a column's cells to its profile. One that is like an earlier one, in shape or in text, is only counted. */
import { BATCH_ROWS } from '../../core/columns/column.js';
import type { CellBlock } from './cell-block.js';
import type { CsvFile } from './file.js';
import { EMPTY, UNSHAPED } from './shapes.js';
import type { Outcome, Profile } from './type-inference.js';

const UNKNOWN = -1;
const RECENT_BITS = 8;
const NO_SHAPES = new Int32Array(BATCH_ROWS).fill(UNSHAPED);

/** For the column that is being fed: whether each row may show a new spelling, and each distinct text's outcome. */
const mayBeNew = new Uint8Array(BATCH_ROWS);
const byCode = new Int32Array(BATCH_ROWS);

export class ProfileFeeder {
  readonly #byShape = new Map<number, Outcome>();
  /** Pairs of a shape and its outcome, at a hash of the shape. They spare most cells a search of the map. */
  readonly #recent = new Int32Array(2 << RECENT_BITS);

  constructor(
    private readonly profile: Profile,
    private readonly column: number,
    private readonly file: CsvFile,
    private readonly nullValues?: readonly string[],
  ) {}

  feed(block: CellBlock): void {
    const { profile, column } = this;
    if (profile.isText) return;
    const { length } = block;
    const scalars = block.scalars(column, this.nullValues);
    const shapes = profile.goesByShape ? scalars.shapes : NO_SHAPES;
    profile.flagNewSpellings(scalars, length, mayBeNew);
    let codes: Int32Array | undefined;
    for (let row = 0; row < length; row++) {
      row = this.#countKnown(shapes, codes, row, length);
      if (row === length || profile.isText) return;
      const shape = shapes[row];
      if (shape === UNSHAPED && !codes) {
        codes = block.distinct(column).codes;
        byCode.fill(UNKNOWN, 0, length);
      }
      const outcome = profile.add(block.cell(row, column), block.lineOf(row), this.file, shape);
      if (shape !== UNSHAPED) this.#byShape.set(shape, outcome);
      else if (codes && codes[row] >= 0) byCode[codes[row]] = outcome;
    }
  }

  /** Counts cells from `row` on, and gives the first that must be looked at, or else `length`. */
  #countKnown(shapes: Int32Array, codes: Int32Array | undefined, row: number, length: number): number {
    let repeated = UNKNOWN;
    let times = 0;
    for (; row < length; row++) {
      const shape = shapes[row];
      if (shape === EMPTY) continue;
      let outcome = UNKNOWN;
      if (shape === UNSHAPED) outcome = codes && codes[row] >= 0 ? byCode[codes[row]] : UNKNOWN;
      else if (mayBeNew[row] === 0) outcome = this.#outcomeOf(shape);
      if (outcome === UNKNOWN) break;
      if (outcome !== repeated) {
        if (times > 0) this.profile.repeat(repeated, times);
        repeated = outcome;
        times = 0;
      }
      times++;
    }
    if (times > 0) this.profile.repeat(repeated, times);
    return row;
  }

  #outcomeOf(shape: number): Outcome {
    const recent = this.#recent;
    const at = 2 * (Math.imul(shape, 0x9e3779b1) >>> (32 - RECENT_BITS));
    if (recent[at] !== shape) {
      const outcome = this.#byShape.get(shape);
      if (outcome === undefined) return UNKNOWN;
      recent[at] = shape;
      recent[at + 1] = outcome;
    }
    return recent[at + 1];
  }
}
