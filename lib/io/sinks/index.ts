import { csvSink } from './csv.js';
import { parquetSink } from './parquet/sink.js';
import type { Sink, SinkFormat, SinkOptions } from './sink.js';

export { needsArrow } from './parquet/common-types.js';
export type { SinkFormat, SinkOptions } from './sink.js';

/** Loading Arrow takes time and slows the thread, so a caller that knows its schema says whether it `needsArrow`. */
export async function loadSink(format: SinkFormat, options: SinkOptions = {}, withArrow = true): Promise<Sink> {
  if (format === 'csv') return csvSink(options);
  return parquetSink(withArrow ? await (await import('./parquet/through-arrow.js')).loadThroughArrow() : undefined);
}
