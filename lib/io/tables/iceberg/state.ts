/** Reads the manifests of one of an Iceberg table's snapshots. */
import { ParamError, throwIfCancelled } from '../../../core/errors.js';
import { didYouMean, printable, quote } from '../../../core/wording.js';
import { ahead } from '../../parquet/ranges.js';
import { slashed } from '../../storage/folder-listing.js';
import { ANY_VERSION } from '../../storage/store.js';
import { flatten, type TableColumns } from '../columns.js';
import { foreignPath, keyOf, reading, readLogFile, requireCount } from '../log-files.js';
import {
  type DeleteFile,
  type DeleteScope,
  lackingFeature,
  type TableFile,
  type TableLog,
  type TableState,
} from '../table.js';
import type { TableOptions } from '../version.js';
import { readAvro } from './avro.js';
import { readMetadata } from './current.js';
import { columnsOf, columnWithId, type JsonSchema, keyColumns } from './schema.js';
import { type ById, constantText, type Metrics, type PartitionPart, partitionKey, statisticsOf } from './values.js';

type Spec = readonly { readonly 'source-id': number; readonly transform: string }[];

interface Snapshot {
  readonly 'snapshot-id': string;
  readonly 'schema-id'?: number;
  readonly 'manifest-list'?: string;
  readonly manifests?: readonly string[];
}

/** Version 1 may have one `schema` and one `partition-spec` in place of the lists. */
interface Metadata {
  readonly 'format-version': number;
  readonly location: string;
  readonly schema?: JsonSchema;
  readonly schemas?: readonly JsonSchema[];
  readonly 'current-schema-id'?: number;
  readonly 'partition-spec'?: Spec;
  readonly 'partition-specs'?: readonly { readonly 'spec-id': number; readonly fields: Spec }[];
  readonly 'current-snapshot-id'?: string | null;
  readonly snapshots?: readonly Snapshot[];
  readonly properties?: Readonly<Record<string, string>>;
}

interface Manifest {
  readonly manifest_path: string;
  readonly manifest_length?: number;
  readonly partition_spec_id?: number;
  readonly sequence_number?: number;
}

interface ManifestEntry {
  readonly status: number;
  readonly sequence_number?: number | null;
  readonly data_file: Metrics & {
    readonly content?: number;
    readonly file_path: string;
    readonly file_format: string;
    readonly file_size_in_bytes: number;
    readonly partition: Readonly<Record<string, unknown>>;
    readonly key_metadata?: Buffer | null;
    readonly equality_ids?: readonly number[] | null;
    readonly referenced_data_file?: string | null;
  };
}

/** The files of the manifests so far. */
interface Found {
  readonly files: (TableFile & { scope: DeleteScope })[];
  readonly deleteFiles: DeleteFile[];
}

interface Table {
  readonly log: TableLog;
  readonly metadata: Metadata;
  readonly columns: TableColumns;
}

const MAX_FORMAT_VERSION = 2;
const DELETED = 2;
const CONTENT = { data: 0, positions: 1, equalities: 2 };
/** The id of a position delete's `file_path`. */
const FILE_PATH = 2_147_483_546;
const MANIFESTS_AT_ONCE = 16;

export async function readState(log: TableLog, options: TableOptions, signal?: AbortSignal): Promise<TableState> {
  const metadata = await readMetadata<Metadata>(log.head.path);
  return reading(log.head.path, async () => {
    const version = requireCount(metadata['format-version'], 'its format-version');
    if (version > MAX_FORMAT_VERSION) throw lackingFeature(log, `format version ${version}`);
    const snapshot = snapshotOf(log, metadata, options.snapshotId);
    const schemas = metadata.schemas ?? [metadata.schema as JsonSchema];
    // As in Spark, a snapshot that is asked for has the columns of its own day.
    const schemaId = (options.snapshotId && snapshot?.['schema-id']) ?? metadata['current-schema-id'];
    const mapped = (schema: JsonSchema): TableColumns =>
      columnsOf(schema, metadata.properties?.['schema.name-mapping.default']);
    const columns = mapped(
      schemas.find((schema) => schema['schema-id'] === schemaId) ?? (metadata.schema as JsonSchema),
    );
    if (!snapshot) return { columns, files: [] };

    const { files, deleteFiles } = await readManifests({ log, metadata, columns }, snapshot, signal);
    files.sort((a, b) => a.scope.sequence - b.scope.sequence);
    if (new Set(files.map(({ entry }) => entry.path)).size < files.length)
      throw new TypeError('its snapshot lists a file twice');
    const state = { snapshotId: snapshot['snapshot-id'], columns };
    if (deleteFiles.length === 0) return { ...state, files: files.map(({ scope: _, ...file }) => file) };
    const ids = new Set(deleteFiles.flatMap((file) => file.ids ?? []));
    const keys = keyColumns(ids, [columns, ...schemas.toReversed().map(mapped)]);
    return { ...state, files: withKeyConstants(files, columns, keys), deleteFiles, keys };
  });
}

function snapshotOf({ root }: TableLog, metadata: Metadata, wanted: string | undefined): Snapshot | undefined {
  const id = wanted ?? metadata['current-snapshot-id'] ?? '-1';
  const found = metadata.snapshots?.find((snapshot) => snapshot['snapshot-id'] === id);
  if (found || (wanted === undefined && id === '-1')) return found;
  if (wanted === undefined) throw new TypeError('its current snapshot is not among its snapshots');
  const hint =
    didYouMean(id, metadata.snapshots?.map((snapshot) => snapshot['snapshot-id']) ?? []) || ' It may have expired.';
  throw new ParamError('INVALID_PARAM', `The table ${printable(root)} has no snapshot ${id}.${hint}`);
}

