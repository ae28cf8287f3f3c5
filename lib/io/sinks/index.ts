import type { Schema } from '../../core/columns/schema.js';
import { csvSink } from './csv.js';
import { commonTypeOf } from './parquet/common-types.js';
import { parquetSink } from './parquet/sink.js';
import type { Sink, SinkFormat, SinkOptions } from './sink.js';

export type { SinkFormat, SinkOptions } from './sink.js';

/** Whether Parquet's sink must load apache-arrow and parquet-wasm for these columns. */
export function needsArrow(schema: Schema): boolean {
  return !schema.every(commonTypeOf);
}

/** Loading Arrow takes time and slows the thread, so a caller that knows its schema says whether it `needsArrow`. */
export async function loadSink(format: SinkFormat, options: SinkOptions = {}, withArrow = true): Promise<Sink> {
  if (format === 'csv') return csvSink(options);
  return parquetSink(withArrow ? await (await import('./parquet/through-arrow.js')).loadThroughArrow() : undefined);
}
