import type { FileError } from '../../core/errors.js';
import { type Entry, storeFor } from '../storage/index.js';
import { invalidText, plainBytes } from './file-text.js';

export type TextFormat = 'csv' | 'json';
const FORMAT_NAMES = { parquet: 'Parquet', csv: 'CSV', json: 'JSON' } as const;

const NAMED_JSON = /\.(json|jsonl|ndjson)(\.(gz|zst|zstd))?$/i;
/** After any byte order mark, and with the zeros of UTF-16 taken out. */
const STARTS_AS_JSON = /^[^ -~]*\s*(\{\s*["}]|\[\s*[{\]])/;

type Format = keyof typeof FORMAT_NAMES;

export function mixedFormats({ path }: Entry, format: Format, ofFirst: Format): FileError {
  const mix = `is ${FORMAT_NAMES[format]}, and the first file is ${FORMAT_NAMES[ofFirst]}, so the data mixes formats.`;
  return invalidText(path, `${mix} Move one kind away, or turn the text into Parquet with shardfit convert.`);
}

/** A file that is named as Parquet or JSON and is not is damaged, and must not pass for a column of text. */
export async function formatOf(entry: Entry): Promise<Format> {
  if (/\.(parquet|parq|pq)$/i.test(entry.path)) return 'parquet';
  if (NAMED_JSON.test(entry.path)) return 'json';
  const magic = Buffer.from(await storeFor(entry.path).readRange(entry, 0, 4)).toString('latin1');
  if (/^PAR[1E]$/.test(magic)) return 'parquet';
  for await (const bytes of plainBytes(entry)) {
    return STARTS_AS_JSON.test(Buffer.from(bytes.subarray(0, 4096)).toString('latin1').replaceAll('\0', ''))
      ? 'json'
      : 'csv';
  }
  return 'csv';
}
