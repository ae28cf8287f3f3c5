import { gzipSync } from 'node:zlib';
import { storeFor } from '../../storage/index.js';
import { fileIsGone, reading } from '../log-files.js';
import { readRoaring64 } from '../roaring.js';
import type { DeletionVector } from '../table.js';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const MAGIC = 1_681_511_377;
const UUID_CHARACTERS = 20;

/** Node has `zlib.crc32` only from 20.15, so it is taken from the trailer of a gzip file. */
function crc32(bytes: Buffer): number {
  const zipped = gzipSync(bytes, { level: 0 });
  return zipped.readUInt32LE(zipped.length - 8);
}

export function decodeZ85(text: string): Buffer {
  if (text.length % 5 !== 0 || [...text].some((char) => !Z85.includes(char)))
    throw new RangeError('a deletion vector is not in Z85');
  const bytes = Buffer.alloc((text.length / 5) * 4);
  for (let at = 0; at < text.length; at += 5) {
    bytes.writeUInt32BE(
      [...text.slice(at, at + 5)].reduce((word, char) => word * 85 + Z85.indexOf(char), 0),
      (at / 5) * 4,
    );
  }
  return bytes;
}

/** The path below the table's folder that a vector of the storage type `u` stands for. */
export function vectorFileOf(encoded: string): string {
  const folder = encoded.slice(0, -UUID_CHARACTERS);
  const uuid = decodeZ85(encoded.slice(-UUID_CHARACTERS))
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return `${folder && `${folder}/`}deletion_vector_${uuid}.bin`;
}

/** Calls `add` with the position of each deleted row of `dataFile`. */
export function readDeletionVector(
  vector: DeletionVector,
  dataFile: string,
  add: (position: number) => void,
): Promise<void> {
  return reading('path' in vector ? vector.path : `the deletion vector of ${dataFile}`, async () => {
    const bytes = 'path' in vector ? await storedBytes(vector) : decodeZ85(vector.inline).subarray(0, vector.size);
    if (bytes.readInt32LE(0) !== MAGIC) throw new RangeError('it is not in the portable format');
    let left = vector.cardinality;
    readRoaring64(bytes.subarray(4), (position) => {
      if (left-- === 0) throw new RangeError('it has more rows than the log says');
      add(position);
    });
    if (left > 0) throw new RangeError('it has fewer rows than the log says');
  });
}

/** A file holds many vectors, each between its size and its checksum. */
async function storedBytes({ path, offset, size }: DeletionVector & { path: string; offset: number }): Promise<Buffer> {
  const store = storeFor(path);
  const entry = await store.stat(path);
  if (!entry) throw fileIsGone(path);
  const framed = Buffer.from(await store.readRange(entry, offset, offset + size + 8));
  const bytes = framed.subarray(4, 4 + size);
  if (framed.readUInt32BE(0) !== size) throw new RangeError('a vector has another size than the log says');
  if (framed.readUInt32BE(4 + size) !== crc32(bytes)) throw new RangeError("a vector's checksum is wrong");
  return bytes;
}
