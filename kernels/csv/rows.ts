// Cuts UTF-8 into rows and cells. It takes only the rows that need no judgement, and stops before any other.
import { APOSTROPHE, BACKSLASH, isSame, LINE_FEED, RETURN, SPACE } from './bytes';

/** `\N`, as two bytes. */
const HIVE_NULL: u32 = 0x4e5c;

/** Why `splitRows` stopped. */
const BLOCK_FULL = 0;
const INPUT_USED = 1;
const IRREGULAR_ROW = 2;

/** As `SCAN_FIELDS` in lib/io/csv/kernel.ts, which describes them. */
@unmanaged
class Scan {
  at: usize;
  to: usize;
  rowEnd: usize;
  rows: u32;
  line: u32;
  mostRows: u32;
  textLimit: usize;
  mostRowBytes: usize;
  bounds: usize;
  lines: usize;
  columns: u32;
  width: u32;
  delimiter: u32;
  quote: u32;
  hasEscapes: u32;
  hasHiveNulls: u32;
  heading: usize;
  headingLength: usize;
}

/** The length of the character at `at` if JavaScript's `trim` takes it, and otherwise 0. */
function spaceAt(at: usize): usize {
  const first = <u32>load<u8>(at);
  if (first < 0x80) return first === SPACE || first - 9 < 5 ? 1 : 0;
  if (load<u16>(at) === 0xa0c2) return 2;
  if (first >> 4 !== 14) return 0;
  const code = ((first & 15) << 12) | ((<u32>load<u8>(at, 1) & 63) << 6) | (<u32>load<u8>(at, 2) & 63);
  const isGeneral = code - 0x2000 <= 10 || code === 0x2028 || code === 0x2029 || code === 0x202f || code === 0x205f;
  return isGeneral || code === 0x1680 || code === 0x3000 || code === 0xfeff ? 3 : 0;
}

/** Trims the cell where it lies, and gives its new end. */
function trim(from: usize, to: usize): usize {
  let start = from;
  while (start < to && spaceAt(start) > 0) start += spaceAt(start);
  if (start >= to) return from;
  for (;;) {
    let last = to - 1;
    while (last > start && load<u8>(last) >> 6 === 2) last--;
    if (last === start || spaceAt(last) === 0) break;
    to = last;
  }
  for (; start < to; start++) store<u8>(from++, load<u8>(start));
  return from;
}

/** A bit for each of the 16 bytes that is one of the marks or ends a line. */
function marksIn(bytes: v128, marks: v128): u32 {
  const ends = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>LINE_FEED)), i8x16.eq(bytes, i8x16.splat(<i8>RETURN)));
  return i8x16.bitmask(v128.or(ends, i8x16.eq(bytes, marks)));
}

/** The same for the 64 bytes at `at`. */
function marksAt(at: usize, marks: v128): u64 {
  const a = v128.load(at);
  const b = v128.load(at, 16);
  const c = v128.load(at, 32);
  const d = v128.load(at, 48);
  const low: u32 = inline.always(marksIn(a, marks)) | (inline.always(marksIn(b, marks)) << 16);
  const high: u32 = inline.always(marksIn(c, marks)) | (inline.always(marksIn(d, marks)) << 16);
  return <u64>low | ((<u64>high) << 32);
}

/**
 * Adds rows to the block: each cell's text, trimmed or unquoted, straight after the last, and its end to `bounds`.
 * A line feed must stand at `to`, so that no search has to watch for the end.
 */
