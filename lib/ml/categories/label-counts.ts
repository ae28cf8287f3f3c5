import type { Column, NumberColumn, TextColumn } from '../../core/columns/column.js';
import { unexpectedKind } from '../../core/columns/kinds.js';
import type { Field } from '../../core/columns/schema.js';
import { castToText } from '../../core/sql/format.js';
import { formatCount, quote } from '../../core/wording.js';
import type { Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { type ByteBudget, modelTooLarge } from '../../pipeline/contract/cap.js';
import { LabelBuffer } from './label-buffer.js';
import { isMissing, numberKey } from './label-index.js';
import { mergeLabels, NO_LABELS, type SortedLabels, savedBytes } from './sorted-labels.js';

export interface LabelCountArgs {
  readonly budget: ByteBudget;
  readonly columns: readonly string[];
}

/** Labels are sorted once a column has this many waiting, or once all the columns' would be saved in this many bytes. */
const MOST_WAITING = 2 ** 18;
const MOST_WAITING_BYTES = 2 ** 24;

/** Counts each column's labels, and stops as soon as they are sure not to fit in the model. */
export const labelCounts: Aggregate<LabelCountArgs, SortedLabels[]> = {
  start(args, fields) {
    const counters = fields.map((field) => new Counter(field));
    const drain = (): SortedLabels[] =>
      withinBudget(
        counters.map((counter) => counter.drain()),
        args,
      );
    return {
      add(columns, rows) {
        for (const [at, counter] of counters.entries()) counter.add(columns[at], rows.length);
        const waiting = counters.map((counter) => counter.buffer);
        if (waiting.some(({ size }) => size >= MOST_WAITING) || bytesOf(waiting) > MOST_WAITING_BYTES) drain();
      },
      finish: drain,
    };
  },
  merge,
  checkUnmerged(partials, args) {
    // The first has most of the rows. Unless it takes half the budget, a merge ahead of its time is likely wasted.
    const { left } = args.budget;
    if (2 * bytesOf(partials[0]) > left && bytesOf(partials.flat()) > left)
      partials.reduceRight((later, earlier) => merge(earlier, later, args));
  },
};

function merge(earlier: SortedLabels[], later: SortedLabels[], args: LabelCountArgs): SortedLabels[] {
  return withinBudget(
    earlier.map((labels, at) => mergeLabels(labels, later[at])),
    args,
  );
}

function bytesOf(columns: readonly (SortedLabels | LabelBuffer)[]): number {
  return columns.reduce((bytes, labels) => bytes + savedBytes(labels), 0);
}

function withinBudget(columns: SortedLabels[], args: LabelCountArgs): SortedLabels[] {
  if (bytesOf(columns) <= args.budget.left) return columns;
  const bytes = columns.map(savedBytes);
  const worst = bytes.indexOf(Math.max(...bytes));
  const name = args.columns[worst];
  const distinct = formatCount(columns[worst].size);
  throw modelTooLarge(args.budget.cap, name, `column ${quote(name)} has at least ${distinct} distinct values`);
}

class Counter {
  readonly buffer = new LabelBuffer();
  private sorted = NO_LABELS;
  private readonly placeOfNumber = new Map<unknown, number>();
  private dictionary: readonly string[] | undefined;
  /** For each entry of the current dictionary, its place in the buffer plus one, or 0 until it is met. */
  private placeOfCode = new Int32Array(0);

  constructor(private readonly field: Field) {}

  /** Sorts the labels that are waiting, and gives all so far. */
  drain(): SortedLabels {
    this.sorted = mergeLabels(this.sorted, this.buffer.drain());
    this.placeOfNumber.clear();
    this.dictionary = undefined;
    return this.sorted;
  }

  add(column: Column, length: number): void {
    switch (column.kind) {
      case 'number':
        this.addNumbers(column, length);
        break;
      case 'text':
        this.addTexts(column, length);
        break;
      case 'vector':
      case 'list':
        throw unexpectedKind(column.kind);
      default:
        column satisfies never;
    }
  }

  private addTexts({ codes, dictionary }: TextColumn, length: number): void {
    if (dictionary !== this.dictionary) {
      this.dictionary = dictionary;
      this.placeOfCode = new Int32Array(dictionary.length);
    }
    const { buffer, placeOfCode } = this;
    let { counts } = buffer;
    for (let row = 0; row < length; row++) {
      const code = codes[row];
      if (code < 0) continue;
      if (placeOfCode[code] === 0) {
        placeOfCode[code] = 1 + buffer.placeOf(dictionary[code]);
        counts = buffer.counts;
      }
      counts[placeOfCode[code] - 1]++;
    }
  }

  private addNumbers(column: NumberColumn, length: number): void {
    const { buffer, placeOfNumber } = this;
    for (let row = 0; row < length; row++) {
      if (isMissing(column, row)) continue;
      const key = numberKey(column, row);
      let place = placeOfNumber.get(key);
      if (place === undefined) {
        place = buffer.placeOf(castToText(column, this.field, row));
        placeOfNumber.set(key, place);
      }
      buffer.counts[place]++;
    }
  }
}
