/** Decodes what nearly every column is: flat, plain or in a dictionary, and compressed by Snappy, Zstandard, gzip or nothing. */

import { pickDoubles, pickWords } from '../../core/columns/row-kernels.js';
import type { Scratch } from '../../core/columns/scratch.js';
import type { Loans } from '../../core/spare-buffers.js';
import { type ByteArrays, codeByteArrays, findByteArrays } from './byte-arrays.js';
import { CODEC, damagedPage, decompress, MAX_PAGE_BYTES, MAX_PAGE_VALUES, repeats, unpack } from './codecs.js';
import { ENCODING, type Page, type Pages } from './pages.js';
import { isNested, type Leaf, PHYSICAL } from './schema.js';

/** What the footer alone says of whether a chunk `isDirect`. */
export function mayBeDirect(codec: number, leaf: Leaf): boolean {
  return !isNested(leaf) && Object.values<number>(CODEC).includes(codec);
}

/** Whether a `DirectCursor` can read the chunk. All others go to parquet-wasm. */
export function isDirect({ codec, dictionary, data }: Pages, leaf: Leaf): boolean {
  const { physical, optionals } = leaf;
  const isBoolean = physical === PHYSICAL.boolean;
  const fits = ({ body, size, values }: Page): boolean =>
    Math.max(body.length, size) <= MAX_PAGE_BYTES && values <= MAX_PAGE_VALUES;
  const isKnown = ({ coded, encoding, levelEncoding }: Page): boolean =>
    (coded || encoding === ENCODING.plain || (isBoolean && encoding === ENCODING.rle)) &&
    (optionals === 0 || levelEncoding === ENCODING.rle);
  return (
    mayBeDirect(codec, leaf) &&
    (!dictionary || (!isBoolean && fits(dictionary) && (dictionary.coded || dictionary.encoding === ENCODING.plain))) &&
    data.every((page) => fits(page) && isKnown(page))
  );
}

/** The arrays that hold a decoded page. One column's chunks use them in turn. */
export interface PageBuffers {
  readonly page: Scratch<Uint8Array>;
  readonly table: Scratch<Uint8Array>;
  readonly valid: Scratch<Uint8Array>;
  readonly codes: Scratch<Int32Array>;
}

export function pageBuffers(loans: Loans): PageBuffers {
  const [page, table, valid] = [0, 1, 2].map(() => loans.scratch(Uint8Array));
  return { page, table, valid, codes: loans.scratch(Int32Array) };
}

const NO_BYTES = new Uint8Array(0);

/** Walks through one chunk, with one page decoded at a time. */
export class DirectCursor {
  readonly #leaf: Leaf;
  readonly #pages: Pages;
  readonly #buffer: PageBuffers;
  #next = 0;
  #rows = 0;
  #used = 0;
  /** The page's rows, where any is null. */
  #valid: Uint8Array | null = null;
  /** Indices into `#values` or `#entries`, with -1 for null; `null` where `#values` holds the rows themselves. */
  #codes: Int32Array | null = null;
  /** Values of fixed width. Where codes index them, they follow one value of zeros, which stands for null. */
  #values: Uint8Array = NO_BYTES;
  #entries: ByteArrays | undefined;
  /** Whether `#values` or `#entries` is the chunk's dictionary. */
  #inDictionary = false;

  constructor(leaf: Leaf, pages: Pages, buffer: PageBuffers) {
    this.#leaf = leaf;
    this.#pages = pages;
    this.#buffer = buffer;
  }

  /** Writes the next `rows` values of fixed width. Says whether any is null, and only then is `valid` written. */
  copyValues(rows: number, bytes: Uint8Array, valid: Uint8Array): boolean {
    const { width } = this.#leaf;
    let hasNulls = false;
    this.#take(rows, (from, at, length) => {
      const out = bytes.subarray(at * width, (at + length) * width);
      if (this.#codes) gather(this.#leaf, this.#values, this.#codes.subarray(from, from + length), out);
      else out.set(this.#values.subarray(from * width, (from + length) * width));
      const flags = this.#valid?.subarray(from, from + length);
      if (!flags?.includes(0)) return;
      if (!hasNulls) valid.fill(1, 0, rows);
      valid.set(flags, at);
      hasNulls = true;
    });
    return hasNulls;
  }

