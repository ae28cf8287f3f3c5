/** Rows that have no weights share one array of ones, by which a loop can tell that it need not read them. */

let ones = new Float64Array(0);

export function unitWeights(length: number): Float64Array {
  if (ones.length < length) ones = new Float64Array(length).fill(1);
  return ones;
}

export function areUnit(weights: Float64Array): boolean {
  return weights === ones;
}
