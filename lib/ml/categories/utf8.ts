/** UTF-8 in which a lone surrogate has three bytes like any other code point. Replacing it could make two labels one. */
import { labelsOf } from '../../core/columns/label-table.js';

/** Gives the end. It takes at most three bytes for each of the text's code units. */
export function writeUtf8(text: string, bytes: Uint8Array, from: number): number {
  let at = from;
  for (let unit = 0; unit < text.length; unit++) {
    const point = text.codePointAt(unit) as number;
    if (point < 0x80) {
      bytes[at++] = point;
      continue;
    }
    const more = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    if (more === 3) unit++;
    bytes[at++] = (0xff80 >> more) | (point >> (6 * more));
    for (let shift = 6 * (more - 1); shift >= 0; shift -= 6) bytes[at++] = 0x80 | ((point >> shift) & 0x3f);
  }
  return at;
}

/** Text k is the bytes from `starts[k]` up to `starts[k + 1]`. */
export function readUtf8(bytes: Uint8Array, starts: Int32Array): string[] {
  const units = new Uint16Array(bytes.length);
  const ends = new Int32Array(starts.length - 1);
  let unit = 0;
  for (let text = 0, at = 0; text < ends.length; text++) {
    for (const end = starts[text + 1]; at < end; ) {
      let point = bytes[at++];
      if (point >= 0x80) {
        let more = point < 0xe0 ? 1 : point < 0xf0 ? 2 : 3;
        for (point &= 0x3f >> more; more > 0; more--) point = (point << 6) | (bytes[at++] & 0x3f);
      }
      if (point >= 0x10000) units[unit++] = 0xd800 + ((point - 0x10000) >> 10);
      units[unit++] = point < 0x10000 ? point : 0xdc00 + (point & 0x3ff);
    }
    ends[text] = unit;
  }
  return labelsOf({ units: units.subarray(0, unit), ends });
}
