import { giveBack } from '../../core/spare-buffers.js';
import { isDirect } from './direct.js';
import type { Chunk } from './footer.js';
import { addPages, type FoundPages, type Pages, requireValues } from './pages.js';
import type { ReadRange } from './ranges.js';
import type { Leaf } from './schema.js';

/** Room for the header of the page after those that are wanted. */
const HEADER_BYTES = 1024;

/** A flat chunk that is fetched a few pages at a time, as a `DirectCursor` comes to them. */
export class PageWindow {
  /** It grows with each call of `cover`. */
  readonly pages: Pages & FoundPages;
  /** The fetched bytes, each with the row at which its pages end. */
  readonly #held: { readonly bytes: Uint8Array; readonly end: number }[] = [];
  /** Where the next page starts, and how long it is at least. */
  #at: number;
  #pageBytes = 1;

  constructor(
    private readonly read: ReadRange,
    private readonly chunk: Chunk,
    private readonly leaf: Leaf,
    private readonly rows: number,
    private readonly windowBytes: number,
  ) {
    this.pages = { bytes: new Uint8Array(0), codec: chunk.codec, dictionary: undefined, data: [], values: 0 };
    this.#at = chunk.at[0];
  }

  /** Holds the pages of these rows, and lets earlier ones go. False if one of them needs another kind of cursor. */
  async cover(from: number, to: number): Promise<boolean> {
    const { pages, chunk, rows } = this;
    this.release(from);
    while (pages.values < to) {
      // A chunk's pages are about alike, so a whole number of them leaves little to fetch twice.
      const length = Math.max(1, Math.floor(this.windowBytes / this.#pageBytes)) * this.#pageBytes + HEADER_BYTES;
      const end = Math.min(chunk.at[1], this.#at + length);
      const bytes = await this.read(this.#at, end);
      const [known, isFirst, isLast] = [pages.data.length, this.#at === chunk.at[0], end === chunk.at[1]];
      const { used, wanted } = addPages(pages, bytes, rows, { isFirst, isLast });
      if (isLast || pages.values >= rows) requireValues(pages, rows, rows);
      // It outlives the bytes that it came in.
      if (isFirst && pages.dictionary)
        pages.dictionary = { ...pages.dictionary, body: new Uint8Array(pages.dictionary.body) };
      this.#held.push({ bytes, end: pages.values });
      this.#at += used;
      this.#pageBytes = used > 0 ? Math.max(1, wanted) : Math.max(wanted, 2 * bytes.length);
      if (!isDirect({ ...pages, data: pages.data.slice(known) }, this.leaf)) return false;
    }
    return true;
  }

  /** Of the pages that end by this row. */
  release(row = Number.POSITIVE_INFINITY): void {
    while (this.#held[0]?.end <= row) for (const { bytes } of this.#held.splice(0, 1)) giveBack(bytes);
  }
}
