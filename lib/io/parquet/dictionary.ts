import { isAscii, isUtf8 } from 'node:buffer';
import type { ListColumn } from '../../core/columns/column.js';
import { listColumn } from '../../core/columns/column.js';
import { scratch } from '../../core/columns/scratch.js';
import { DataError } from '../../core/errors.js';
import type { ByteArrays } from './byte-arrays.js';
import type { ArrowArray, Cursor, Stretch } from './cursor.js';
import { copyValidity } from './cursor.js';
import { DirectCursor } from './direct.js';
import type { Run } from './pages.js';

/** Makes a value of the bytes from `from` up to `to`. */
type Parse<T> = (from: number, to: number) => T;

interface Coded<T> {
  /** -1 is null. */
  readonly codes: Int32Array;
  readonly dictionary: readonly T[];
}

const renumberSpace = scratch(Int32Array);

/**
 * Gives a batch of a leaf of byte arrays, as codes. A chunk's dictionary is parsed once, and its batches share the
 * array. Pages that the writer left plain get a dictionary from the decoder, one for each page or run.
 */
export function codedReader<T>(): (
  cursor: Cursor | DirectCursor,
  rows: number,
  parser: (bytes: Buffer) => Parse<T>,
) => Coded<T> {
  const codeSpace = scratch(Int32Array);
  let known: { source: object; entries: T[] } | undefined;
  return (cursor, rows, parser) => {
    const codes = codeSpace(rows);
    const parts: { at: number; length: number; entries: T[] }[] = [];
    if (cursor instanceof DirectCursor) {
      cursor.copyCodes(rows, codes, (source, at, length) => {
        if (known?.source !== source) known = { source, entries: parseByteArrays(source, parser) };
        parts.push({ at, length, entries: known.entries });
      });
    } else {
      cursor.take(rows, (stretch) => {
        const { memory, array, run, at, length } = stretch;
        const values = array.child as ArrowArray;
        // The decoder keeps the page's entries as they are, unless it met only nulls.
        const source = run.dictionary?.entries === values.length ? run.dictionary : run;
        if (known?.source !== source) known = { source, entries: parseEntries(memory, values, parser) };
        copyCodes(stretch, codes);
        parts.push({ at, length, entries: known.entries });
      });
    }
    if (parts.every(({ entries }) => entries === parts[0].entries)) return { codes, dictionary: parts[0].entries };
    const dictionary: T[] = [];
    for (const { at, length, entries } of parts) {
      // For each entry, its new code plus one, or 0 until it is met.
      const renumbered = renumberSpace(entries.length).fill(0, 0, entries.length);
      for (let row = at; row < at + length; row++) {
        const code = codes[row];
        if (code < 0) continue;
        if (renumbered[code] === 0) renumbered[code] = dictionary.push(entries[code]);
        codes[row] = renumbered[code] - 1;
      }
    }
    return { codes, dictionary };
  };
}

/** Gives a batch of a leaf of lists of text. A chunk of lists is one run, whose batches share its dictionary. */
export function textListReader(): (cursor: Cursor, rows: number) => ListColumn {
  const [startSpace, codeSpace, validSpace] = [scratch(Int32Array), scratch(Int32Array), scratch(Uint8Array)];
  let known: { run: Run; entries: string[] } | undefined;
  return (cursor, rows) => {
    let column!: ListColumn;
    cursor.take(rows, (stretch) => {
      const { memory, array, run, from } = stretch;
      const items = array.child as ArrowArray;
      if (known?.run !== run) known = { run, entries: parseEntries(memory, items.child as ArrowArray, textParser) };
      const stored = new Int32Array(memory, array.buffers[0] + 4 * from, rows + 1);
      const starts = startSpace(rows + 1);
      for (let row = 0; row <= rows; row++) starts[row] = stored[row] - stored[0];
      const [codes, valid] = [codeSpace(starts[rows]), validSpace(rows)];
      if (starts[rows] > 0)
        copyCodes({ ...stretch, array: items, from: stored[0], at: 0, length: starts[rows] }, codes);
      column = listColumn(starts, codes, known.entries, copyValidity(stretch, valid) ? valid : null);
    });
    return column;
  };
}

function copyCodes({ memory, array, from, at, length }: Stretch, codes: Int32Array): void {
  codes.set(new Int32Array(memory, array.buffers[0] + 4 * from, length), at);
  if (array.validity === 0) return;
  const bitmap = new Uint8Array(memory, array.validity);
  for (let row = at, bit = from; row < at + length; row++, bit++)
    codes[row] |= ((bitmap[bit >> 3] >> (bit & 7)) & 1) - 1;
}

function parseByteArrays<T>({ bytes, bounds }: ByteArrays, parser: (bytes: Buffer) => Parse<T>): T[] {
  const parse = parser(bytes);
  const entries = new Array<T>(bounds.length / 2);
  for (let at = 0; at < entries.length; at++) entries[at] = parse(bounds[2 * at], bounds[2 * at + 1]);
  return entries;
}

function parseEntries<T>(
  memory: ArrayBuffer,
  { length, buffers }: ArrowArray,
  parser: (bytes: Buffer) => Parse<T>,
): T[] {
  const entries: T[] = [];
  if (length === 0) return entries;
  const offsets = new Int32Array(memory, buffers[0], length + 1);
  const parse = parser(Buffer.from(memory, buffers[1], offsets[length]));
  for (let entry = 0; entry < length; entry++) entries.push(parse(offsets[entry], offsets[entry + 1]));
  return entries;
}

/** Bytes that are not UTF-8 are refused: replacing them would make different values equal. A leading U+FEFF is kept. */
export function textParser(bytes: Buffer): Parse<string> {
  if (isAscii(bytes)) return asciiParser(bytes);
  return (from, to) => {
    const text = bytes.toString('utf8', from, to);
    if (!text.includes('\uFFFD') || isUtf8(bytes.subarray(from, to))) return text;
    const start = bytes.toString('hex', from, Math.min(to, from + 16));
    const cure = 'Leave the column out, or write it as UTF-8.';
    throw new DataError('INVALID_VALUE', `The value that starts with the bytes ${start} is not UTF-8 text. ${cure}`);
  };
}

/** V8 copies a slice of up to this length. A longer one would point into the page's whole text, and keep it alive. */
const COPIED_SLICE = 12;
const MAX_SLICED_BYTES = 2 ** 25;

/** Slicing one string is several times faster than a call into Node for each value. */
function asciiParser(bytes: Buffer): Parse<string> {
  let whole: string | undefined;
  return (from, to) => {
    if (to - from > COPIED_SLICE || bytes.length > MAX_SLICED_BYTES) return bytes.toString('latin1', from, to);
    whole ??= bytes.toString('latin1');
    return whole.slice(from, to);
  };
}

export function uuidParser(bytes: Buffer): Parse<string> {
  return (from, to) => bytes.toString('hex', from, to).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
