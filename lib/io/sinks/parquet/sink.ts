import type { Schema } from '../../../core/columns/schema.js';
import { cutRows } from '../../arrow/spans.js';
import { type Encoder, requireWritable, type Sink } from '../sink.js';
import { columnWriter } from './column-writers.js';
import { commonFooter, needsArrow } from './common-types.js';
import { buildPiece } from './row-group.js';
import { stitchParquet } from './stitch.js';
import type { ThroughArrow } from './through-arrow.js';

/** A row group closes at this size before encoding. It bounds a writer's memory, and parquet-wasm's, which never shrinks. */
const ROW_GROUP_BYTES = 32 * 2 ** 20;
const ROW_GROUP_ROWS = 2 ** 20;

/** Each piece is one row group. Without `arrow`, it takes only columns of common types. */
export function parquetSink(arrow?: ThroughArrow): Sink {
  const arrowFor = (schema: Schema): ThroughArrow | undefined => {
    requireWritable(schema);
    if (!needsArrow(schema)) return undefined;
    if (!arrow) throw new Error('This sink was loaded for columns of common types only.');
    return arrow;
  };
  return {
    encoder: (schema) => parquetEncoder(schema, arrowFor(schema)),
    join(schema, pieces) {
      const through = arrowFor(schema);
      return stitchParquet(through?.footer(schema) ?? commonFooter(schema), pieces, through?.amendments(schema));
    },
  };
}

function parquetEncoder(schema: Schema, arrow: ThroughArrow | undefined): Encoder {
  const writers = schema.map(columnWriter);
  const others = <T>(all: readonly T[]): T[] => all.filter((_, at) => !writers[at]);
  const otherWriter = arrow?.writer(others(schema));
  const pieces: Uint8Array[] = [];
  let [rows, bytes] = [0, 0];

  function flush(): void {
    if (rows > 0) pieces.push(buildPiece(rows, writers, otherWriter?.flush()));
    [rows, bytes] = [0, 0];
  }

  return {
    add(batch) {
      for (const { from, length, bytes: more } of cutRows(schema, batch)) {
        for (const [at, writer] of writers.entries())
          writer?.add(batch.columns[at], { field: schema[at], batch, from, length });
        otherWriter?.add({ ...batch, columns: others(batch.columns) }, from, length);
        rows += length;
        bytes += more;
        if (bytes >= ROW_GROUP_BYTES || rows >= ROW_GROUP_ROWS) flush();
      }
    },
    finish() {
      flush();
      return pieces.splice(0);
    },
  };
}
