import {
  type ColumnType,
  type Field,
  type FileFormat,
  isNumeric,
  type Schema,
  type Segment,
  storedSegment,
  typeName,
} from '../../core/columns/schema.js';
import type { StoredType, TimeUnit } from '../../core/columns/stored.js';
import { listNames, printable } from '../../core/wording.js';
import { asBuffer, type Footer } from '../parquet/footer.js';
import { NO_METADATA, parseMetadata } from '../parquet/metadata.js';
import { type FileColumn, parseSchema } from '../parquet/schema.js';
import { type Shape, shapeOf } from '../parquet/shapes.js';
import type { Entry } from '../storage/store.js';
import { finerUnit, UNIT_NAMES, widenStored } from '../stored/widen.js';
import { needsCarrier } from './carriers.js';
import { findVectorSize } from './vector-size.js';

/** What the files so far say of one column. */
interface Merged {
  type: ColumnType;
  /** A file that has it with that type, or one that was widened to it. */
  path: string;
  problem?: string;
  /** Whether the problem is that some file lacks it. */
  isMissing?: boolean;
  /** For a vector, once a row that is not null has shown it. */
  segment?: Segment;
  /** For a duration: the finest of the files' units. */
  unit?: TimeUnit;
  /** The type that takes every file's values as they are stored. Absent if there is none. */
  stored?: StoredType;
  /** Whether some file has numbers with more digits than a double. */
  hasWideNumbers?: boolean;
}

/** One file's schema. */
interface Described {
  readonly bytes: Buffer;
  readonly metadataBytes: Buffer;
  readonly folders: string;
  readonly columns: readonly FileColumn[];
  readonly needsMetadata: boolean;
}

/** Matches columns by name across files, in order of first appearance. It keeps no footer. */
export class SchemaMerger {
  readonly #columns = new Map<string, Merged>();
  #first: { path: string; hasRows: boolean } | undefined;
  /** The files of a folder mostly repeat one schema, which is then parsed and merged once. */
  #last: Described | undefined;
  /** Each column's name, by its composed form. */
  readonly #names = new Map<string, string>();

  constructor(private readonly allowsMissing: boolean) {}

  /**
   * `partition` is the columns that the file's folders stand for. As in Spark, they replace any of the file's own.
   * Says whether the footer's keys and values change how some column is read.
   */
  async add(entry: Entry, footer: Footer, partition: readonly FileColumn[]): Promise<boolean> {
    const { path } = entry;
    const hasRows = footer.groups.some((group) => group.rows > 0);
    // A writer with no rows to go by often guesses at the columns, so such a file counts only if all are like it.
    if (this.#first && !hasRows) return false;
    if (!this.#first?.hasRows) {
      this.#columns.clear();
      this.#names.clear();
      this.#first = { path, hasRows };
      this.#last = undefined;
    }
    const bytes = asBuffer(footer.slice(footer.schemaAt));
    const metadataBytes = asBuffer(footer.slice(footer.metadataAt ?? [0, 0]));
    const folders = partition.map(({ name }) => name).join('/');
    if (
      !this.#last?.bytes.equals(bytes) ||
      !this.#last.metadataBytes.equals(metadataBytes) ||
      this.#last.folders !== folders
    ) {
      const metadata = footer.metadataAt ? parseMetadata(metadataBytes) : NO_METADATA;
      const byName = new Map([...parseSchema(bytes, metadata), ...partition].map((column) => [column.name, column]));
      const columns = [...byName.values()].map((column) => {
        // A name is one column in either Unicode form, unless a file has both.
        const known = this.#names.get(column.name.normalize());
        return known === undefined || byName.has(known) || this.#columns.has(column.name)
          ? column
          : { ...column, name: known };
      });
      const shapes = columns.map((column) => shapeOf(column, metadata));
      const needsMetadata = shapes.some((shape) => shape?.leaves.some((leaf) => leaf.duration || leaf.legacyZone));
      this.#last = {
        bytes: Buffer.from(bytes),
        metadataBytes: Buffer.from(metadataBytes),
        folders,
        columns,
        needsMetadata,
      };
      this.#merge(columns, shapes, path, this.#first.path);
    }
    for (const column of this.#last.columns) {
      const merged = column.type === 'vector' ? this.#columns.get(column.name) : undefined;
      if (!merged || merged.problem || merged.segment) continue;
      Object.assign(merged, await findVectorSize(entry, footer, column));
    }
    return this.#last.needsMetadata;
  }

