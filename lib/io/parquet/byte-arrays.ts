import { scratch } from '../../core/columns/scratch.js';
import { damagedPage } from './codecs.js';
import { asBuffer } from './footer.js';

/** Entry k is the bytes from `bounds[2k]` up to `bounds[2k + 1]`. */
export interface ByteArrays {
  readonly bytes: Buffer;
  readonly bounds: Int32Array;
}

const slotSpace = scratch(Int32Array);
/** A search gives up after this many slots and repeats the entry, so that no set of values makes it quadratic. */
const MAX_PROBES = 16;
/** If next to none of a page's first values repeat, they are ids or the like, and the search would cost more than it saves. */
const TRIAL = { rows: 2048, repeats: 16 };

/** Finds `count` plain byte arrays, each of which follows its length. */
export function findByteArrays(page: Uint8Array, count: number): ByteArrays {
  if (4 * count > page.length) throw damagedPage('values are missing');
  const bounds = new Int32Array(2 * count);
  for (let entry = 0, at = 0; entry < count; entry++) {
    const length = page[at] | (page[at + 1] << 8) | (page[at + 2] << 16) | (page[at + 3] << 24);
    at += 4;
    if (length < 0 || length > page.length - at) throw damagedPage('a value runs past its end');
    bounds[2 * entry] = at;
    at += length;
    bounds[2 * entry + 1] = at;
  }
  return { bytes: asBuffer(page), bounds };
}

/** As `findByteArrays`, but keeps most equal values once, so that each is parsed and looked up once. Writes their codes. */
export function codeByteArrays(page: Uint8Array, count: number, codes: Int32Array): ByteArrays {
  const { bytes, bounds } = findByteArrays(page, count);
  const shift = Math.clz32(2 * count + 1);
  const mask = -1 >>> shift;
  const slots = slotSpace(mask + 1).fill(-1, 0, mask + 1);
  let distinct = 0;
  let row = 0;
  for (; row < count && (row !== TRIAL.rows || row - distinct >= TRIAL.repeats); row++) {
    const from = bounds[2 * row];
    const to = bounds[2 * row + 1];
    let hash = to - from;
    // A few dozen bytes of a long text tell it from the others well enough.
    for (let at = from, step = ((to - from) >> 6) * 3 + 1; at < to; at += step)
      hash = Math.imul(hash ^ page[at], 0x9e3779b1);
    let slot = hash >>> shift;
    let code = slots[slot];
    for (let probes = 1; code >= 0 && !equal(page, from, to, bounds[2 * code], bounds[2 * code + 1]); probes++) {
      slot = (slot + 1) & mask;
      code = probes < MAX_PROBES ? slots[slot] : -1;
    }
    if (code < 0) {
      code = distinct++;
      slots[slot] = code;
      bounds[2 * code] = from;
      bounds[2 * code + 1] = to;
    }
    codes[row] = code;
  }
  bounds.copyWithin(2 * distinct, 2 * row);
  for (; row < count; row++) codes[row] = distinct++;
  return { bytes, bounds: bounds.subarray(0, 2 * distinct) };
}

function equal(page: Uint8Array, from: number, to: number, otherFrom: number, otherTo: number): boolean {
  if (to - from !== otherTo - otherFrom) return false;
  for (let at = from, other = otherFrom; at < to; at++, other++) if (page[at] !== page[other]) return false;
  return true;
}
