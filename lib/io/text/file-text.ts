/** A file's bytes as text, in pieces: unzipped, decoded, and with every line ending made a line feed. */
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { FileError, LimitError, messageOf, ShardfitError, throwIfCancelled } from '../../core/errors.js';
import { giveBack } from '../../core/spare-buffers.js';
import { formatBytes, printable } from '../../core/wording.js';
import { optionName } from '../csv/options.js';
import { ahead } from '../parquet/ranges.js';
import { type Entry, storeFor } from '../storage/index.js';
import { otherFormat } from './other-formats.js';
import { unzstd } from './zstandard.js';

const FETCH_BYTES = 2 ** 23;
const PIECE_BYTES = 2 ** 16;
const UTF8_MARK = Buffer.from('\ufeff');

/** The file was taken for UTF-8, and nothing in it bears that out. */
export class NotUtf8 extends Error {}

export function invalidText(path: string, fault: string): FileError {
  return new FileError('INVALID_FILE', `${printable(path)} ${fault}`);
}

async function* storedBytes(entry: Entry, first: Uint8Array): AsyncGenerator<Uint8Array> {
  yield first;
  for (let from = first.length; from < entry.size; from += FETCH_BYTES) {
    const bytes = await storeFor(entry.path).readRange(entry, from, Math.min(entry.size, from + FETCH_BYTES));
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
  }
}

/** A range of the stored bytes, in pieces that each serve until the next is asked for. That one is fetched meanwhile. */
export async function* rangeOf(entry: Entry, from: number, to: number): AsyncGenerator<Uint8Array> {
  const starts = Array.from({ length: Math.ceil((to - from) / FETCH_BYTES) }, (_, at) => from + at * FETCH_BYTES);
  const fetch = (start: number): Promise<Uint8Array> =>
    storeFor(entry.path).readRange(entry, start, Math.min(to, start + FETCH_BYTES));
  for await (const bytes of ahead(starts, 2, fetch)) {
    yield bytes;
    giveBack(bytes);
  }
}

function codecOf(first: Uint8Array): 'gzip' | 'Zstandard' | undefined {
  const magic = Buffer.from(first.subarray(0, 4)).toString('hex');
  // A file of Zstandard may start with a frame that is to be skipped.
  return magic.startsWith('1f8b') ? 'gzip' : /^(28b52ffd|5.2a4d18)/.test(magic) ? 'Zstandard' : undefined;
}

/** The bytes, out of gzip or Zstandard if they are in either. */
export async function* plainBytes(entry: Entry): AsyncGenerator<Uint8Array> {
  if (entry.size === 0) return;
  const first = await storeFor(entry.path).readRange(entry, 0, Math.min(entry.size, PIECE_BYTES));
  const stored = storedBytes(entry, first);
  const codec = codecOf(first);
  if (!codec) return yield* stored;
  try {
    // A failure in either stream ends the last one with it, and so is thrown here.
    yield* codec === 'gzip'
      ? pipeline(Readable.from(stored), createGunzip({ chunkSize: PIECE_BYTES }), () => {})
      : unzstd(stored);
  } catch (error) {
    if (error instanceof ShardfitError) throw error;
    throw invalidText(entry.path, `is a damaged ${codec} file: ${messageOf(error)}. Copy or write it again.`);
  }
}

export function requireWithin(bytes: number, { path }: Entry, { maxBytes = Infinity }: { maxBytes?: number }): void {
  if (bytes <= maxBytes) return;
  const limit = `${printable(path)} is over a stack's limit of ${formatBytes(maxBytes)} for one file of text, unzipped.`;
  throw new LimitError('LIMIT_EXCEEDED', `${limit} Split it, or turn it into Parquet with shardfit convert.`);
}

export async function* withinLimit(
  pieces: AsyncIterable<string>,
  entry: Entry,
  limit: { maxBytes?: number },
): AsyncGenerator<string> {
  let characters = 0;
  for await (const piece of pieces) {
    characters += piece.length;
    requireWithin(characters, entry, limit);
    yield piece;
  }
}

/** The encoding that the first bytes show, if they show one. */
export async function markedEncoding(entry: Entry): Promise<string | undefined> {
  for await (const bytes of plainBytes(entry)) {
    const start = Buffer.from(bytes.subarray(0, 8)).toString('hex');
    const other = await otherFormat(entry, bytes);
    if (other) throw invalidText(entry.path, `is ${other}.`);
    if (start.startsWith('efbbbf')) return 'utf-8';
    if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
    if (/^(feff|00(?!00)..00(?!00))/.test(start)) return 'utf-16be';
    break;
  }
  return undefined;
}

/**
 * The text as bytes that ought to be UTF-8, without a byte-order mark. If they are the file's own bytes, `start` is
 * where they begin in it, and they end at `to`.
 */
export async function utf8Of(
  entry: Entry,
  encoding?: string,
  to = entry.size,
): Promise<{ pieces: AsyncIterable<Uint8Array>; start?: number }> {
  if (new TextDecoder(encoding).encoding !== 'utf-8') return { pieces: encoded(textOf(entry, encoding)) };
  const first = await storeFor(entry.path).readRange(entry, 0, Math.min(entry.size, 4));
  if (codecOf(first)) return { pieces: withoutMark(plainBytes(entry)) };
  const start = markLength(first);
  return { pieces: rangeOf(entry, start, to), start };
}

async function* encoded(pieces: AsyncIterable<string>): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) yield Buffer.from(piece);
}

function markLength(first: Uint8Array): number {
  return UTF8_MARK.equals(first.subarray(0, UTF8_MARK.length)) ? UTF8_MARK.length : 0;
}

async function* withoutMark(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let first: Uint8Array | undefined = new Uint8Array();
  for await (const piece of pieces) {
    if (!first) yield piece;
    else {
      first = Buffer.concat([first, piece]);
      if (first.length < UTF8_MARK.length) continue;
      yield first.subarray(markLength(first));
      first = undefined;
    }
  }
  if (first) yield first;
}

/** With no `encoding` it tries UTF-8, and may throw `NotUtf8`. */
export async function* textOf(entry: Entry, encoding?: string, signal?: AbortSignal): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const hasAccents = (text: string): boolean => /[\u0080-\ufffc]/.test(text);
  let isUtf8 = false;
  const decode = (bytes?: Uint8Array): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      if (!encoding && !isUtf8 && !hasAccents(new TextDecoder().decode(bytes))) throw new NotUtf8();
      const cure = `Save it as UTF-8, or name its encoding with ${optionName('encoding')}.`;
      throw invalidText(entry.path, `is not valid ${decoder.encoding} throughout. ${cure}`);
    }
  };
  let afterReturn = false;
  for await (const bytes of plainBytes(entry)) {
    throwIfCancelled(signal);
    const text = decode(bytes);
    if (text.includes('\0'))
      throw invalidText(entry.path, 'is neither Parquet nor CSV nor JSON: it holds NUL bytes, which text does not.');
    isUtf8 ||= hasAccents(text);
    yield (afterReturn && text[0] === '\n' ? text.slice(1) : text).replace(/\r\n?/g, '\n');
    afterReturn = text.endsWith('\r');
  }
  yield decode();
}
