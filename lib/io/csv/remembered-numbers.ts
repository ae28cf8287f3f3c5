import { EMPTY } from './shapes.js';

const FIRST_SLOTS = 16;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/**
 * The first spelling of each of some numbers. Every cell is looked up by its value, and a `Map` would put each double
 * on the heap, so the shapes are in a hash table of typed arrays.
 */
export class RememberedNumbers {
  readonly texts = new Map<number, string>();
  #values = new Float64Array(FIRST_SLOTS);
  /** At most a quarter are other than `EMPTY`. */
  #shapes = new Int32Array(FIRST_SLOTS);

  /** `EMPTY` if the number is not there. */
  shapeOf(value: number): number {
    return this.#shapes[this.#slotOf(value)];
  }

  set(value: number, text: string, shape: number): void {
    this.texts.set(value, text);
    this.#place(value, shape);
    const [values, shapes] = [this.#values, this.#shapes];
    if (4 * this.texts.size <= shapes.length) return;
    this.#values = new Float64Array(2 * shapes.length);
    this.#shapes = new Int32Array(2 * shapes.length);
    for (let slot = 0; slot < shapes.length; slot++)
      if (shapes[slot] !== EMPTY) this.#place(values[slot], shapes[slot]);
  }

  #place(value: number, shape: number): void {
    const slot = this.#slotOf(value);
    this.#values[slot] = value;
    this.#shapes[slot] = shape;
  }

  #slotOf(value: number): number {
    const values = this.#values;
    const shapes = this.#shapes;
    const mask = shapes.length - 1;
    double[0] = value;
    // The sign is left out, since -0 is the same number as 0.
    const mixed = halves[0] ^ (halves[1] << 1);
    let slot = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> Math.clz32(mask);
    while (shapes[slot] !== EMPTY && values[slot] !== value) slot = (slot + 1) & mask;
    return slot;
  }
}