export function splitRows(scan: Scan): i32 {
  const to = scan.to;
  const columns = scan.columns;
  const delimiter = scan.delimiter;
  const quote = scan.quote;
  const hasHiveNulls = scan.hasHiveNulls;
  const escaper = scan.hasEscapes ? BACKSLASH : quote;
  const delimiters = i8x16.splat(<i8>delimiter);
  const quotes = i8x16.splat(<i8>quote);
  const escapers = i8x16.splat(<i8>escaper);
  // The marks of 64 bytes are found at once, so that a cell need not wait for the search that ended the last one.
  let window = scan.at;
  let ahead = inline.always(marksAt(window, delimiters));
  while (scan.rows < scan.mostRows) {
    const bounds = scan.bounds + 4 * scan.rows * columns;
    const rowText = <usize>load<u32>(bounds);
    if (rowText >= scan.textLimit) break;
    let at = scan.at;
    let out = rowText;
    let cells: u32 = 0;
    let breaks: u32 = 1;
    let isRegular = true;
    let mark: u32;
    do {
      const cell = out;
      const first = <i32>load<i8>(at);
      const isQuoted = first === <i32>quote;
      if (isQuoted) {
        for (at++; ; ) {
          const bytes = v128.load(at);
          v128.store(out, bytes);
          const plain = ctz<u32>(
            inline.always(marksIn(bytes, quotes)) | i8x16.bitmask(i8x16.eq(bytes, escapers)) | (1 << 16),
          );
          at += plain;
          out += plain;
          if (plain === 16) continue;
          if (at + 1 >= to) return INPUT_USED;
          let byte = <u32>load<u8>(at++);
          const next = <u32>load<u8>(at);
          if (byte === LINE_FEED || byte === RETURN) {
            if (byte === RETURN && next === LINE_FEED) at++;
            byte = LINE_FEED;
            breaks++;
          } else if (next === quote || next === byte) {
            byte = next;
            at++;
          } else if (byte === quote) break;
          if (at > to) return INPUT_USED;
          store<u8>(out++, byte);
        }
        ahead = at - window < 64 ? ahead & ((<u64>-1) << (<u64>(at - window))) : 0;
        if (ahead === 0) window = at - 64;
      }
      const unquoted = out;
      while (ahead === 0) {
        window += 64;
        ahead = inline.always(marksAt(window, delimiters));
      }
      const length = window + <usize>ctz<u64>(ahead) - at;
      ahead &= ahead - 1;
      v128.store(out, v128.load(at));
      v128.store(out, v128.load(at, 16), 16);
      for (let done: usize = 32; done < length; done += 16) v128.store(out + done, v128.load(at + done));
      at += length;
      out += length;
      if (isQuoted) {
        if (out > unquoted) isRegular = false;
      } else if (out > cell && (first <= <i32>APOSTROPHE || load<i8>(at - 1) <= <i32>SPACE)) {
        // As signed numbers, the bytes beyond ASCII are low too.
        out = trim(cell, out);
        if (out > cell && load<u8>(cell) === quote) isRegular = false;
      }
      if (hasHiveNulls && out - cell === 2 && load<u16>(cell) === HIVE_NULL) out = cell;
      if (++cells <= columns) store<u32>(bounds + 4 * cells, out);
      else if (cells > scan.width || out > load<u32>(bounds + 4 * columns) || hasHiveNulls) isRegular = false;
      if (at >= to) return INPUT_USED;
      mark = load<u8>(at++);
    } while (mark === delimiter);
    if (mark === RETURN) {
      if (at === to) return INPUT_USED;
      if (load<u8>(at) === LINE_FEED) {
        at++;
        if (ahead === 0) window = at - 64;
        else ahead &= ahead - 1;
      }
    }

    const firstLength = <usize>load<u32>(bounds, 4) - rowText;
    const mayBeHeader = firstLength === scan.headingLength && isSame(rowText, scan.heading, firstLength);
    if (!isRegular || cells < columns || out === rowText || mayBeHeader || at - scan.at > scan.mostRowBytes) {
      scan.rowEnd = at;
      return IRREGULAR_ROW;
    }
    store<u32>(scan.lines + 4 * scan.rows++, scan.line);
    scan.line += breaks;
    scan.at = at;
  }
  return BLOCK_FULL;
}