  /** Writes the codes of the next `rows` byte arrays. `visit` is lent the entries that each stretch of them indexes. */
  copyCodes(rows: number, codes: Int32Array, visit: (entries: ByteArrays, at: number, length: number) => void): void {
    this.#take(rows, (from, at, length) => {
      codes.set((this.#codes as Int32Array).subarray(from, from + length), at);
      visit(this.#entries as ByteArrays, at, length);
    });
  }

  #take(rows: number, visit: (from: number, at: number, length: number) => void): void {
    for (let at = 0; at < rows; ) {
      while (this.#used === this.#rows) this.#decode(this.#pages.data[this.#next++]);
      const length = Math.min(rows - at, this.#rows - this.#used);
      visit(this.#used, at, length);
      this.#used += length;
      at += length;
    }
  }

  #decode(page: Page): void {
    const rows = page.values;
    this.#rows = rows;
    this.#used = 0;
    if (rows === 0) return;
    // The dictionary comes first, as it passes through the same room as the page.
    if (page.coded && !this.#inDictionary) this.#loadDictionary(this.#pages.dictionary as Page);
    this.#inDictionary = page.coded;
    const [levels, bytes] = this.#open(page);
    const count = this.#readLevels(levels, rows);
    const { physical, width } = this.#leaf;
    const codes = this.#buffer.codes(rows);
    this.#codes = codes;
    if (page.coded) codes.set(unpack(bytes.subarray(1), bytes[0], count, (this.#pages.dictionary as Page).values));
    else if (physical === PHYSICAL.bytes) this.#entries = codeByteArrays(bytes, count, codes);
    else if (physical === PHYSICAL.boolean) {
      this.#values = Uint8Array.of(0, 0, 1);
      if (page.encoding === ENCODING.plain) unpackBooleans(bytes, count, codes);
      else if (count > 0) codes.set(unpack(splitAtLength(bytes)[0], 1, count, 2));
    } else if (count < rows) {
      this.#values = this.#tableOf(bytes, count);
      for (let code = 0; code < count; code++) codes[code] = code;
    } else {
      this.#values = firstBytes(bytes, count * width);
      this.#codes = null;
    }
    if (this.#valid) spread(codes, count, this.#valid, rows);
  }

  /** A data page's definition levels and its values. The second version leaves the levels uncompressed. */
  #open({ body, size, v2 }: Page): [levels: Uint8Array, values: Uint8Array] {
    const { codec } = this.#pages;
    if (!v2) {
      const bytes = decompress(codec, body, size, this.#buffer.page);
      return this.#leaf.optionals > 0 ? splitAtLength(bytes) : [NO_BYTES, bytes];
    }
    const end = v2.repetitionBytes + v2.definitionBytes;
    if (end > Math.min(size, body.length)) throw damagedPage('its levels run past its end');
    const values = decompress(v2.compressed ? codec : CODEC.none, body.subarray(end), size - end, this.#buffer.page);
    return [body.subarray(v2.repetitionBytes, end), values];
  }

  /** Sets `#valid`, and counts the rows that are not null. */
  #readLevels(packed: Uint8Array, rows: number): number {
    const { optionals } = this.#leaf;
    this.#valid = null;
    if (optionals === 0 || repeats(packed, optionals, rows)) return rows;
    const levels = unpack(packed, 32 - Math.clz32(optionals), rows, optionals + 1);
    const valid = this.#buffer.valid(rows);
    let count = 0;
    for (let row = 0; row < rows; row++) {
      const flag = (optionals - 1 - levels[row]) >>> 31;
      valid[row] = flag;
      count += flag;
    }
    if (count < rows) this.#valid = valid;
    return count;
  }

  #loadDictionary({ body, size, values }: Page): void {
    const isText = this.#leaf.physical === PHYSICAL.bytes;
    const bytes = decompress(this.#pages.codec, body, size, isText ? this.#buffer.table : this.#buffer.page);
    if (isText) this.#entries = findByteArrays(bytes, values);
    else this.#values = this.#tableOf(bytes, values);
  }

  #tableOf(bytes: Uint8Array, count: number): Uint8Array {
    const { width } = this.#leaf;
    const values = firstBytes(bytes, count * width);
    const table = this.#buffer.table(width + values.length);
    table.fill(0, 0, width).set(values, width);
    return table.subarray(0, width + values.length);
  }
}

function firstBytes(bytes: Uint8Array, length: number): Uint8Array {
  if (length > bytes.length) throw damagedPage('values are missing');
  return bytes.subarray(0, length);
}

/** The bytes that a leading 32-bit length counts, and the rest. */
function splitAtLength(bytes: Uint8Array): [Uint8Array, Uint8Array] {
  const end = 4 + bytes[0] + bytes[1] * 2 ** 8 + bytes[2] * 2 ** 16 + bytes[3] * 2 ** 24;
  if (!(end <= bytes.length)) throw damagedPage('a part runs past its end');
  return [bytes.subarray(4, end), bytes.subarray(end)];
}

function unpackBooleans(bytes: Uint8Array, count: number, codes: Int32Array): void {
  const bits = firstBytes(bytes, Math.ceil(count / 8));
  for (let at = 0; at < count; at++) codes[at] = (bits[at >> 3] >> (at & 7)) & 1;
}

/** Moves the first `count` codes to the valid rows, and puts -1 in the others, without a branch on either. */
function spread(codes: Int32Array, count: number, valid: Uint8Array, rows: number): void {
  for (let row = rows - 1, left = count; row >= 0; row--) {
    const flag = valid[row];
    left -= flag;
    codes[row] = codes[left] | (flag - 1);
  }
}

/** Only doubles travel as doubles: an engine may change the bits of a long that looks like NaN. */
function gather({ physical, width }: Leaf, table: Uint8Array, codes: Int32Array, out: Uint8Array): void {
  const { length } = codes;
  if (physical === PHYSICAL.double) {
    const from = new Float64Array(table.buffer, 0, table.length / 8);
    pickDoubles(from, codes, length, new Float64Array(out.buffer, out.byteOffset, length), 1);
  } else if (width % 4 === 0) {
    const from = new Int32Array(table.buffer, 0, table.length / 4);
    gatherWords(from, codes, new Int32Array(out.buffer, out.byteOffset, out.length / 4), width / 4);
  } else {
    for (let row = 0; row < length; row++) {
      for (let byte = 0; byte < width; byte++) out[row * width + byte] = table[(codes[row] + 1) * width + byte];
    }
  }
}

function gatherWords(table: Int32Array, codes: Int32Array, out: Int32Array, words: number): void {
  if (words === 1) pickWords(table, codes, codes.length, out, 1);
  else {
    for (let word = 0; word < words; word++) {
      for (let row = 0; row < codes.length; row++) out[row * words + word] = table[(codes[row] + 1) * words + word];
    }
  }
}
