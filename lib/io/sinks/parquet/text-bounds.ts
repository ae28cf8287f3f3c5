/** Statistics cut a long text short, so that a footer stays small. What is left is still UTF-8, and still a bound. */
import type { Bound } from './values.js';

const MAX_BOUND_BYTES = 64;

export function lowerBound(text: Buffer): Bound {
  let end = Math.min(text.length, MAX_BOUND_BYTES);
  while (end < text.length && (text[end] & 0xc0) === 0x80) end--;
  return { bytes: Buffer.from(text.subarray(0, end)), isExact: end === text.length };
}

/** Raises the last character that has a successor. If none has, the whole text is the bound. */
export function upperBound(text: Buffer): Bound {
  const start = lowerBound(text);
  if (start.isExact) return start;
  const points = Array.from(start.bytes.toString(), (char) => char.codePointAt(0) as number);
  const last = points.findLastIndex((point) => point < 0x10ffff);
  if (last < 0) return { bytes: Buffer.from(text), isExact: true };
  // Surrogates have no UTF-8.
  const next = points[last] === 0xd7ff ? 0xe000 : points[last] + 1;
  return { bytes: Buffer.from(String.fromCodePoint(...points.slice(0, last), next)), isExact: false };
}
