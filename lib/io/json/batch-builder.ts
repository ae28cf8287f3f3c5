import { NO_FILE, originAt } from '../../core/columns/batch.js';
import { BATCH_ROWS } from '../../core/columns/column.js';
import { type ColumnWriter, columnWriter, type TextParsers } from '../../core/columns/from-values.js';
import { type Schema, vectorSize } from '../../core/columns/schema.js';
import { GROUP_ROWS, type GroupedBatch } from '../text/grouped-batch.js';

/** What a value weighs besides its text. */
const CELL_BYTES = 8;
const BATCH_BYTES = 2 ** 24;
const GROUP_BYTES = 2 ** 24;

/** Gathers rows into batches, whose bounds depend on the values and not on their spelling. */
export class BatchBuilder {
  length = 0;
  #bytes = 0;
  #group = { rows: 0, bytes: 0 };
  #writers: ColumnWriter[];
  readonly #most: number;

  constructor(
    private readonly fields: Schema,
    private readonly parsers: TextParsers,
  ) {
    const cells = fields.reduce((sum, field) => sum + (vectorSize(field) || 1), 0);
    this.#most = Math.min(BATCH_ROWS, 2 ** Math.max(0, Math.floor(Math.log2(BATCH_BYTES / CELL_BYTES / cells))));
    this.#writers = this.#begin();
  }

  /** Tells whether the batch is now full. */
  add(values: readonly unknown[]): boolean {
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      this.#writers[at].set(this.length, value);
      this.#bytes +=
        CELL_BYTES + (typeof value === 'string' ? value.length : Array.isArray(value) ? CELL_BYTES * value.length : 0);
    }
    return ++this.length === this.#most || this.#bytes >= BATCH_BYTES;
  }

  take(): GroupedBatch {
    const columns = this.#writers.map((writer) => writer.column());
    const batch = { length: this.length, origin: originAt(NO_FILE, 0), columns };
    const group = { rows: this.#group.rows + this.length, bytes: this.#group.bytes + this.#bytes };
    const endsGroup = group.rows >= GROUP_ROWS || group.bytes >= GROUP_BYTES;
    this.#group = endsGroup ? { rows: 0, bytes: 0 } : group;
    [this.#writers, this.length, this.#bytes] = [this.#begin(), 0, 0];
    return { batch, endsGroup };
  }

  #begin(): ColumnWriter[] {
    return this.fields.map((field) => columnWriter(field, this.#most, this.parsers));
  }
}
