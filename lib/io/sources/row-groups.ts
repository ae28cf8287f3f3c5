/** Fetches row groups, and decodes them into batches. */

import { setImmediate } from 'node:timers/promises';
import { type Batch, originAt, type SourceFile } from '../../core/columns/batch.js';
import { BATCH_ROWS, type Column } from '../../core/columns/column.js';
import { requireReadable, type Schema } from '../../core/columns/schema.js';
import { LimitError } from '../../core/errors.js';
import { giveBack, Loans } from '../../core/spare-buffers.js';
import { formatBytes, printable, quote } from '../../core/wording.js';
import { columnReader, type Layout } from '../parquet/columns.js';
import { Cursor } from '../parquet/cursor.js';
import { DirectCursor, isDirect, mayBeDirect, pageBuffers } from '../parquet/direct.js';
import { type Chunk, explain } from '../parquet/footer.js';
import { PageWindow } from '../parquet/page-window.js';
import { findPages, type Pages } from '../parquet/pages.js';
import { ahead, fetchRanges, type ReadRange } from '../parquet/ranges.js';
import { isNested, type Leaf } from '../parquet/schema.js';
import { loadParquetWasm, type ParquetWasm } from '../parquet/wasm.js';
import { type Partition, partitionColumn } from './partitions.js';

/** What to fetch for one row group, and how to read it. */
export interface GroupPlan {
  readonly file: SourceFile;
  readonly partition: Partition;
  readonly read: ReadRange;
  readonly start: number;
  readonly rows: number;
  /** One for each field. */
  readonly layouts: readonly Layout[];
  /** By the index of each of their leaves. A field and its carrier share theirs. */
  readonly chunks: ReadonlyMap<number, Chunk>;
}

/** A row group's chunks, by the index of their leaves: those that are held whole, and the others. */
interface Fetched {
  readonly plan: GroupPlan;
  readonly whole: ReadonlyMap<number, Uint8Array>;
  readonly windows: ReadonlyMap<number, PageWindow>;
}

const MAX_GROUP_BYTES = 2 ** 31;
/** A larger row group is fetched a few pages at a time, as far as its chunks can be decoded so. */
const HELD_BYTES = 2 ** 26;
const BYTES_AHEAD = 2 ** 25;
/** A row group counts for at least this much, which bounds the requests under way. */
const LEAST_GROUP_BYTES = 2 ** 22;
/** Fetches move on only when the event loop turns, which a consumer that just computes never lets it do. */
const BATCHES_PER_TURN = 8;

export async function* decodeGroups(
  plans: AsyncIterable<GroupPlan> | Iterable<GroupPlan>,
  fields: Schema,
  heldBytes = HELD_BYTES,
): AsyncGenerator<Batch> {
  const loans = new Loans();
  const decode = groupDecoder(fields, loans);
  const weigh = (plan: GroupPlan): number => Math.max(LEAST_GROUP_BYTES, sizeOf(plan));
  try {
    for await (const group of ahead(plans, BYTES_AHEAD, (plan) => fetchGroup(plan, heldBytes), weigh)) {
      const done = yield* decode(group, 0);
      if (done < group.plan.rows) yield* decode(await fetchGroup(group.plan, Number.POSITIVE_INFINITY), done);
    }
  } finally {
    loans.giveBack();
  }
}

