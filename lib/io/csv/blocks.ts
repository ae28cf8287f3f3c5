/** A file's rows in blocks, whose bounds are the same whichever way they are read. */
import { throwIfCancelled } from '../../core/errors.js';
import { rangeOf, textOf, utf8Of, withinLimit } from '../text/file-text.js';
import { CellBlock } from './cell-block.js';
import type { CsvFile, RowSieve, SurveyedFile } from './file.js';
import { borrowKernel, giveBackKernel } from './kernel.js';
import { recordsOf } from './records.js';
import { CannotScan, Scanner } from './scanner.js';

/** A run of whole rows, as a range of a file's bytes. */
export type Part = readonly [from: number, to: number];

export function partsOf({ entry, cuts }: SurveyedFile): Part[] {
  return [0, ...cuts].map((from, at) => [from, cuts[at] ?? entry.size]);
}

/** The block serves until the next is asked for. */
export interface PlacedBlock {
  readonly block: CellBlock;
  /** Where its last row ends, if the file can be read on from there. */
  readonly end?: number;
}

interface Limits {
  readonly maxBytes?: number;
  readonly signal?: AbortSignal;
}

/** By way of text and records. It takes any dialect, and words every fault. */
export async function* parsedBlocks(
  { entry, encoding, layout }: CsvFile,
  sieve: RowSieve,
  limits: Limits,
): AsyncGenerator<PlacedBlock> {
  const kernel = borrowKernel();
  try {
    const block = new CellBlock(kernel, layout.names.length);
    const text = withinLimit(textOf(entry, encoding, limits.signal), entry, limits);
    for await (const records of recordsOf(text, entry.path, layout, layout.skipLines)) {
      for (const row of sieve.rowsAmong(records)) {
        block.append(row);
        if (!block.isFull) continue;
        yield { block };
        block.clear();
      }
    }
    if (block.length > 0) yield { block };
  } finally {
    giveBackKernel(kernel);
  }
}

/** Many times faster. It may throw `CannotScan`, and a fault that it does word may not be the file's first. */
export async function* scannedBlocks(
  { entry, encoding, layout }: CsvFile,
  sieve: RowSieve,
  { maxBytes = Infinity, signal }: Limits,
  part?: Part,
): AsyncGenerator<PlacedBlock> {
  const { pieces, start } = part?.[0]
    ? { pieces: rangeOf(entry, ...part), start: part[0] }
    : await utf8Of(entry, encoding, part?.[1]);
  const kernel = borrowKernel();
  try {
    const scanner = new Scanner(kernel, layout, sieve, part?.[0] ? 0 : layout.skipLines);
    const placed = (block: CellBlock): PlacedBlock => ({
      block,
      end: start === undefined ? undefined : start + scanner.offset,
    });
    let size = 0;
    for await (const piece of pieces) {
      throwIfCancelled(signal);
      size += piece.length;
      if (size > maxBytes) throw new CannotScan();
      for (const block of scanner.push(piece)) yield placed(block);
    }
    for (const block of scanner.end()) yield placed(block);
  } finally {
    giveBackKernel(kernel);
  }
}
