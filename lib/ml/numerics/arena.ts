import { KERNELS_BASE64 } from './kernels.generated.js';

/** What kernels/ exports. An array is passed as its `byteOffset`. */
interface Kernels {
  centre(rows: number, values: number, by: number): void;
  toSlots(rows: number, codes: number, offset: number, none: number): void;
  addDense(rows: number, values: number, factor: number, out: number): void;
  addSparse(rows: number, slots: number, values: number, beta: number, out: number): void;
  addRagged(rows: number, ...addresses: [...RaggedWindow, beta: number, out: number]): void;
  scatterRagged(rows: number, ...addresses: [...RaggedWindow, matrix: number, table: number, excess: number]): void;
  product(rows: number, a: number, b: number, out: number): void;
  dot(rows: number, a: number, b: number): number;
  interleave(rows: number, a: number, b: number, out: number, width: number): void;
  scatterRows(rows: number, slots: number, values: number, matrix: number, width: number, table: number): void;
  scatterPairs(rows: number, a: number, b: number, weights: number, stride: number, out: number): void;
  logisticLoss(
    rows: number,
    margins: number,
    labels: number,
    weights: number,
    first: number,
    second: number,
    isWeighted: boolean,
  ): number;
  mistakes(): number;
  squaredDistances(rows: number, columns: number, count: number, stride: number, centre: number, out: number): void;
}

/** The entries of a ragged part that are loaded. */
export type RaggedWindow = [starts: number, slots: number, values: number, from: number, to: number];

const PAGE_BYTES = 65_536;
/** Arrays start on a cache line, and are spaced by one, so that batch-long arrays do not fall in the same cache sets. */
const LINE_BYTES = 64;

/** A new memory costs far more than a small table's sums do, so one of up to this size is kept for the next arena. */
const MAX_SPARE_BYTES = 2 ** 25;

let compiled: WebAssembly.Module | undefined;
let spare: { kernels: Kernels; buffer: ArrayBuffer } | undefined;

/** The SIMD kernels with a memory of their own, from which arrays are cut. It never grows, so no array goes stale. */
export class Arena {
  readonly kernels: Kernels;
  private readonly buffer: ArrayBuffer;
  /** Address 0 stands for "no array". */
  private used = LINE_BYTES;

  /** Room for `doubles` numbers in all, in up to `arrays` arrays. Pages that are never touched cost nothing. */
  constructor(doubles: number, arrays: number) {
    compiled ??= new WebAssembly.Module(Uint8Array.from(atob(KERNELS_BASE64), (char) => char.charCodeAt(0)));
    const pages = Math.ceil((8 * doubles + 2 * LINE_BYTES * (arrays + 1)) / PAGE_BYTES);
    if (spare && spare.buffer.byteLength >= pages * PAGE_BYTES) {
      ({ kernels: this.kernels, buffer: this.buffer } = spare);
      spare = undefined;
      return;
    }
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Kernels;
    this.buffer = memory.buffer;
  }

  /** Neither it nor its arrays may be used afterwards. */
  release(): void {
    const { kernels, buffer } = this;
    if (buffer.byteLength > MAX_SPARE_BYTES) return;
    new Uint8Array(buffer, 0, Math.min(this.used, buffer.byteLength)).fill(0);
    spare = { kernels, buffer };
  }

  doubles(length: number): Float64Array {
    return new Float64Array(this.buffer, this.take(8 * length), length);
  }

  integers(length: number): Int32Array {
    return new Int32Array(this.buffer, this.take(4 * length), length);
  }

  private take(bytes: number): number {
    const at = this.used;
    this.used += (Math.ceil(bytes / LINE_BYTES) + 1) * LINE_BYTES;
    return at;
  }
}