/** The decoder gives the batches from the row `from`. It returns where it ended, which is early if a window would not do. */
function groupDecoder(fields: Schema, loans: Loans): (group: Fetched, from: number) => AsyncGenerator<Batch, number> {
  const readers = fields.map((field) => columnReader(requireReadable(field)));
  const buffers = fields.map(() => pageBuffers(loans));
  let batches = 0;
  return async function* ({ plan, whole, windows }, from) {
    const { file, partition, start, rows, layouts, chunks } = plan;
    const leaves = layouts.map((layout) => layout.leaves);
    const constants = fields.map((field): Column | undefined => {
      const text = partition.get(field.name);
      if (text === undefined) return undefined;
      return partitionColumn(text, field, Math.min(rows, BATCH_ROWS));
    });
    const inField = (index: number, error: unknown): unknown =>
      explain(error, file.path, `column ${quote(fields[index].name)} of `);
    const forEachField = <T>(step: (index: number) => T): T[] =>
      fields.map((_, index) => {
        try {
          return step(index);
        } catch (error) {
          throw inField(index, error);
        }
      });
    const covers = async (first: number, end: number): Promise<boolean> => {
      const ends = await Promise.allSettled(Array.from(windows.values(), (window) => window.cover(first, end)));
      return [...windows.keys()].every((leaf, at) => {
        if (ends[at].status === 'fulfilled') return ends[at].value;
        throw inField(
          leaves.findIndex((own) => own[0]?.index === leaf),
          ends[at].reason,
        );
      });
    };

    const pagesOf = (leaf: Leaf): Pages =>
      windows.get(leaf.index)?.pages ??
      findPages(whole.get(leaf.index) as Uint8Array, chunks.get(leaf.index) as Chunk, leaf, rows);
    const pages = forEachField((index) => leaves[index].map(pagesOf));
    const direct = leaves.map((own, index) => own.length <= 1 && own.every((leaf) => isDirect(pages[index][0], leaf)));
    const wasm = direct.includes(false) ? await loadParquetWasm() : undefined;
    const cursors = forEachField((index) =>
      leaves[index].map((leaf, at) =>
        direct[index]
          ? new DirectCursor(leaf, pages[index][at], buffers[index])
          : new Cursor(wasm as ParquetWasm, leaf, pages[index][at], rows),
      ),
    );
    try {
      for (let done = 0; done < rows; done += BATCH_ROWS) {
        const length = Math.min(BATCH_ROWS, rows - done);
        if (windows.size > 0 && !(await covers(done, done + length))) return done;
        const columns = forEachField(
          (index) => constants[index] ?? readers[index](cursors[index], layouts[index], length, start + done),
        );
        if (done >= from) yield { length, origin: originAt(file, start + done), columns };
        if (++batches % BATCHES_PER_TURN === 0) await setImmediate();
      }
      return rows;
    } finally {
      for (const cursor of cursors.flat()) if (cursor instanceof Cursor) cursor.close();
      for (const part of whole.values()) giveBack(part);
      for (const window of windows.values()) window.release();
    }
  };
}

function sizeOf({ chunks }: GroupPlan): number {
  return [...chunks.values()].reduce((bytes, { at: [from, to] }) => bytes + to - from, 0);
}

async function fetchGroup(plan: GroupPlan, heldBytes: number): Promise<Fetched> {
  if (sizeOf(plan) > MAX_GROUP_BYTES) {
    const sizes = `${formatBytes(sizeOf(plan))} of the used columns, over the limit of ${formatBytes(MAX_GROUP_BYTES)}`;
    const cure = 'Write the file with smaller row groups.';
    throw new LimitError('LIMIT_EXCEEDED', `A row group of ${printable(plan.file.path)} holds ${sizes}. ${cure}`);
  }
  const windows = sizeOf(plan) > heldBytes ? windowsOf(plan, heldBytes) : new Map<number, PageWindow>();
  const others = [...plan.chunks].filter(([leaf]) => !windows.has(leaf));
  const parts = await fetchRanges(
    plan.read,
    others.map(([, chunk]) => chunk.at),
  );
  return { plan, whole: new Map(others.map(([leaf], at) => [leaf, parts[at]])), windows };
}

function windowsOf({ layouts, chunks, read, rows }: GroupPlan, heldBytes: number): Map<number, PageWindow> {
  // A batch may span two windows. In a very wide table, smaller ones than this would cost too many requests.
  const windowBytes = Math.floor(heldBytes / 2 / Math.min(chunks.size, 64));
  const nested = new Set(
    layouts.flatMap(({ leaves }) =>
      leaves.length > 1 || leaves.some(isNested) ? leaves.map(({ index }) => index) : [],
    ),
  );
  const windows = new Map<number, PageWindow>();
  for (const leaf of layouts.flatMap(({ leaves }) => leaves)) {
    const chunk = chunks.get(leaf.index) as Chunk;
    const isLong = chunk.at[1] - chunk.at[0] > 2 * windowBytes;
    if (isLong && !nested.has(leaf.index) && mayBeDirect(chunk.codec, leaf))
      windows.set(leaf.index, new PageWindow(read, chunk, leaf, rows, windowBytes));
  }
  return windows;
}
