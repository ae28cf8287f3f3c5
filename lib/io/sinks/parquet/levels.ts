import { Bytes } from './bytes.js';
import { pack } from './encoder.js';

/** The definition levels in a list of doubles. Its items are never null, which would be 2. */
const LIST = { null: 0, empty: 1, item: 3 } as const;

/** Where a column's nulls are, and for a list where its rows start. Each value, null and empty list has a level. */
export class Levels {
  readonly #definitions = new Bytes();
  readonly #repetitions = new Bytes();
  /** How many there are of each definition level. The highest is that of a value. */
  readonly histogram: number[];
  rows = 0;

  constructor(readonly isList: boolean) {
    this.histogram = new Array(isList ? LIST.item + 1 : 2).fill(0);
  }

  get count(): number {
    return this.#definitions.length;
  }

  get #highest(): number {
    return this.histogram.length - 1;
  }

  get #isAllValues(): boolean {
    return this.histogram[this.#highest] === this.count;
  }

  /** Rows of a flat column, of which `values` are not null. */
  addRows(rows: number, values: number, valid?: Uint8Array): void {
    if (valid) this.#definitions.add(valid);
    else this.#definitions.repeat(1, rows);
    this.histogram[0] += rows - values;
    this.histogram[1] += values;
    this.rows += rows;
  }

  /** Lists of `size` items each. */
  addLists(rows: number, size: number, valid?: Uint8Array): void {
    const level = size === 0 ? LIST.empty : LIST.item;
    const width = Math.max(1, size);
    const start = this.count;
    this.#definitions.repeat(level, rows * width);
    this.#repetitions.repeat(1, rows * width);
    const [definitions, repetitions] = [this.#definitions.view(), this.#repetitions.view()];
    let at = start;
    let nulls = 0;
    for (let row = 0; row < rows; row++) {
      repetitions[at] = 0;
      if (valid?.[row] === 0) {
        definitions[at++] = LIST.null;
        nulls++;
      } else at += width;
    }
    this.#definitions.length = at;
    this.#repetitions.length = at;
    this.histogram[LIST.null] += nulls;
    this.histogram[level] += at - start - nulls;
    this.rows += rows;
  }

  /** The first place from `at` on where a row starts, or the end. */
  nextRow(at: number): number {
    const start = this.isList ? this.#repetitions.view().indexOf(0, at) : at;
    return start < 0 ? this.count : Math.min(start, this.count);
  }

  valuesIn(from: number, to: number): number {
    if (this.#isAllValues) return to - from;
    const [levels, highest] = [this.#definitions.view(from, to), this.#highest];
    let values = 0;
    for (let at = 0; at < levels.length; at++) values += Number(levels[at] === highest);
    return values;
  }

  /** Adds some of them to `page`, as a data page starts. */
  write(from: number, to: number, page: Bytes): void {
    if (this.isList) withLength(page, () => pack(this.#repetitions.view(from, to), 1, page));
    withLength(page, () => {
      if (this.#isAllValues) {
        page.addVarint(2 * (to - from));
        page.repeat(this.#highest, 1);
      } else pack(this.#definitions.view(from, to), this.isList ? 2 : 1, page);
    });
  }

  clear(): void {
    this.#definitions.clear();
    this.#repetitions.clear();
    this.histogram.fill(0);
    this.rows = 0;
  }
}

function withLength(page: Bytes, write: () => void): void {
  page.repeat(0, 4);
  const start = page.length;
  write();
  page.view().writeUInt32LE(page.length - start, start - 4);
}
