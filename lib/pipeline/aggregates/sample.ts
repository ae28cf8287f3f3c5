/** A uniform sample of rows that is the same however the data was sharded. */

import type { Batch } from '../../core/columns/batch.js';
import { concatBatches } from '../../core/columns/concat.js';
import { HASH_RANGE, hashOfRows } from '../../core/columns/random.js';
import { flagBetween, indicesOfFlags } from '../../core/columns/row-kernels.js';
import { scratch } from '../../core/columns/scratch.js';
import { copyRows } from '../../core/columns/take.js';
import type { Aggregate } from './aggregate.js';

/** It stands for the rows whose hash is below 2^-level. At level 0 that is all of the data. */
export interface RowSample {
  readonly level: number;
  /** From `level` up: how many of the rows have each level as their highest. */
  readonly counts: readonly number[];
  /** They may still hold rows of lower levels. Thinning them only now and then saves copies. */
  readonly batches: readonly Batch[];
}

const LEVELS = 32;
/** Batches are thinned and joined once a merge has this many, or they hold this many times the rows that may be kept. */
const MOST_BATCHES = 64;
const MOST_HELD = 3;

/** At most `limit` rows, at the lowest level from `level` up that fits. A higher level only removes rows. */
export const sample: Aggregate<{ level: number; limit: number }, RowSample> = {
  start({ level, limit }) {
    const choose = chooser();
    const counts = new Array<number>(LEVELS).fill(0);
    let batches: Batch[] = [];
    let held = 0;
    return {
      add(columns, { length, origin }) {
        const chosen = choose({ columns, length, origin }, level, counts);
        batches.push(chosen);
        held += chosen.length;
        level = lowestLevel(counts, level, limit);
        if (held > MOST_HELD * limit) [batches, held] = [[tableOf({ level, counts, batches })], rowsAt(counts, level)];
      },
      finish: () => ({ level, counts, batches: [tableOf({ level, counts, batches })] }),
    };
  },
  merge(earlier, later, { limit }) {
    const counts = earlier.counts.map((count, at) => count + later.counts[at]);
    const level = lowestLevel(counts, Math.max(earlier.level, later.level), limit);
    const merged = { level, counts, batches: [...earlier.batches, ...later.batches] };
    const isDue = merged.batches.length > MOST_BATCHES || rowsIn(merged.batches) > MOST_HELD * limit;
    return isDue ? { ...merged, batches: [tableOf(merged)] } : merged;
  },
};

/** The sample's rows, in order. */
export function tableOf({ level, counts, batches }: RowSample): Batch {
  const choose = chooser();
  const isThinned = rowsIn(batches) === rowsAt(counts, level);
  return concatBatches(isThinned ? batches : batches.map((batch) => choose(batch, level)));
}

function rowsIn(batches: readonly Batch[]): number {
  return batches.reduce((rows, { length }) => rows + length, 0);
}

function rowsAt(counts: readonly number[], level: number): number {
  return counts.reduce((rows, count, at) => (at >= level ? rows + count : rows), 0);
}

function lowestLevel(counts: readonly number[], from: number, limit: number): number {
  let level = from;
  while (rowsAt(counts, level) > limit) level++;
  return level;
}

/** Copies a batch's rows that are at a level, and adds them to `counts`. */
function chooser(): (batch: Batch, level: number, counts?: number[]) => Batch {
  const hash = hashOfRows('sample');
  const [flagSpace, indexSpace] = [scratch(Uint8Array), scratch(Int32Array)];
  return (batch, level, counts) => {
    const { length } = batch;
    const [hashes, flags, indices] = [hash(batch), flagSpace(length), indexSpace(length)];
    flagBetween(hashes, length, 0, Math.floor(HASH_RANGE / 2 ** level), flags);
    const chosen = indicesOfFlags(flags, length, indices);
    for (let at = 0; counts && at < chosen; at++)
      counts[Math.clz32(hashes[indices[at]]) - Math.clz32(HASH_RANGE - 1)]++;
    return copyRows(batch, indices, chosen);
  };
}
