/** What a file's folders and statistics tell of a column, without reading its rows. */

import { NO_FILE, originAt } from '../../core/columns/batch.js';
import { type Column, isNull, type NumberColumn } from '../../core/columns/column.js';
import { constantColumn } from '../../core/columns/constant.js';
import { isScalar } from '../../core/columns/kinds.js';
import type { Field, Schema } from '../../core/columns/schema.js';
import { ExpressionError } from '../../core/errors.js';
import type { Scalar } from '../../core/sql/ast.js';
import { wideAt } from '../../core/sql/decimals.js';
import { isRandom, parse } from '../../core/sql/index.js';
import { Flow, type FlowNode, prune } from '../../pipeline/flow/flow.js';
import { Program } from '../../pipeline/flow/program.js';
import { applyTableStep, type TableStep } from '../../pipeline/flow/table-steps.js';
import type { Bounds } from '../parquet/statistics.js';
import { type Partition, partitionValue } from './partitions.js';

/** Gives the statistics of a source column that is not in the partition. */
export type Statistics = (name: string) => Bounds | undefined;

export interface ColumnBounds extends Bounds {
  readonly field: Field;
}

type BoundsOf = (partition: Partition, statistics?: Statistics) => ColumnBounds | undefined;

const TABLE_STEPS = ['withColumn', 'filter', 'select', 'drop', 'split'];
export const ANY_ROW = { length: 1, origin: originAt(NO_FILE, 0) };

/** The steps before a pass's first stage or tap. */
export function leadingSteps(steps: readonly { readonly op: string }[]): readonly TableStep[] {
  const end = steps.findIndex(({ op }) => !TABLE_STEPS.includes(op));
  return (end < 0 ? steps : steps.slice(0, end)) as readonly TableStep[];
}

export function boundsOfConstant(value: Scalar | null): Bounds {
  if (value === null) return { mayHaveNulls: true, mayHaveValues: false };
  const range = typeof value === 'bigint' ? undefined : ([value, value] as const);
  return { mayHaveNulls: false, mayHaveValues: true, range };
}

export function constantIn(partition: Partition, field: Field): Scalar | null {
  return partitionValue(partition.get(field.name) ?? null, field);
}

/** The columns after some of the `leadingSteps`, and what is known of each. */
export class KnownColumns {
  readonly flow: Flow;
  readonly #random = new Set<FlowNode>();

  constructor(source: Schema) {
    this.flow = new Flow(source);
  }

  apply(step: TableStep): void {
    const nodes = this.flow.added(() => applyTableStep(this.flow, step));
    if (step.op === 'withColumn' && isRandom(parse(step.expression))) for (const node of nodes) this.#random.add(node);
  }

  /** For a column as it stands now. A derived one is known only if it is made of partition columns alone. */
  boundsOf(name: string): BoundsOf {
    const { flow } = this;
    const tap = flow.tapAt([name]);
    const [{ id, field }] = tap.inputs;
    if (flow.source[id]) {
      return (partition, statistics) => {
        const bounds = partition.has(field.name)
          ? boundsOfConstant(constantIn(partition, field))
          : statistics?.(field.name);
        return bounds && { ...bounds, field };
      };
    }
    const pruned = prune(flow.source, [...flow.nodes, tap], () => false);
    if (!isScalar(field) || pruned.nodes.some((node) => this.#random.has(node))) return () => undefined;
    const reads = pruned.reads.map((wire) => wire.field);
    let value: Scalar | null;
    let program: Program | undefined;
    return (partition) => {
      if (!reads.every((read) => partition.has(read.name))) return undefined;
      program ??= new Program(pruned, () => ([column]) => {
        value = scalarOf(column);
      });
      try {
        program.run(
          reads.map((read) => constantColumn(constantIn(partition, read), read, 1)),
          ANY_ROW,
        );
      } catch (error) {
        // Reading raises it again, with the row's place.
        if (error instanceof ExpressionError) return undefined;
        throw error;
      }
      return { ...boundsOfConstant(value), field };
    };
  }
}

function scalarOf(column: Column): Scalar | null {
  if (isNull(column, 0)) return null;
  return column.kind === 'text' ? column.dictionary[column.codes[0]] : wideAt(column as NumberColumn, 0);
}
