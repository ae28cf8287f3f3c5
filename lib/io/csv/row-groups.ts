import { GROUP_ROWS } from '../text/grouped-batch.js';
import type { CellBlock } from './cell-block.js';

const MOST = { rows: GROUP_ROWS, cells: 2 ** 21, textBytes: 2 ** 26 };

/**
 * Says where a copy's row groups end. The survey asks too, before any type is known, so that it can note the bytes of
 * each. Only long texts reach the limit on text, so the groups do not depend on how numbers or dates are spelt.
 */
export class RowGroupCutter {
  #rows = 0;
  #textBytes = 0;

  endsAfter({ length, columns, textBytes }: CellBlock): boolean {
    this.#rows += length;
    this.#textBytes += textBytes;
    if (this.#rows < MOST.rows && this.#rows * columns < MOST.cells && this.#textBytes < MOST.textBytes) return false;
    this.#rows = this.#textBytes = 0;
    return true;
  }
}
