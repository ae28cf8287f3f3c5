/** Writes as much of the FlatBuffers format as Arrow's schemas need, which spares loading apache-arrow. */
import { Bytes } from './bytes.js';

export type FlatValue =
  | { readonly kind: 'integer'; readonly value: number }
  | { readonly kind: 'text'; readonly value: string }
  /** A table has a value for each slot, or none where the default holds. */
  | { readonly kind: 'table' | 'list'; readonly value: readonly (FlatValue | undefined)[] };

/** Every slot takes four bytes, and the order of bytes is little-endian, so a narrower integer lies at their start. */
const integer = (value: number): FlatValue => ({ kind: 'integer', value });

/** Makers of values. */
export const flat = {
  u8: integer,
  i16: integer,
  i32: integer,
  text: (value: string): FlatValue => ({ kind: 'text', value }),
  list: (value: readonly FlatValue[]): FlatValue => ({ kind: 'list', value }),
  table: (...value: (FlatValue | undefined)[]): FlatValue => ({ kind: 'table', value }),
};

/** Its length is a multiple of eight. */
export function writeFlatBuffer(root: FlatValue): Uint8Array {
  const out = new Bytes();
  writeSlots([root], out);
  pad(out, 8);
  return out.view();
}

function pad(out: Bytes, multiple: number): void {
  out.repeat(0, -out.length & (multiple - 1));
}

/** Each slot holds an integer, or the distance to its value, which comes after them all. */
function writeSlots(values: readonly (FlatValue | undefined)[], out: Bytes): void {
  const start = out.length;
  out.repeat(0, 4 * values.length);
  for (const [at, item] of values.entries()) {
    if (!item) continue;
    const slot = start + 4 * at;
    const content = item.kind === 'integer' ? item.value : writeObject(item, out) - slot;
    out.view().writeInt32LE(content, slot);
  }
}

/** Gives its place. */
function writeObject({ kind, value }: Exclude<FlatValue, { kind: 'integer' }>, out: Bytes): number {
  const before = out.length;
  if (kind === 'table') {
    const offsets = value.map((item, at) => (item ? 4 + 4 * at : 0));
    out.add(Uint16Array.of(4 + 2 * value.length, 4 + 4 * value.length, ...offsets));
    pad(out, 4);
  }
  const start = out.length;
  if (kind === 'text') {
    out.add(Int32Array.of(Buffer.byteLength(value)));
    out.add(Buffer.from(`${value}\0`));
    pad(out, 4);
  } else {
    // A table starts with the distance back to its offsets.
    out.add(Int32Array.of(kind === 'table' ? start - before : value.length));
    writeSlots(value, out);
  }
  return start;
}
