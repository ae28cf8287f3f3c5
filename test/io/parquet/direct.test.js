import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { BATCH_ROWS } from '../../../lib/core/columns/column.js';
import { scratch } from '../../../lib/core/columns/scratch.js';
import { isUserError } from '../../../lib/core/errors.js';
import { Loans } from '../../../lib/core/spare-buffers.js';
import { CODEC, decompress, unpack } from '../../../lib/io/parquet/codecs.js';
import { Cursor } from '../../../lib/io/parquet/cursor.js';
import { codedReader } from '../../../lib/io/parquet/dictionary.js';
import { DirectCursor, isDirect, pageBuffers } from '../../../lib/io/parquet/direct.js';
import { parseRowGroups, readFooter } from '../../../lib/io/parquet/footer.js';
import { storedReader } from '../../../lib/io/parquet/numbers.js';
import { findPages } from '../../../lib/io/parquet/pages.js';
import { PHYSICAL, parseSchema } from '../../../lib/io/parquet/schema.js';
import { FormatError } from '../../../lib/io/parquet/thrift.js';
import { loadParquetWasm } from '../../../lib/io/parquet/wasm.js';

const fixtures = fileURLToPath(new URL('../../fixtures/parquet/', import.meta.url));
const shared = fileURLToPath(new URL('../../../../shared/data/', import.meta.url));
const isRefusal = (error) => error instanceof FormatError || isUserError(error);
const room = pageBuffers(new Loans());

/** Every chunk below `folder` that the direct path takes, from the files whose footers and page headers are sound. */
async function* directChunks(folder) {
  for (const name of readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.parquet'))
    .sort()) {
    try {
      const file = new Uint8Array(readFileSync(join(folder, name)));
      const footer = await readFooter(name, file.length, async (from, to) => file.subarray(from, to));
      const leaves = parseSchema(footer.slice(footer.schemaAt)).flatMap((column) => column.leaves);
      for (const { at } of footer.groups) {
        for (const { rows, chunks } of parseRowGroups(
          footer.slice(at),
          new Set(leaves.map((leaf) => leaf.index)),
          file.length,
        )) {
          for (const leaf of leaves) {
            const chunk = chunks.get(leaf.index);
            const pages = findPages(file.subarray(...chunk.at), chunk, leaf, rows);
            if (isDirect(pages, leaf)) yield { name: `${name}, leaf ${leaf.index}`, leaf, pages, rows };
          }
        }
      }
    } catch (error) {
      if (!isRefusal(error) && error.code !== 'EISDIR') throw error;
    }
  }
}

/** A text for each batch, which spells its nulls and the bytes of its values. `undefined` if the chunk is refused. */
function spell(cursor, { leaf, rows }) {
  const [readCoded, readStored] = [codedReader(), storedReader()];
  const batches = [];
  try {
    for (let done = 0; done < rows; done += BATCH_ROWS) {
      const length = Math.min(BATCH_ROWS, rows - done);
      if (leaf.physical === PHYSICAL.bytes) {
        const { codes, dictionary } = readCoded(
          cursor,
          length,
          (bytes) => (from, to) => bytes.toString('hex', from, to),
        );
        batches.push(
          Array.from(codes.subarray(0, length), (code) => (code < 0 ? 'null' : dictionary[code].toString())).join(),
        );
      } else {
        const { bytes, valid } = readStored(cursor, leaf, length);
        const copy = Buffer.from(bytes.subarray(0, length * leaf.width));
        for (let row = 0; valid && row < length; row++)
          if (!valid[row]) copy.fill(0, row * leaf.width, (row + 1) * leaf.width);
        batches.push(`${valid?.subarray(0, length).join('')} ${copy.toString('base64')}`);
      }
    }
    return batches.join('\n');
  } catch (error) {
    if (!isRefusal(error)) throw error;
  } finally {
    cursor.close?.();
  }
}

const directly = (chunk) => spell(new DirectCursor(chunk.leaf, chunk.pages, room), chunk);
const byParquetWasm = async (chunk) =>
  spell(new Cursor(await loadParquetWasm(), chunk.leaf, chunk.pages, chunk.rows), chunk);

for (const [title, folder] of [
  ['fixture', fixtures],
  ['real file', shared],
]) {
  const skip = !existsSync(folder) && 'there is no ../shared/data';
  test(`the direct path and parquet-wasm agree on every ${title}`, { skip }, async () => {
    const differing = [];
    let read = 0;
    for await (const chunk of directChunks(folder)) {
      const expected = await byParquetWasm(chunk);
      if (directly(chunk) !== expected) differing.push(chunk.name);
      if (expected !== undefined) read++;
    }
    assert.deepEqual(differing, []);
    assert.ok(read > 50);
  });
}