async function readManifests(table: Table, snapshot: Snapshot, signal?: AbortSignal): Promise<Found> {
  const list = snapshot['manifest-list'] && pathOf(table, snapshot['manifest-list']);
  const manifests: Manifest[] = list
    ? await reading(list, async () => [...readAvro<Manifest>(await readLogFile(list)).rows])
    : (snapshot.manifests as string[]).map((path) => ({ manifest_path: path }));
  const fetch = async (manifest: Manifest): Promise<[Manifest, Buffer]> => [
    manifest,
    await readLogFile(pathOf(table, manifest.manifest_path)),
  ];
  const found: Found = { files: [], deleteFiles: [] };
  // Writers list the newest manifest first, which is all that tells the order in a table of version 1.
  for await (const [manifest, bytes] of ahead(manifests.reverse(), MANIFESTS_AT_ONCE, fetch)) {
    throwIfCancelled(signal);
    await reading(pathOf(table, manifest.manifest_path), () => addManifest(table, manifest, bytes, found));
  }
  return found;
}

function addManifest(table: Table, manifest: Manifest, bytes: Buffer, found: Found): void {
  const { log, metadata } = table;
  if (bytes.length < (manifest.manifest_length ?? 0)) throw new RangeError('it is cut short');
  const avro = readAvro<ManifestEntry>(bytes);
  const specId = manifest.partition_spec_id ?? Number(avro.metadata('partition-spec-id') ?? 0);
  const spec =
    metadata['partition-specs']?.find((own) => own['spec-id'] === specId)?.fields ??
    (metadata['partition-spec'] as Spec);
  const columns = flatten(table.columns.fields);
  const sources = spec.map((field) => ({
    column: columnWithId(columns, field['source-id']),
    transform: field.transform,
  }));

  for (const { status, sequence_number: own, data_file: file } of avro.rows) {
    if (status === DELETED) continue;
    if (file.file_format.toUpperCase() !== 'PARQUET')
      throw lackingFeature(log, `files of the format ${quote(file.file_format)}`);
    if (file.key_metadata?.length) throw lackingFeature(log, 'encryption');
    const path = pathOf(table, file.file_path);
    const entry = { path, size: requireCount(file.file_size_in_bytes, "a file's size"), version: ANY_VERSION };
    const values = Object.values(file.partition);
    const sequence = own ?? manifest.sequence_number ?? 0;
    const parts = sources.map((source, at): PartitionPart => ({ ...source, value: values[at] }));
    const partition = partitionKey(specId, parts);
    const { content = CONTENT.data } = file;
    if (content === CONTENT.data) {
      found.files.push({
        entry,
        key: keyOf(log, path),
        records: requireCount(file.record_count, "a file's number of rows"),
        partition: parts.flatMap((part) => {
          const text = constantText(part);
          return part.column && text !== undefined ? [[part.column.field.name, text] as const] : [];
        }),
        statistics: statisticsOf(file, columns, parts),
        scope: { uri: file.file_path, sequence, partition },
      });
    } else if (content === CONTENT.positions) {
      const named = (bounds: ById<Buffer>): string | undefined =>
        file.referenced_data_file ?? bounds?.find(({ key }) => key === FILE_PATH)?.value.toString();
      const [least, greatest] = [file.lower_bounds, file.upper_bounds].map(named);
      found.deleteFiles.push({ entry, sequence, partition, ...(least && greatest && { uris: [least, greatest] }) });
    } else {
      if (content !== CONTENT.equalities || !file.equality_ids?.length)
        throw new TypeError('a file is of no known kind');
      const isGlobal = spec.every(({ transform }) => transform === 'void');
      found.deleteFiles.push({ entry, sequence, ids: file.equality_ids, ...(!isGlobal && { partition }) });
    }
  }
}

/** A file that came from a Hive table lacks its partition's columns, and deletes may go by them. */
function withKeyConstants(files: readonly TableFile[], columns: TableColumns, keys: TableColumns): TableFile[] {
  const flat = flatten(columns.fields);
  const keyNames = new Map(
    flatten(keys.fields).map(({ field, path }) => [
      columnWithId(flat, path.at(-1)?.id as number)?.field.name,
      field.name,
    ]),
  );
  return files.map((file) => ({
    ...file,
    partition: file.partition.flatMap((pair) =>
      keyNames.has(pair[0]) ? [pair, [keyNames.get(pair[0]) as string, pair[1]] as const] : [pair],
    ),
  }));
}

/** What lay below the table's location lies below its folder, wherever that has been copied to. */
function pathOf({ log, metadata }: Table, uri: string): string {
  const plain = (address: string): string => address.replace(/^s3[an]:/, 's3:').replace(/^file:\/*/, '/');
  const location = plain(metadata.location).replace(/\/*$/, '/');
  const address = plain(uri);
  // A metadata file that lies elsewhere than in `metadata` does not show where the table's folder is.
  const isRootKnown = slashed(log.head.path).startsWith(`${log.root}metadata/`);
  return isRootKnown && address.startsWith(location)
    ? log.root + address.slice(location.length)
    : foreignPath(log, uri);
}
