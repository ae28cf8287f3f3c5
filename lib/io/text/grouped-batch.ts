import type { Batch } from '../../core/columns/batch.js';
import { SHARD_ROWS } from '../sources/source.js';

/** Rows on their way to a Parquet copy. */
export interface GroupedBatch {
  readonly batch: Batch;
  /** Whether a row group ends with it. */
  readonly endsGroup: boolean;
}

export const GROUP_ROWS = SHARD_ROWS / 4;
