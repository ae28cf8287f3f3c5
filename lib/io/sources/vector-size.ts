/** How long the vectors in a Parquet column are, which its schema does not say. */
import { BATCH_ROWS } from '../../core/columns/column.js';
import { type Segment, storedSegment } from '../../core/columns/schema.js';
import { DataError, LimitError } from '../../core/errors.js';
import { printable } from '../../core/wording.js';
import { Cursor } from '../parquet/cursor.js';
import { type Chunk, type Footer, parseRowGroups } from '../parquet/footer.js';
import { findPages } from '../parquet/pages.js';
import { fetchRanges } from '../parquet/ranges.js';
import type { FileColumn } from '../parquet/schema.js';
import { FormatError } from '../parquet/thrift.js';
import { isSparseRow, sizeOfRow, storedVectorReader } from '../parquet/vectors.js';
import { loadParquetWasm } from '../parquet/wasm.js';
import { storeFor } from '../storage/index.js';
import type { Entry } from '../storage/store.js';

/** It gives neither if every row is null. A `problem` is not raised, since nothing may ever use the column. */
export async function findVectorSize(
  entry: Entry,
  footer: Footer,
  column: FileColumn,
): Promise<{ segment?: Segment; problem?: string }> {
  try {
    return { segment: await findSegment(entry, footer, column) };
  } catch (error) {
    if (!(error instanceof FormatError || error instanceof LimitError || error instanceof DataError)) throw error;
    return { problem: `In ${printable(entry.path)}, ${error.message.replace(/\.?$/, '.')}` };
  }
}

/** From the footer where that tells, and otherwise from the first vector that is not null. */
async function findSegment(entry: Entry, footer: Footer, { name, leaves }: FileColumn): Promise<Segment | undefined> {
  const indices = leaves.map((leaf) => leaf.index);
  for (const { at } of footer.groups) {
    const [group] = parseRowGroups(footer.slice(at), new Set(indices), entry.size);
    if (!group) continue;
    const { rows } = group;
    const chunks = indices.map((index) => group.chunks.get(index) as Chunk);
    const { nulls, values } = chunks[0];
    // At one value a row, each might be an empty list: writers differ on whether those count as nulls.
    if (chunks.length === 1 && nulls === 0 && values > rows && values % rows === 0)
      return storedSegment(name, values / rows);
    const bytes = await fetchRanges(
      (from, to) => storeFor(entry.path).readRange(entry, from, to),
      chunks.map((chunk) => chunk.at),
    );
    const wasm = await loadParquetWasm();
    const cursors = leaves.map(
      (leaf, index) => new Cursor(wasm, leaf, findPages(bytes[index], chunks[index], leaf, rows), rows),
    );
    const read = storedVectorReader();
    try {
      for (let done = 0; done < rows; done += BATCH_ROWS) {
        const length = Math.min(BATCH_ROWS, rows - done);
        const stored = read(cursors, leaves, length);
        const row = stored.valid ? stored.valid.subarray(0, length).indexOf(1) : 0;
        if (row >= 0) return storedSegment(name, Math.max(0, sizeOfRow(stored, row)), isSparseRow(stored, row));
      }
    } finally {
      for (const cursor of cursors) cursor.close();
    }
  }
  return undefined;
}