  schema(boundFor?: FileFormat): Schema {
    return [...this.#columns].map(([name, { type, problem, segment, unit, stored, hasWideNumbers }]): Field => {
      let field: Field = { name, ...type, ...(unit && { unit }) };
      if (problem) field = { name, type: 'unreadable', problem };
      else if (type.type === 'vector') field = { ...field, segments: [segment ?? storedSegment(name, 0)] };
      if (!stored || !boundFor) return field;
      const mayRound = hasWideNumbers && type.type === 'double';
      return mayRound || needsCarrier(field, stored, boundFor)
        ? { ...field, carrier: { name, type: 'string', stored } }
        : field;
    });
  }

  /** A duration is read as a plain number, which does not show its unit. */
  notes(): string[] {
    return Object.entries(UNIT_NAMES).flatMap(([unit, words]) => {
      const names = [...this.#columns].flatMap(([name, merged]) =>
        merged.unit === unit && !merged.problem ? name : [],
      );
      return names.length > 0 ? `Durations are counted in ${words} in ${listNames(names)}.` : [];
    });
  }

  #merge(
    columns: readonly FileColumn[],
    shapes: readonly (Shape | undefined)[],
    path: string,
    firstPath: string,
  ): void {
    const noteMissing = (merged: Merged, has: string, lacks: string): void => {
      if (this.allowsMissing || merged.isMissing) return;
      const cure = 'To read it as null there, set missingColumns to "null".';
      Object.assign(merged, { isMissing: true, stored: undefined });
      merged.problem = `It is in ${printable(has)} but not in ${printable(lacks)}. ${cure}`;
    };
    const names = new Set(columns.map((column) => column.name));
    for (const [name, merged] of this.#columns) if (!names.has(name)) noteMissing(merged, merged.path, path);
    for (const [at, column] of columns.entries()) {
      const { name } = column;
      let merged = this.#columns.get(name);
      if (!merged) {
        merged = { type: { type: 'null' }, stored: { kind: 'null' }, path };
        this.#columns.set(name, merged);
        this.#names.set(name.normalize(), name);
        if (path !== firstPath) noteMissing(merged, path, firstPath);
      }
      mergeColumn(merged, column, shapes[at], path);
    }
  }
}

function mergeColumn(merged: Merged, column: FileColumn, shape: Shape | undefined, path: string): void {
  const { name: _name, place: _place, leaves, holds, ...type } = column;
  const differ = (first: string, second: string): string =>
    `It is ${first} in ${printable(merged.path)} but ${second} in ${printable(path)}. Give it one type in every file, or leave it out.`;
  const before = merged.stored;
  merged.stored = before && shape && widenStored(before, shape.type);
  merged.hasWideNumbers ||= type.type === 'long' || type.type === 'decimal';
  if (holds) {
    const use = shape ? 'can write to a file, but cannot compute with or show' : 'does not read';
    merged.problem ??= `In ${printable(path)} it holds ${holds}, which shardfit ${use}. Leave it out.`;
  }
  if (before && shape && !merged.stored && merged.problem) merged.problem = differ('of one type', 'of another');

  const unit = leaves[0]?.duration;
  if (merged.type.type !== 'null' && type.type !== 'null' && unit !== merged.unit) {
    const describe = (own: TimeUnit | undefined): string => (own ? `in ${UNIT_NAMES[own]}` : 'no duration');
    if (!unit || !merged.unit || type.type === 'vector')
      merged.problem ??= differ(describe(merged.unit), describe(unit));
  }
  if (unit) merged.unit = finerUnit(unit, merged.unit ?? unit);

  const wider = widen(merged.type, type);
  if (!wider) merged.problem ??= differ(typeName(merged.type), typeName(type));
  else if (wider.type === type.type && wider.type !== merged.type.type) merged.path = path;
  merged.type = wider ?? merged.type;
}

/** The narrowest type that takes both. */
function widen(a: ColumnType, b: ColumnType): ColumnType | undefined {
  if (a.type === 'null' || b.type === 'null') return a.type === 'null' ? b : a;
  if (a.type === 'decimal' && b.type === 'decimal') {
    const scale = Math.max(a.scale ?? 0, b.scale ?? 0);
    const whole = Math.max(...[a, b].map((type) => (type.precision ?? 0) - (type.scale ?? 0)));
    return { type: 'decimal', precision: whole + scale, scale };
  }
  if (a.type === b.type) return a;
  if (!isNumeric(a) || !isNumeric(b)) return undefined;
  return { type: [a, b].every(({ type }) => type === 'int' || type === 'long') ? 'long' : 'double' };
}
