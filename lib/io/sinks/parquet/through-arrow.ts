/** Encodes columns of any type, by way of Arrow and parquet-wasm. It loads apache-arrow, so import this file dynamically. */
import { type RecordBatch, Table, tableToIPC } from 'apache-arrow';
import type { Batch } from '../../../core/columns/batch.js';
import type { Schema } from '../../../core/columns/schema.js';
import { toArrowSchema, toRecordBatch } from '../../arrow/to-arrow.js';
import type { ThriftStruct } from '../../parquet/thrift.js';
import { loadParquetWasm, type ParquetWasm } from '../../parquet/wasm.js';
import { annotations } from './annotate.js';
import { MAX_DICTIONARY_BYTES } from './encoder.js';
import { footerOf } from './row-group.js';
import type { Amendments } from './stitch.js';

export interface ArrowWriter {
  add(batch: Batch, from: number, length: number): void;
  /** Gives the rows so far as a file of one row group, and starts again. */
  flush(): Uint8Array;
}

export interface ThroughArrow {
  writer(schema: Schema): ArrowWriter;
  /** That of a file with no rows. */
  footer(schema: Schema): ThriftStruct;
  amendments(schema: Schema): Amendments | undefined;
}

export async function loadThroughArrow(): Promise<ThroughArrow> {
  const wasm = await loadParquetWasm();
  return {
    writer(schema) {
      const arrowSchema = toArrowSchema(schema);
      const pending: RecordBatch[] = [];
      return {
        add: (batch, from, length) => pending.push(toRecordBatch(schema, arrowSchema, batch, from, length)),
        flush: () => encode(wasm, new Table(arrowSchema, pending.splice(0))),
      };
    },
    footer: (schema) => footerOf(encode(wasm, new Table(toArrowSchema(schema)))),
    amendments: annotations,
  };
}

function encode(wasm: ParquetWasm, table: Table): Uint8Array {
  // Each of these calls consumes what it is given, so nothing is left to free.
  const properties = new wasm.WriterPropertiesBuilder()
    .setCompression(wasm.Compression.SNAPPY)
    .setStatisticsEnabled(wasm.EnabledStatistics.Chunk)
    .setDictionaryPageSizeLimit(MAX_DICTIONARY_BYTES)
    .setMaxRowGroupSize(Math.max(1, table.numRows))
    .build();
  return wasm.writeParquet(wasm.Table.fromIPCStream(tableToIPC(table, 'stream')), properties);
}