test('a damaged page is refused, or read as parquet-wasm reads it', async () => {
  const chunks = [];
  for await (const chunk of directChunks(fixtures)) if (chunk.rows <= 5000) chunks.push(chunk);
  const seen = { refused: 0, agreed: 0 };
  const check = async (chunk, place, at, byte) => {
    const pages = [chunk.pages.dictionary ?? [], chunk.pages.data].flat();
    const { body } = pages[place % pages.length];
    const sound = body[at % body.length];
    body[at % body.length] = byte;
    const actual = directly(chunk);
    const expected = actual && (await byParquetWasm(chunk));
    body[at % body.length] = sound;
    if (actual === undefined) seen.refused++;
    if (expected === undefined) return;
    assert.equal(actual, expected, chunk.name);
    seen.agreed++;
  };
  const anywhere = [fc.constantFrom(...chunks), fc.nat(), fc.oneof(fc.nat(), fc.nat(12)), fc.nat(255)].map((part) =>
    fc.noBias(part),
  );
  await fc.assert(fc.asyncProperty(...anywhere, check), { seed: 1, numRuns: 2000, endOnFailure: true });
  assert.ok(seen.refused > 200 && seen.agreed > 200, JSON.stringify(seen));
});

test('a parquet-wasm that panics is replaced, and a read under way goes on', async () => {
  let chunk;
  for await (const found of directChunks(fixtures)) if (found.name.startsWith('int96')) chunk ??= found;
  const first = await loadParquetWasm();
  const expected = await byParquetWasm(chunk);
  const underWay = new Cursor(first, chunk.leaf, chunk.pages, chunk.rows);
  underWay.take(1, () => {});
  const file = new Uint8Array(chunk.pages.bytes.buffer);
  const sound = file[81];
  file[81] = 0;
  assert.equal(await byParquetWasm(chunk), undefined);
  assert.notEqual((await loadParquetWasm()).wasmMemory(), first.wasmMemory());
  file[81] = sound;
  const direct = new DirectCursor(chunk.leaf, chunk.pages, room);
  storedReader()(direct, chunk.leaf, 1);
  const rest = { ...chunk, rows: chunk.rows - 1 };
  assert.equal(spell(underWay, rest), spell(direct, rest));
  assert.equal(await byParquetWasm(chunk), expected);
});

test('packed codes of every width come back, unless one is missing or out of range', () => {
  for (let bits = 0; bits <= 31; bits++) {
    const codes = Array.from({ length: 21 }, (_, at) => (Math.imul(at + 1, 0x9e3779b1) >>> 0) % 2 ** bits);
    const whole = codes.reduceRight((sum, code) => (sum << BigInt(bits)) | BigInt(code), 0n);
    const bytes = Array.from({ length: Math.ceil((21 * bits) / 8) }, (_, at) =>
      Number((whole >> BigInt(8 * at)) & 255n),
    );
    const packed = Uint8Array.of(2 * 3 + 1, ...bytes);
    const most = Math.max(...codes);
    assert.deepEqual([...unpack(packed, bits, 21, most + 1)], codes);
    assert.throws(() => unpack(packed, bits, 21, most), FormatError);
    assert.throws(() => unpack(packed.subarray(0, -1), bits, 21, most + 1), FormatError);
  }
});

test('Snappy copies may overlap their output, but not reach outside it', () => {
  const expand = (size, ...elements) => [
    ...decompress(CODEC.snappy, Uint8Array.of(size, ...elements), size, scratch(Uint8Array)),
  ];
  const literal = [4, 7, 8];
  for (const copy of [
    [5, 2],
    [18, 2, 0],
    [19, 2, 0, 0, 0],
  ]) {
    assert.deepEqual(expand(7, ...literal, ...copy), [7, 8, 7, 8, 7, 8, 7]);
    assert.throws(() => expand(6, ...literal, ...copy), FormatError);
    assert.throws(() => expand(8, ...literal, ...copy), FormatError);
    assert.throws(() => expand(7, ...literal, ...copy.slice(0, -1)), FormatError);
    for (const back of [0, 3]) assert.throws(() => expand(7, ...literal, ...copy.with(1, back)), FormatError);
  }
  assert.throws(() => expand(2, 252, 255, 255, 255, 255, ...literal), FormatError);
});
