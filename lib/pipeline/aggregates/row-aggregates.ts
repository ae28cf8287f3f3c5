import type { Batch } from '../../core/columns/batch.js';
import { copyRange } from '../../core/columns/take.js';
import type { Aggregate } from './aggregate.js';

export const count: Aggregate<undefined, number> = {
  start() {
    let total = 0;
    return {
      add(_, rows) {
        total += rows.length;
      },
      finish: () => total,
    };
  },
  merge: (earlier, later) => earlier + later,
};

/** The rows themselves, in order, up to `limit`. */
export const collect: Aggregate<{ limit: number }, Batch[]> = {
  start({ limit }) {
    const batches: Batch[] = [];
    let left = limit;
    return {
      add(columns, { length, origin }) {
        const taken = Math.min(length, left);
        if (taken > 0) batches.push(copyRange({ columns, length, origin }, 0, taken));
        left -= taken;
      },
      finish: () => batches,
      get full() {
        return left === 0;
      },
    };
  },
  merge(earlier, later, { limit }) {
    let left = earlier.reduce((rest, batch) => rest - batch.length, limit);
    for (const batch of later) {
      if (left > 0) earlier.push(batch.length <= left ? batch : copyRange(batch, 0, left));
      left -= batch.length;
    }
    return earlier;
  },
};
