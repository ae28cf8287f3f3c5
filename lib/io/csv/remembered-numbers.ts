const FIRST_SLOTS = 16;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** The first spelling of each of some numbers. Every cell is looked up, and a `Map` would put each double on the heap. */
export class RememberedNumbers {
  readonly texts: string[] = [];
  /** Of each text, where it is known. */
  readonly shapes: number[] = [];
  readonly #values: number[] = [];
  /** One more than an index, or 0. At most a quarter are in use. */
  #slots = new Int32Array(FIRST_SLOTS);

  /** -1 if the number is not there. */
  indexOf(value: number): number {
    return this.#slots[this.#slotOf(value)] - 1;
  }

  /** The number must not be there yet. */
  add(value: number, text: string, shape: number): void {
    this.texts.push(text);
    this.shapes.push(shape);
    const slot = this.#slotOf(value);
    this.#slots[slot] = this.#values.push(value);
    if (4 * this.#values.length <= this.#slots.length) return;
    this.#slots = new Int32Array(2 * this.#slots.length);
    for (let at = 0; at < this.#values.length; at++) this.#slots[this.#slotOf(this.#values[at])] = at + 1;
  }

  #slotOf(value: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    // Adding 0 makes -0 the same number as 0.
    double[0] = value + 0;
    const mixed = halves[0] ^ halves[1];
    let slot = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> Math.clz32(mask);
    while (slots[slot] > 0 && this.#values[slots[slot] - 1] !== value) slot = (slot + 1) & mask;
    return slot;
  }
}
