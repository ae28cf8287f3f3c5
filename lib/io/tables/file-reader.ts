/** Reads one Parquet file through a table's schema. */
import type { Batch } from '../../core/columns/batch.js';
import { type ColumnType, type Field, isNumeric, type Schema, typeName } from '../../core/columns/schema.js';
import { FileError } from '../../core/errors.js';
import { quote } from '../../core/wording.js';
import { explain, type Footer, readFooter } from '../parquet/footer.js';
import { type Metadata, NO_METADATA, parseMetadata } from '../parquet/metadata.js';
import type { ReadRange } from '../parquet/ranges.js';
import { type FileColumn, parseSchema } from '../parquet/schema.js';
import { shapeOf } from '../parquet/shapes.js';
import { FormatError } from '../parquet/thrift.js';
import { meteredRead, planRowGroups } from '../sources/parquet-read.js';
import type { RowFilter } from '../sources/pruning.js';
import { decodeGroups, type GroupPlan } from '../sources/row-groups.js';
import type { Meter } from '../sources/source.js';
import { type Entry, storeFor } from '../storage/index.js';
import { widenStored } from '../stored/widen.js';
import type { TableColumns } from './columns.js';
import { fileIsGone } from './log-files.js';
import { project } from './projection.js';
import type { TablePiece } from './table.js';

export interface OpenFile {
  readonly entry: Entry;
  readonly footer: Footer;
  readonly read: ReadRange;
  readonly metadata: Metadata;
  readonly columns: readonly FileColumn[];
}

/** Its columns are those of all the `schemas` together. */
export async function openFile(entry: Entry, schemas: readonly TableColumns[], meter: Meter): Promise<OpenFile> {
  const read = meteredRead(entry, meter);
  try {
    const footer = await readFooter(entry.path, entry.size, read);
    // The types are the table's, so what Arrow's writers say of theirs does not count.
    const metadata = footer.metadataAt ? { ...parseMetadata(footer.slice(footer.metadataAt)), arrow: [] } : NO_METADATA;
    const bytes = footer.slice(footer.schemaAt);
    const columns = schemas.flatMap((schema) => parseSchema(bytes, metadata, (root) => project(root, schema)));
    return { entry, footer, read, metadata, columns };
  } catch (error) {
    if (!(error instanceof FileError && error.code === 'FILE_CHANGED')) throw explain(error, entry.path);
    const found = await storeFor(entry.path).stat(entry.path);
    if (!found) throw fileIsGone(entry.path);
    throw explain(new FormatError(`it has ${found.size} bytes, and the table's log says ${entry.size}`), entry.path);
  }
}

export function planFile(
  { entry, footer, read, metadata, columns }: OpenFile,
  { key, partition, from, to = Infinity }: Pick<TablePiece, 'key' | 'partition' | 'from' | 'to'>,
  fields: Schema,
  filters: readonly RowFilter[] = [],
): GroupPlan[] {
  let end = 0;
  const groups = footer.groups
    .map((group) => {
      end += group.rows;
      return { ...group, start: end - group.rows };
    })
    .filter(({ start }) => start >= from && start < to);
  if (groups.length === 0) return [];
  const constants = new Map(partition);
  try {
    const byName = new Map(columns.map((column) => [column.name, column]));
    for (const field of fields) if (!constants.has(field.name)) requireType(byName.get(field.name), field, metadata);
    const bytes = footer.slice([groups[0].at[0], groups[groups.length - 1].at[1]]);
    const file = { path: entry.path, key };
    const columnNamed = (name: string): FileColumn | undefined => byName.get(name);
    const { size } = entry;
    return planRowGroups(
      { file, size, read, partition: constants, metadata, columnNamed, bytes, start: groups[0].start },
      fields,
      filters,
    );
  } catch (error) {
    throw explain(error, entry.path);
  }
}

/** All of a file that belongs to the log: a checkpoint, or a list of deletes. */
export function readWhole(file: OpenFile, fields: Schema, filters?: readonly RowFilter[]): AsyncIterable<Batch> {
  return decodeGroups(planFile(file, { key: '', partition: [], from: 0 }, fields, filters), fields);
}

/** A file may have a narrower number than the table now has. Any other difference would be misread. */
function requireType(column: FileColumn | undefined, field: Field, metadata: Metadata): void {
  if (!column || column.type === 'null') return;
  const shape = field.stored && shapeOf(column, metadata);
  const fits = field.stored
    ? shape && widenStored(shape.type, field.stored)?.kind === field.stored.kind
    : widens(column, field);
  if (fits) return;
  const ours = field.stored ? field.stored.kind : typeName(field);
  throw new FormatError(
    `its column ${quote(field.name)} is of the type ${typeName(column)}, and the table's is ${ours}`,
  );
}

function widens(from: ColumnType, to: ColumnType): boolean {
  if (from.type === to.type) return true;
  return to.type === 'double' ? isNumeric(from) : isNumeric(to) && (from.type === 'int' || from.type === 'long');
}
