/** Bytes that are written one after another, into a buffer that is reused after `clear`. */
export class Bytes {
  length = 0;
  #buffer = Buffer.allocUnsafeSlow(0);

  /** The whole buffer, with room for `more` bytes after `length`. */
  reserve(more: number): Buffer {
    if (this.length + more > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.length + more, 2 * this.#buffer.length));
      larger.set(this.view());
      this.#buffer = larger;
    }
    return this.#buffer;
  }

  add({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    this.reserve(byteLength).set(new Uint8Array(buffer, byteOffset, byteLength), this.length);
    this.length += byteLength;
  }

  repeat(byte: number, count: number): void {
    this.reserve(count).fill(byte, this.length, this.length + count);
    this.length += count;
  }

  addVarint(value: number): void {
    const buffer = this.reserve(5);
    let rest = value;
    for (; rest > 127; rest >>>= 7) buffer[this.length++] = rest | 128;
    buffer[this.length++] = rest;
  }

  /** It starts its `ArrayBuffer` if `from` is 0, and is good until the next change. */
  view(from = 0, to = this.length): Buffer {
    return this.#buffer.subarray(from, to);
  }

  clear(): this {
    this.length = 0;
    return this;
  }
}
