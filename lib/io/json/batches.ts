/** The second reading: a file's records as typed columns. */
import type { Schema } from '../../core/columns/schema.js';
import { parseDate, parseDecimal, parseTimestamp } from '../../core/sql/parse-values.js';
import type { Entry } from '../storage/index.js';
import { textOf } from '../text/file-text.js';
import type { GroupedBatch } from '../text/grouped-batch.js';
import { BatchBuilder } from './batch-builder.js';
import { recordsOf } from './records.js';
import { typedValue } from './values.js';

const PARSERS = { date: parseDate, timestamp: parseTimestamp, decimal: parseDecimal };

/** The survey has seen every value, so each fits its field. */
export async function* jsonBatches(
  entry: Entry,
  encoding: string,
  fields: Schema,
  signal?: AbortSignal,
): AsyncGenerator<GroupedBatch> {
  const places = new Map(fields.map(({ name }, at) => [name, at]));
  const builder = new BatchBuilder(fields, PARSERS);
  const values = new Array<unknown>(fields.length);
  for await (const records of recordsOf(textOf(entry, encoding, signal), entry.path)) {
    for (const { cells } of records) {
      values.fill(null);
      for (const cell of cells) {
        const at = places.get(cell.name);
        if (at !== undefined && cell.kind !== 'null') values[at] = typedValue(cell, fields[at].type);
      }
      if (builder.add(values)) yield builder.take();
    }
  }
  if (builder.length > 0) yield builder.take();
}
