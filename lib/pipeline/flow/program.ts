import { LONE_ROW, type Origin, type Rows } from '../../core/columns/batch.js';
import type { Column } from '../../core/columns/column.js';
import { indicesOfFlags } from '../../core/columns/row-kernels.js';
import { scratch } from '../../core/columns/scratch.js';
import { RowPicker } from '../../core/columns/take.js';
import { inContext } from '../../core/errors.js';
import type { FlowNode, PrunedFlow, TapNode } from './flow.js';
import type { Kernel, KernelRows } from './operation.js';
import type { UnseenTally, Vocabulary } from './unseen.js';

export type Consumer = (columns: readonly Column[], rows: Rows) => void;

class Cursor implements KernelRows {
  length = 0;
  origin: Origin = LONE_ROW;
  flags: Uint8Array | null = null;
  tally: UnseenTally | undefined = undefined;
  private readonly buffer = scratch(Uint8Array);

  get canDrop(): boolean {
    return this.origin !== LONE_ROW;
  }

  keep(): Uint8Array {
    this.flags ??= this.buffer(this.length).fill(1, 0, this.length);
    return this.flags;
  }
}

interface Instruction {
  readonly run: Kernel;
  readonly node: FlowNode;
  readonly inputs: readonly number[];
  readonly operands: Column[];
  readonly output: number;
  /** How many slots are filled once it has run. */
  readonly filled: number;
  readonly tally: UnseenTally | undefined;
  picker: RowPicker | undefined;
}

/** Runs a flow on one batch after another. Training, batch scoring and `predict` all run through here. */
export class Program {
  /** How many rows each of the stages' operations has dropped. */
  readonly skipped = new Map<FlowNode, number>();
  private readonly instructions: Instruction[];
  private readonly reads: readonly number[];
  /** For each slot, the last instruction that reads it. Until then it must follow when rows are dropped. */
  private readonly lastUse: Int32Array;
  private readonly columns: Column[] = [];
  private readonly cursor = new Cursor();
  private readonly indices = scratch(Int32Array);

  /** With `tallyOf`, unseen values are counted. */
  constructor(
    flow: PrunedFlow,
    consumerOf: (tap: TapNode) => Consumer,
    tallyOf?: (vocabulary: Vocabulary, node: FlowNode) => UnseenTally | undefined,
  ) {
    // Renumbered from 0, so that `columns` has no holes however wide the source is.
    const slots = new Map<number, number>();
    const slotOf = (id: number): number => slots.get(id) ?? slots.set(id, slots.size).size - 1;
    const kernelOf = (node: FlowNode): Kernel =>
      node.kind === 'tap' ? (consumerOf(node) as Kernel) : (node.operation.kernel as () => Kernel)();

    this.reads = flow.reads.map(({ id }) => slotOf(id));
    this.instructions = flow.nodes.map((node) => ({
      run: kernelOf(node),
      node,
      inputs: node.inputs.map(({ id }) => slotOf(id)),
      operands: [],
      output: node.kind === 'operation' && node.output ? slotOf(node.output.id) : -1,
      filled: slots.size,
      tally:
        node.kind === 'operation' && node.operation.vocabulary ? tallyOf?.(node.operation.vocabulary, node) : undefined,
      picker: undefined,
    }));
    this.lastUse = new Int32Array(slots.size);
    for (const [step, { inputs }] of this.instructions.entries()) for (const slot of inputs) this.lastUse[slot] = step;
  }

  /** `read` holds the flow's `reads`, in order. */
  run(read: readonly Column[], rows: Rows): void {
    const { columns, cursor, instructions, reads } = this;
    for (let at = 0; at < reads.length; at++) columns[reads[at]] = read[at];
    cursor.length = rows.length;
    cursor.origin = rows.origin;
    cursor.flags = null;

    let step = 0;
    try {
      for (; step < instructions.length && cursor.length > 0; step++) {
        const instruction = instructions[step];
        const { inputs, operands, output, tally } = instruction;
        cursor.tally = tally;
        if (tally) tally.values += cursor.length;
        for (let at = 0; at < inputs.length; at++) operands[at] = columns[inputs[at]];
        const made = instruction.run(operands, cursor);
        if (output >= 0) columns[output] = made as Column;
        if (cursor.flags !== null) this.dropRows(step, cursor.flags);
      }
    } catch (error) {
      const { stage } = instructions[step].node;
      throw stage === undefined ? error : inContext(stage, error);
    }
  }

  private dropRows(step: number, flags: Uint8Array): void {
    const { columns, cursor, lastUse } = this;
    const instruction = this.instructions[step];
    const { length } = cursor;
    const indices = this.indices(length);
    const count = indicesOfFlags(flags, length, indices);
    cursor.flags = null;
    if (count === length) return;

    const { node, filled } = instruction;
    if (node.stage !== undefined) this.skipped.set(node, (this.skipped.get(node) ?? 0) + length - count);
    instruction.picker ??= new RowPicker();
    const picker = instruction.picker.reset(indices, count);
    for (let slot = 0; slot < filled; slot++) if (lastUse[slot] > step) columns[slot] = picker.column(columns[slot]);
    cursor.origin = picker.origin(cursor.origin);
    cursor.length = count;
  }
}
