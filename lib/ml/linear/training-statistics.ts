import { type NumberColumn, type SparsePart, type VectorColumn, vectorColumn } from '../../core/columns/column.js';
import { vectorSize } from '../../core/columns/schema.js';
import { scratch } from '../../core/columns/scratch.js';
import type { Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { checkLabels, checkOffsets, type LabelDomain } from '../learning/labels.js';
import { checkFeatures, type Roles, weightsOf } from '../learning/training-rows.js';
import { addScaled } from '../numerics/design.js';
import { type Moments, MomentsBuilder, mergeMoments, slotAfterNone } from '../numerics/moments.js';

/** What a learner needs to know of its training rows. Rows of weight 0 are checked, and not counted. */
export interface TrainingStatistics {
  readonly moments: Moments;
  /** For a regression: those of the label, less the offset. */
  readonly label: Moments;
  /** Of no rows, if there is no offset. */
  readonly offset: Moments;
  /** Of the label as it is, and of no rows if there is no offset. */
  readonly rawLabel: Moments;
  /** For a classifier: by class, up to the highest that has a row. */
  readonly classRows: readonly number[];
  readonly classWeights: readonly number[];
  /** In how many rows a slot is not 0: at `2 · slot + 1` those of an odd class, and at `2 · slot` the others. */
  readonly presence: Float64Array;
}

export interface StatisticsArgs extends Roles {
  readonly domain: LabelDomain;
}

/** Also the one place where a learner's rows are checked. */
export const statistics: Aggregate<StatisticsArgs, TrainingStatistics> = {
  start({ domain, weightAt = -1, offsetAt = -1 }, fields) {
    const size = vectorSize(fields[0]) as number;
    const [moments, label, offset, rawLabel] = [size, 1, 1, 1].map((slots) => new MomentsBuilder(slots));
    const classRows: number[] = [];
    const classWeights: number[] = [];
    // The first pair takes the rows in which a sparse part has no slot.
    const presence = new Float64Array(2 * size + 2);
    // As `presence`, for the one-hot parts of rows without weights. One count there serves the moments too.
    const ones = new Uint32Array(2 * size + 2);
    const [classBuffer, targetBuffer] = [scratch(Int32Array), scratch(Float64Array)];
    return {
      add(columns, rows) {
        const { length } = rows;
        const x = columns[0] as VectorColumn;
        const classes = classBuffer(length);
        checkFeatures(x, fields[0], rows);
        const labels = checkLabels(columns[1] as NumberColumn, fields[1], rows, domain);
        const weights = weightsOf(columns[weightAt], fields[weightAt], rows);
        if (domain === 'classes' || domain === 'two classes')
          countClasses(length, labels, weights, classes, classRows, classWeights);
        else {
          const values = targetBuffer(length);
          values.set(labels.subarray(0, length));
          const offsets = columns[offsetAt] && checkOffsets(columns[offsetAt] as NumberColumn, fields[offsetAt], rows);
          if (offsets) addScaled(values.subarray(0, length), offsets, -1);
          const addTo = (builder: MomentsBuilder, numbers: Float64Array): void =>
            builder.add(vectorColumn(1, [{ slot: 0, values: numbers }]), length, weights);
          addTo(label, values);
          if (offsets) addTo(offset, offsets);
          if (offsets) addTo(rawLabel, labels);
        }
        const isCounted = ({ values }: SparsePart): boolean => values === null && weightAt < 0;
        for (const part of x.sparse) if (isCounted(part)) countOnes(part, length, classes, ones);
        const rest = { ...x, sparse: x.sparse.filter((part) => !isCounted(part)) };
        moments.add(rest, length, weights);
        countPresence(rest, length, classes, weights, presence);
      },
      finish() {
        for (let at = 2; at < ones.length; at++) {
          presence[at] += ones[at];
          moments.addOnes((at >> 1) - 1, ones[at]);
        }
        return {
          moments: moments.finish(),
          label: label.finish(),
          offset: offset.finish(),
          rawLabel: rawLabel.finish(),
          classRows,
          classWeights,
          presence: presence.subarray(2),
        };
      },
    };
  },
  merge: (earlier, later) => ({
    moments: mergeMoments(earlier.moments, later.moments),
    label: mergeMoments(earlier.label, later.label),
    offset: mergeMoments(earlier.offset, later.offset),
    rawLabel: mergeMoments(earlier.rawLabel, later.rawLabel),
    classRows: addLists(earlier.classRows, later.classRows),
    classWeights: addLists(earlier.classWeights, later.classWeights),
    presence: addScaled(earlier.presence, later.presence),
  }),
};

export function addLists(a: readonly number[], b: readonly number[]): number[] {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, at) => (a[at] ?? 0) + (b[at] ?? 0));
}

/** Also writes the labels as integers. */
function countClasses(
  length: number,
  labels: Float64Array,
  weights: Float64Array,
  classes: Int32Array,
  rowsOf: number[],
  weightOf: number[],
): void {
  for (let row = 0; row < length; row++) {
    const label = labels[row] | 0;
    classes[row] = label;
    if (weights[row] === 0) continue;
    while (label >= rowsOf.length) weightOf[rowsOf.push(0) - 1] = 0;
    rowsOf[label]++;
    weightOf[label] += weights[row];
  }
}

function countOnes({ offset, codes }: SparsePart, length: number, classes: Int32Array, out: Uint32Array): void {
  for (let row = 0; row < length; row++) out[2 * slotAfterNone(offset, codes[row]) + (classes[row] & 1)]++;
}

/** The rows, and those of them in an odd class. It has no branch on a value, since any share of them may be 0. */
function countNonZero(
  values: Float64Array,
  length: number,
  classes: Int32Array,
  weights: Float64Array,
): [number, number] {
  let rows = 0;
  let odd = 0;
  for (let row = 0; row < length; row++) {
    const counts = +(Math.abs(values[row]) > 0) & +(weights[row] > 0);
    rows += counts;
    odd += counts & classes[row];
  }
  return [rows, odd];
}

function countPresence(
  x: VectorColumn,
  length: number,
  classes: Int32Array,
  weights: Float64Array,
  out: Float64Array,
): void {
  for (const { slot, values } of x.dense) {
    const [rows, odd] = countNonZero(values, length, classes, weights);
    out[2 * slot + 2] += rows - odd;
    out[2 * slot + 3] += odd;
  }
  for (const { offset, codes, values } of x.sparse) {
    for (let row = 0; row < length; row++) {
      if (weights[row] === 0 || (values !== null && values[row] === 0)) continue;
      out[2 * slotAfterNone(offset, codes[row]) + (classes[row] & 1)]++;
    }
  }
  for (const { offset, starts, indices, values } of x.ragged) {
    for (let row = 0; row < length; row++) {
      const first = 2 * offset + 2 + (classes[row] & 1);
      for (let at = starts[row]; weights[row] !== 0 && at < starts[row + 1]; at++)
        if (values[at] !== 0) out[first + 2 * indices[at]]++;
    }
  }
}
