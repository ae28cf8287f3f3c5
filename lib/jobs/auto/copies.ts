/** Rows that the data holds more than once. A random split then tests a model on rows that it has learnt by heart. */

import { type Sampled, tally } from './data-sample.js';

const [LEAST_SHARE, LEAST_COPIES] = [0.1, 20];
/** The chance that a row has a twin, were the columns independent. They seldom are, so it must be very small. */
const MOST_CHANCE = 0.001;
/** Rows that only look alike often differ in their label, and copies do not. */
const LEAST_AGREEMENT = 0.99;

export function copiesWarning(label: Sampled, columns: readonly Sampled[]): string[] {
  const rows = label.values.length;
  const firsts = new Map<number, number>();
  let [twins, copies] = [0, 0];
  for (const [row, hash] of hashesOf(columns, rows).entries()) {
    const first = firsts.get(hash);
    if (first === undefined) firsts.set(hash, row);
    else {
      twins++;
      copies += Number(label.values[row] === label.values[first]);
    }
  }
  if (copies < Math.max(LEAST_COPIES, LEAST_SHARE * rows, LEAST_AGREEMENT * twins)) return [];
  if (columns.reduce((chance, column) => chance * chanceOfTie(column), rows) > MOST_CHANCE) return [];
  const fault = `${Math.round((100 * copies) / rows)}% of the rows sampled are copies of another, label and all, so the metrics may flatter the model.`;
  return [`${fault} Remove the copies, or keep them together with a job's split.by.`];
}

function chanceOfTie({ values, present }: Sampled): number {
  const counts = [...tally(present).values(), values.length - present.length];
  return counts.reduce((sum, count) => sum + (count / values.length) ** 2, 0);
}

/** 32 bits each. In a sample, that ties far too few different rows to matter. */
function hashesOf(columns: readonly Sampled[], rows: number): Int32Array {
  const hashes = new Int32Array(rows);
  for (const { values } of columns) {
    const words = new Int32Array(values.buffer, values.byteOffset, 2 * rows);
    for (let at = 0; at < words.length; at++) {
      const mixed = Math.imul(hashes[at >> 1] ^ words[at], 0x9e3779b1);
      hashes[at >> 1] = mixed ^ (mixed >>> 15);
    }
  }
  return hashes;
}
