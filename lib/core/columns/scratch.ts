export type NumberArray = Float64Array | Int32Array | Uint8Array;

/** Gives an array of at least `length` entries: the same one each time, until a longer one is needed. */
export type Scratch<T extends NumberArray> = (length: number) => T;

/** Room for a kernel's output, so that no batch allocates. The array holds what the last batch left in it. */
export function scratch<T extends NumberArray>(type: new (length: number) => T): Scratch<T> {
  let array = new type(0);
  return (length) => {
    if (array.length < length) array = new type(Math.max(length, 2 * array.length));
    return array;
  };
}

/** A copy with more room. */
export function grown<T extends NumberArray | Uint16Array>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}

/** As many arrays as are asked for, each reused from batch to batch. */
export function buffers(): (index: number, length: number) => Float64Array {
  const all: Scratch<Float64Array>[] = [];
  return (index, length) => {
    all[index] ??= scratch(Float64Array);
    return all[index](length);
  };
}
