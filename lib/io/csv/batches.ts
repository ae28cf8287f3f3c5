/** The second reading: a file's rows as typed columns. */
import { NO_FILE, originAt } from '../../core/columns/batch.js';
import type { Field } from '../../core/columns/schema.js';
import { foldName } from '../../core/wording.js';
import type { GroupedBatch } from '../text/grouped-batch.js';
import { type Part, parsedBlocks, scannedBlocks } from './blocks.js';
import { columnReader } from './column-readers.js';
import { RowSieve, type SurveyedFile } from './file.js';
import type { CsvOptions } from './options.js';
import { RowGroupCutter } from './row-groups.js';
import type { CsvColumn } from './type-inference.js';

/** A column of the temporary copy, and the CSV column that it is made from. */
export interface CopiedColumn {
  readonly field: Field;
  readonly from: CsvColumn;
}

/** An unreadable column is kept as text, though nothing will read it. Remarks are left out, since no copy depends on them. */
export function copyOf({ field: { name, type }, decimal, dateOrder }: CsvColumn): CopiedColumn {
  return {
    field: { name, type: type === 'unreadable' ? 'string' : type },
    from: { field: { name, type }, decimal, dateOrder },
  };
}

export interface CsvCopy extends SurveyedFile {
  readonly columns: readonly CopiedColumn[];
  readonly options: CsvOptions;
}

/** Of one part, or else of the whole file. */
export async function* batchesOf(copy: CsvCopy, part?: Part, signal?: AbortSignal): AsyncGenerator<GroupedBatch> {
  const { layout, options } = copy;
  const positions = new Map(layout.names.map((name, at) => [foldName(name), at]));
  const readers = copy.columns.map(({ field, from }) =>
    columnReader(field, from, positions.get(foldName(from.field.name)) ?? -1, options),
  );
  const sieve = new RowSieve(copy, options, part?.[0] ? copy.header : undefined);
  const cutter = new RowGroupCutter();
  const blocks = copy.isScanned ? scannedBlocks(copy, sieve, { signal }, part) : parsedBlocks(copy, sieve, { signal });
  for await (const { block } of blocks) {
    const batch = { length: block.length, origin: originAt(NO_FILE, 0), columns: readers.map((read) => read(block)) };
    yield { batch, endsGroup: cutter.endsAfter(block) };
  }
}
