/** Writes one column of one row group as pages, and describes them for the footer. Field ids are from parquet.thrift. */
import { CODEC } from '../../parquet/codecs.js';
import { PHYSICAL } from '../../parquet/schema.js';
import { type ThriftStruct, type ThriftValue, thrift, writeThrift } from '../../parquet/thrift.js';
import { Bytes } from './bytes.js';
import { compress, pack } from './encoder.js';
import type { Levels } from './levels.js';
import type { Dictionary, Values } from './values.js';

export interface ChunkContent {
  readonly physical: number;
  readonly path: readonly string[];
  readonly levels: Levels;
  readonly values: Values & { readonly textBytes?: number };
}

/** The levels from `from` up to `to`, which hold the values from `first` up to `end`. */
interface Page {
  readonly from: number;
  readonly to: number;
  readonly first: number;
  readonly end: number;
}

const PAGE_TYPE = { data: 0, dictionary: 2 } as const;
const ENCODING = { plain: 0, rle: 3, dictionary: 8 } as const;
const PAGE_LEVELS = 2 ** 14;
const PAGE_BYTES = 2 ** 20;
/** With more entries than this for each value, a dictionary and its codes take more room than the values. */
const MOST_DISTINCT = 0.9;

const { i32, i64, list, struct } = thrift;
const [body, compressed] = [new Bytes(), new Bytes()];

/** Adds the pages to `out`, from whose start their offsets count, and gives the chunk's `ColumnMetaData`. */
export function writeChunk(content: ChunkContent, out: Bytes): ThriftStruct {
  const { physical, path, levels, values } = content;
  const pages = pagesOf(content);
  const dictionary = usefulPart(values.dictionary(), pages);
  const codedPages = dictionary ? pages.filter(({ end }) => end <= dictionary.codes.length).length : 0;
  const start = out.length;
  let expandedBytes = 0;
  const writePage = (type: number, bytes: Uint8Array, details: Record<number, ThriftValue>): void => {
    compress(bytes, compressed.clear());
    const header = writeThrift(
      struct({ 1: i32(type), 2: i32(bytes.length), 3: i32(compressed.length), ...details }).value,
    );
    out.add(header);
    out.add(compressed.view());
    expandedBytes += header.length + bytes.length;
  };

  if (dictionary) {
    const details = struct({ 1: i32(dictionary.size), 2: i32(ENCODING.plain) });
    writePage(PAGE_TYPE.dictionary, dictionary.entries(dictionary.size), { 7: details });
  }
  const dataStart = out.length;
  for (const [at, { from, to, first, end }] of pages.entries()) {
    levels.write(from, to, body.clear());
    if (dictionary && at < codedPages) {
      const bits = Math.max(1, 32 - Math.clz32(dictionary.size - 1));
      body.repeat(bits, 1);
      pack(dictionary.codes.subarray(first, end), bits, body);
    } else values.writePlain(first, end, body);
    const encoding = at < codedPages ? ENCODING.dictionary : ENCODING.plain;
    const details = struct({ 1: i32(to - from), 2: i32(encoding), 3: i32(ENCODING.rle), 4: i32(ENCODING.rle) });
    writePage(PAGE_TYPE.data, body.view(), { 5: details });
  }

  return struct({
    1: i32(physical),
    2: list('i32', [ENCODING.plain, ENCODING.rle, ...(dictionary ? [ENCODING.dictionary] : [])].map(i32)),
    3: list('binary', path.map(thrift.text)),
    4: i32(CODEC.snappy),
    5: i64(levels.count),
    6: i64(expandedBytes),
    7: i64(out.length - start),
    9: i64(dataStart),
    11: dictionary && i64(start),
    12: statisticsOf(content),
    13: pageCounts(codedPages, pages.length - codedPages),
    16: sizesOf(content),
  }).value;
}

function pagesOf({ levels, values }: ChunkContent): Page[] {
  const length = Math.min(PAGE_LEVELS, Math.ceil((PAGE_BYTES * levels.count) / Math.max(1, values.plainBytes)));
  const pages: Page[] = [];
  for (let from = 0, first = 0; from < levels.count; ) {
    const to = levels.nextRow(from + length);
    const end = first + levels.valuesIn(from, to);
    pages.push({ from, to, first, end });
    [from, first] = [to, end];
  }
  return pages;
}

/** As much of a dictionary as serves whole pages, if that is worth having. The pages after them are plain. */
function usefulPart(dictionary: Dictionary | undefined, pages: readonly Page[]): Dictionary | undefined {
  if (!dictionary) return undefined;
  const coded = pages.findLast(({ end }) => end <= dictionary.codes.length)?.end ?? 0;
  const codes = dictionary.codes.subarray(0, coded);
  let size = coded === dictionary.codes.length ? dictionary.size : 0;
  if (size === 0) for (let at = 0; at < coded; at++) size = Math.max(size, codes[at] + 1);
  return size < MOST_DISTINCT * coded ? { ...dictionary, size, codes } : undefined;
}

function statisticsOf({ physical, levels, values }: ChunkContent): ThriftValue {
  const bounds = values.bounds();
  const [least, greatest] = bounds?.map(({ bytes }): ThriftValue => ({ type: 'binary', value: bytes })) ?? [];
  // Old readers know only the first two fields, which compare as signed, and so do not suit bytes or booleans.
  const isSigned = physical !== PHYSICAL.bytes && physical !== PHYSICAL.boolean;
  return struct({
    ...(isSigned && { 1: greatest, 2: least }),
    3: i64(levels.count - values.count),
    5: greatest,
    6: least,
    7: thrift.bool(bounds?.[1].isExact ?? false),
    8: thrift.bool(bounds?.[0].isExact ?? false),
  });
}

/** From these a reader knows whether the dictionary holds every value, and so whether it can skip the chunk by it. */
function pageCounts(coded: number, plain: number): ThriftValue {
  const counts = [
    [PAGE_TYPE.data, ENCODING.plain, plain],
    [PAGE_TYPE.data, ENCODING.dictionary, coded],
    [PAGE_TYPE.dictionary, ENCODING.plain, Math.min(1, coded)],
  ].filter(([, , count]) => count > 0);
  return list(
    'struct',
    counts.map(([type, encoding, count]) => struct({ 1: i32(type), 2: i32(encoding), 3: i32(count) })),
  );
}

function sizesOf({ levels, values: { textBytes } }: ChunkContent): ThriftValue {
  return struct({
    1: textBytes === undefined ? undefined : i64(textBytes),
    2: levels.isList ? list('i64', [i64(levels.rows), i64(levels.count - levels.rows)]) : undefined,
    3: list('i64', levels.histogram.map(i64)),
  });
}
