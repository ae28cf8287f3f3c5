/** Shows a column's cells to its profile. One that is like an earlier one, in shape or in text, is only counted. */
import { BATCH_ROWS } from '../../core/columns/column.js';
import type { CellBlock } from './cell-block.js';
import type { CsvFile } from './file.js';
import { EMPTY, UNSHAPED } from './shapes.js';
import type { Outcome, Profile } from './type-inference.js';

const UNKNOWN = -1;
const NO_SHAPES = new Int32Array(BATCH_ROWS).fill(UNSHAPED);

export class ProfileFeeder {
  readonly #byShape = new Map<number, Outcome>();

  constructor(
    private readonly profile: Profile,
    private readonly column: number,
    private readonly file: CsvFile,
    private readonly nullValues?: readonly string[],
  ) {}

  feed(block: CellBlock): void {
    const { profile, column, file } = this;
    if (profile.isText) return;
    const scalars = block.scalars(column, this.nullValues);
    const { values } = scalars;
    const shapes = profile.goesByShape ? scalars.shapes : NO_SHAPES;
    let codes: Int32Array | undefined;
    let byCode: Int32Array | undefined;
    for (let row = 0, { length } = block; row < length; row++) {
      const shape = shapes[row];
      if (shape === EMPTY) continue;
      if (shape !== UNSHAPED) {
        const known = this.#byShape.get(shape);
        if (known !== undefined && profile.knowsSpelling(values[row], shape)) profile.repeat(known);
        else this.#byShape.set(shape, profile.add(block.cell(row, column), block.lineOf(row), file, shape));
        continue;
      }
      if (profile.isText) return;
      codes ??= block.distinct(column).codes;
      byCode ??= new Int32Array(length).fill(UNKNOWN);
      const code = codes[row];
      if (code < 0) continue;
      if (byCode[code] !== UNKNOWN) profile.repeat(byCode[code]);
      else byCode[code] = profile.add(block.cell(row, column), block.lineOf(row), file, shape);
    }
  }
}
