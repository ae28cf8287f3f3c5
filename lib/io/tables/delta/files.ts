/** What a Delta table's protocol and metadata make of its files' actions. */
import { listNames, quote } from '../../../core/wording.js';
import { partitionValue } from '../../sources/partitions.js';
import { ANY_VERSION } from '../../storage/store.js';
import { type FlatColumn, flatten, type TableColumns } from '../columns.js';
import { foreignPath, keyOf, requireCount } from '../log-files.js';
import { type DeletionVector, lackingFeature, type TableFile, type TableLog } from '../table.js';
import type { Action, Add, VectorDescriptor } from './actions.js';
import { vectorFileOf } from './deletion-vectors.js';
import { columnsOf, parseStatistics } from './schema.js';

const MAX_READER_VERSION = 3;
/** Those of variants are among them, so that a table's other columns can be read. */
const READER_FEATURES =
  /^(columnMapping|deletionVectors|timestampNtz|v2Checkpoint|vacuumProtocolCheck|(typeWidening|variantType|variantShredding)(-preview)?)$/;

export interface FileReader {
  readonly columns: TableColumns;
  fileOf(add: Add): TableFile;
}

/** It refuses a table that asks for more than we can do. */
export function fileReader(log: TableLog, { protocol, metaData }: Action): FileReader {
  if (!protocol || !metaData) throw new TypeError('it has no protocol or no metadata');
  const { minReaderVersion, readerFeatures } = protocol;
  if (!(minReaderVersion <= MAX_READER_VERSION)) throw lackingFeature(log, `reader version ${minReaderVersion}`);
  const lacking = readerFeatures?.filter((name) => !READER_FEATURES.test(name)) ?? [];
  if (lacking.length > 0) throw lackingFeature(log, `the reader feature ${listNames(lacking)}`);
  const { provider = 'parquet' } = metaData.format ?? {};
  if (provider !== 'parquet') throw lackingFeature(log, `files of the format ${quote(provider)}`);
  const isMapped = minReaderVersion === 2 || readerFeatures?.includes('columnMapping');
  const mode = (isMapped && metaData.configuration?.['delta.columnMapping.mode']?.toLowerCase()) || 'none';
  if (!['none', 'name', 'id'].includes(mode)) throw lackingFeature(log, `the column mapping mode ${quote(mode)}`);

  const columns = columnsOf(metaData.schemaString, mode);
  const flat = flatten(columns.fields);
  const partitioned = (metaData.partitionColumns ?? []).map((name) => {
    const column = flat.find(({ field }) => field.name.toLowerCase() === name.toLowerCase());
    if (!column) throw new TypeError(`its partition column ${quote(name)} is not in its schema`);
    return column;
  });
  const fileOf = (add: Add): TableFile => {
    const path = pathOf(log, add.path);
    return {
      entry: { path, size: requireCount(add.size, "a file's size"), version: ANY_VERSION },
      key: keyOf(log, path),
      partition: partitioned.map((column) => [column.field.name, partitionText(add, column)]),
      ...(add.stats ? parseStatistics(add.stats, flat) : { records: add.stats_parsed?.numRecords }),
      ...(add.deletionVector && { deletionVector: vectorOf(log, add.deletionVector) }),
    };
  };
  return { columns, fileOf };
}

export function pathOf(log: TableLog, uri: string): string {
  const path = decodeURIComponent(uri);
  return /^([a-z][a-z\d+.-]+:)?\//i.test(uri) ? foreignPath(log, path) : log.root + path;
}

function partitionText({ partitionValues }: Add, { field, path }: FlatColumn): string | null {
  const text = partitionValues?.[path[0].names[0]] || null;
  if (text === null || partitionValue(text, field) !== null) return text;
  throw new TypeError(`the partition value ${quote(text)} of ${quote(field.name)} is no ${field.type}`);
}

function vectorOf(
  log: TableLog,
  { storageType, pathOrInlineDv: text, offset, sizeInBytes, cardinality }: VectorDescriptor,
): DeletionVector {
  const sizes = {
    size: requireCount(sizeInBytes, "a vector's size"),
    cardinality: requireCount(cardinality, 'a cardinality'),
  };
  if (storageType === 'i') return { ...sizes, inline: text };
  if (storageType !== 'u' && storageType !== 'p')
    throw lackingFeature(log, `deletion vectors of the type ${quote(storageType)}`);
  return {
    ...sizes,
    path: storageType === 'u' ? log.root + vectorFileOf(text) : pathOf(log, text),
    offset: offset ?? 0,
  };
}
