/**
 * Cuts text at single characters, such as spaces, which is what most tokenizers do. Looking a word up costs more than
 * finding it, so once there have been many texts they go through kernels/terms.ts, which caches the words' codes.
 */

import type { ListBuilder } from '../../core/columns/lists.js';
import { instantiate } from '../../core/wasm.js';
import { TERMS_BASE64 } from './terms.generated.js';

interface Kernels extends Record<'GAPS' | 'TEXT' | 'CODES' | 'BOUNDS', WebAssembly.Global> {
  cut(length: number, least: number): number;
  misses(): number;
  remember(piece: number, code: number): void;
  forget(): void;
}

interface Cache {
  readonly kernels: Kernels;
  /** A byte for each of the text's UTF-16 units. */
  readonly text: Uint8Array;
  readonly codes: Int32Array;
  readonly bounds: Int32Array;
  /** The one that the codes are for. */
  dictionary: readonly string[];
}

/** The kernel's memory, and the longest text that it has room for. */
const PAGES = 72;
const LONGEST_TEXT = 2 ** 14 - 1;

/** A batch of fewer rows, such as the one of `predict`, does not start the kernel. */
const LEAST_ROWS = 256;
/** Nor does a small table, for which the cache's fresh pages would cost more than they save. */
export const PLAIN_CHARACTERS = 2 ** 18;

/** The bytes that stand in for every character past ASCII. Their top bit keeps a word out of the cache. */
const [OTHER, OTHER_GAP] = [0x80, 0x81];

const encoder = new TextEncoder();

export class GapCutter {
  /** 1 for each byte that is a gap. */
  readonly #gaps: Uint8Array;
  readonly #otherBytes = new Map<number, number>();
  #cache: Cache | undefined;
  #characters = 0;

  /** Pieces shorter than `least` are left out and, as in Java, so are empty ones at the end. */
  constructor(
    private readonly isGap: (char: string) => boolean,
    private readonly least: number,
  ) {
    this.#gaps = Uint8Array.from({ length: 256 }, (_, byte) =>
      Number(byte < OTHER ? isGap(String.fromCharCode(byte)) : byte === OTHER_GAP),
    );
  }

  cut(text: string, builder: ListBuilder): void {
    this.#characters += text.length;
    if (this.#characters < PLAIN_CHARACTERS || builder.length < LEAST_ROWS || text.length > LONGEST_TEXT)
      this.#cutPlainly(text, builder);
    else this.#cutByKernel(text, builder);
  }

  #cutPlainly(text: string, builder: ListBuilder): void {
    const { length } = text;
    let end = length;
    while (end > 0 && this.#gaps[this.#byteAt(text, end - 1)]) end--;
    for (let from = 0, at = 0; at <= end && (end > 0 || length === 0); at++) {
      if (at < end && !this.#gaps[this.#byteAt(text, at)]) continue;
      if (at - from >= this.least) builder.add(text, from, at);
      from = at + 1;
    }
  }

  #cutByKernel(text: string, builder: ListBuilder): void {
    this.#cache ??= this.#open(builder);
    const cache = this.#cache;
    const { kernels, codes, bounds } = cache;
    if (cache.dictionary !== builder.dictionary) kernels.forget();
    cache.dictionary = builder.dictionary;
    const { length } = text;
    const { read, written } = encoder.encodeInto(text, cache.text);
    if (read !== length || written !== length)
      for (let at = 0; at < length; at++) cache.text[at] = this.#byteAt(text, at);
    const count = kernels.cut(length, Math.min(this.least, length + 1));
    for (let piece = 0, left = kernels.misses(); left > 0; piece++) {
      if (codes[piece] >= 0) continue;
      codes[piece] = builder.codeOf(text, bounds[2 * piece], bounds[2 * piece + 1]);
      kernels.remember(piece, codes[piece]);
      left--;
    }
    builder.addCodes(codes, count);
  }

  /** Both halves of a surrogate pair stand for the whole character. */
  #byteAt(text: string, at: number): number {
    const unit = text.charCodeAt(at);
    if (unit < OTHER) return unit;
    const before = text.codePointAt(at - 1) ?? 0;
    const point = before > 0xffff ? before : (text.codePointAt(at) as number);
    if (!this.#otherBytes.has(point))
      this.#otherBytes.set(point, this.isGap(String.fromCodePoint(point)) ? OTHER_GAP : OTHER);
    return this.#otherBytes.get(point) as number;
  }

  #open({ dictionary }: ListBuilder): Cache {
    const { kernels, buffer } = instantiate<Kernels>(TERMS_BASE64, PAGES);
    new Uint8Array(buffer, kernels.GAPS.value).set(this.#gaps);
    return {
      kernels,
      text: new Uint8Array(buffer, kernels.TEXT.value, LONGEST_TEXT),
      codes: new Int32Array(buffer, kernels.CODES.value, LONGEST_TEXT + 1),
      bounds: new Int32Array(buffer, kernels.BOUNDS.value, 2 * (LONGEST_TEXT + 1)),
      dictionary,
    };
  }
}
