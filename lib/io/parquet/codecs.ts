import { gunzipSync } from 'node:zlib';
import type { Scratch } from '../../core/columns/scratch.js';
import { instantiate, WASM_PAGE_BYTES } from '../../core/wasm.js';
import { DECODER_BASE64 } from './decoder.generated.js';
import { FormatError } from './thrift.js';

export const CODEC = { none: 0, snappy: 1, gzip: 2, zstd: 6 } as const;
/** The largest page, stored or expanded, and the most values in one, that fit the decoder's memory. */
export const MAX_PAGE_BYTES = 2 ** 25;
export const MAX_PAGE_VALUES = MAX_PAGE_BYTES / 4;

/** kernels/decoder.ts and its memory. Nothing is kept there between calls. */
interface Decoder {
  unsnap(from: number, to: number, out: number, size: number): number;
  unzstd(from: number, to: number, out: number, size: number): number;
  unpack(from: number, to: number, bits: number, count: number, limit: number, out: number): number;
  readonly bytes: Uint8Array;
  readonly numbers: Int32Array;
}

/** The kernels' own tables lie below it. */
const INPUT = 4 * WASM_PAGE_BYTES;
/** The input and the output each have a spare page after them, for the kernels to overrun. */
const OUTPUT = INPUT + MAX_PAGE_BYTES + WASM_PAGE_BYTES;
/** A shorter literal is not worth a call to copy it. */
const LONG_LITERAL_BYTES = 256;

let decoder: Decoder | undefined;

function loadDecoder(): Decoder {
  if (decoder) return decoder;
  const pages = (2 * OUTPUT - INPUT) / WASM_PAGE_BYTES;
  const { kernels, buffer } = instantiate<Decoder>(DECODER_BASE64, pages);
  decoder = { ...kernels, bytes: new Uint8Array(buffer), numbers: new Int32Array(buffer, OUTPUT) };
  return decoder;
}

export function damagedPage(fault: string, cause?: unknown): FormatError {
  return new FormatError(`it is damaged: a page cannot be decoded (${fault})`, { cause });
}

/** The `size` bytes that `stored` stands for. They may lie in `stored` or in `buffer`. */
export function decompress(codec: number, stored: Uint8Array, size: number, buffer: Scratch<Uint8Array>): Uint8Array {
  // Where there is nothing to compress, some writers store nothing.
  if (codec === CODEC.none || size === 0) return stored.subarray(0, codec === CODEC.none ? stored.length : 0);
  const bytes =
    codec === CODEC.gzip
      ? gunzip(stored, size)
      : (codec === CODEC.snappy ? unsnap : unzstd)(stored, buffer(size).subarray(0, size));
  if (bytes?.length !== size) throw damagedPage('its compressed bytes are broken');
  return bytes;
}

function gunzip(stored: Uint8Array, size: number): Uint8Array {
  try {
    const { buffer, byteOffset, length } = gunzipSync(stored, { maxOutputLength: size, chunkSize: size + 64 });
    return new Uint8Array(buffer, byteOffset, length);
  } catch (error) {
    throw damagedPage('its compressed bytes are broken', error);
  }
}

function unsnap(stored: Uint8Array, out: Uint8Array): Uint8Array | undefined {
  const [size, start] = varintAt(stored, 0);
  if (size !== out.length) return undefined;
  if (copyLiterals(stored, start, out)) return out;
  const { bytes, unsnap } = loadDecoder();
  bytes.set(stored, INPUT);
  if (!unsnap(INPUT + start, INPUT + stored.length, OUTPUT, size)) return undefined;
  out.set(bytes.subarray(OUTPUT, OUTPUT + size));
  return out;
}

function unzstd(stored: Uint8Array, out: Uint8Array): Uint8Array | undefined {
  const { bytes, unzstd } = loadDecoder();
  bytes.set(stored, INPUT);
  if (!unzstd(INPUT, INPUT + stored.length, OUTPUT, out.length)) return undefined;
  out.set(bytes.subarray(OUTPUT, OUTPUT + out.length));
  return out;
}

/** Measurements rarely compress, and Snappy stores them as a few long literals, which need no trip to the decoder. */
function copyLiterals(stored: Uint8Array, start: number, out: Uint8Array): boolean {
  if (stored.length < out.length) return false;
  let from = start;
  for (let at = 0; at < out.length; ) {
    const tag = stored[from++];
    const digits = (tag >> 2) - 59;
    let length = digits > 0 ? 1 : (tag >> 2) + 1;
    for (let digit = 0; digit < digits; digit++) length += stored[from++] * 256 ** digit;
    const fits = from + length <= stored.length && at + length <= out.length;
    if ((tag & 3) !== 0 || !fits || (length < LONG_LITERAL_BYTES && at + length < out.length)) return false;
    out.set(stored.subarray(from, from + length), at);
    from += length;
    at += length;
  }
  return from === stored.length;
}

/** A number of up to 35 bits, or NaN, and where it ends. */
export function varintAt(bytes: Uint8Array, from: number): [value: number, end: number] {
  let value = 0;
  for (let at = from; at < Math.min(bytes.length, from + 5); at++) {
    value += (bytes[at] & 127) * 128 ** (at - from);
    if (bytes[at] < 128) return [value, at + 1];
  }
  return [NaN, from];
}

/** Whether levels or codes start with `count` repeats of `value`, which is below 256, as most pages' levels do. */
export function repeats(packed: Uint8Array, value: number, count: number): boolean {
  const [header, end] = varintAt(packed, 0);
  return header % 2 === 0 && header / 2 >= count && packed[end] === value;
}

/** `count` levels or codes, each below `limit`. They are good until the next call to this module. */
export function unpack(packed: Uint8Array, bits: number, count: number, limit: number): Int32Array {
  const { bytes, numbers, unpack } = loadDecoder();
  bytes.set(packed, INPUT);
  if (!unpack(INPUT, INPUT + packed.length, bits, count, limit, OUTPUT))
    throw damagedPage('codes are missing or out of range');
  return numbers.subarray(0, count);
}
