/** Joins row groups of one schema into a file, without decoding them. */
import { MAGIC } from '../../parquet/footer.js';
import { requireCount, type ThriftStruct, thrift, writeThrift } from '../../parquet/thrift.js';
import { FILE, metasOf, openPiece, ROW_GROUP } from './row-group.js';

const TAIL_BYTES = 8;
/** Spark's reader warns unless it finds a name, the word "version" and a number. This one counts the writer's revisions. */
const WRITER = 'shardfit writer version 1.0.0';

/** Changes to make in the footer. `leaf` is the chunk's place in its row group. */
export interface Amendments {
  footer(footer: ThriftStruct): void;
  chunk(meta: ThriftStruct, leaf: number): void;
}

/** `outline` is the footer of a file of the same schema with no rows. */
export async function* stitchParquet(
  outline: ThriftStruct,
  pieces: AsyncIterable<Uint8Array>,
  amend?: Amendments,
): AsyncGenerator<Uint8Array> {
  // Kept encoded: as objects, the row groups of a large file would take a hundred times the room.
  const groups: Uint8Array[] = [];
  let rows = 0;
  let written = MAGIC.length;
  yield Buffer.from(MAGIC);
  for await (const piece of pieces) {
    const { pages, group } = openPiece(piece, written);
    for (const [leaf, meta] of metasOf(group).entries()) amend?.chunk(meta, leaf);
    groups.push(writeThrift(group));
    rows += requireCount(group, ROW_GROUP.rows, "a row group's length");
    written += pages.length;
    yield pages;
  }
  amend?.footer(outline);
  outline.set(FILE.writer, thrift.text(WRITER));
  const footer = footerWith(outline, rows, groups);
  const tail = Buffer.alloc(TAIL_BYTES);
  tail.write(MAGIC, tail.writeUInt32LE(footer.length));
  yield footer;
  yield tail;
}

/** Writes the footer with an empty struct, which is one zero byte, for each row group, and swaps the real ones in. */
function footerWith(footer: ThriftStruct, rows: number, groups: readonly Uint8Array[]): Uint8Array {
  footer.set(FILE.rows, thrift.i64(rows));
  footer.set(FILE.rowGroups, thrift.list('struct', new Array(groups.length).fill(thrift.struct({}))));
  const whole = writeThrift(footer);
  const listEnd = writeThrift(new Map([...footer].filter(([id]) => id <= FILE.rowGroups))).length - 1;
  return Buffer.concat([whole.subarray(0, listEnd - groups.length), ...groups, whole.subarray(listEnd)]);
}
