/** Which of an Iceberg table's metadata files is the current one. Only its catalog knows for sure. */
import { gunzipSync } from 'node:zlib';
import { FileError } from '../../../core/errors.js';
import { listNames, printable, quote } from '../../../core/wording.js';
import { slashed } from '../../storage/folder-listing.js';
import type { Entry } from '../../storage/store.js';
import { reading, readLogFile } from '../log-files.js';
import { damagedLog, type TableLog } from '../table.js';

export const ICEBERG_METADATA = /\.metadata\.json(\.gz)?$/;
/** `v3` in a table that is kept by its files alone, and `00003-<uuid>` in one of a catalog. */
const NUMBERED = /^(?:v(\d+)|(\d+)(?:-[^/]*)?)(?:\.gz)?\.metadata\.json(?:\.gz)?$/;
const HINT = 'version-hint.text';

interface Candidate {
  readonly entry: Entry;
  readonly name: string;
  readonly number: number;
}

/** A snapshot's id is kept as text, since it may be past 2^53. */
export function readMetadata<T>(path: string): Promise<T> {
  return reading(path, async () => {
    const bytes = await readLogFile(path);
    const text = (bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).toString();
    return JSON.parse(text.replace(/("(?:current-)?snapshot-id"\s*:\s*)(-?\d+)/g, '$1"$2"'));
  });
}

/** For a metadata file that was named outright. */
export function icebergLogAt(head: Entry, notes: string[] = []): TableLog {
  const root = slashed(head.path).replace(/(?<=\/)(metadata\/)?[^/]*$/, '');
  return { format: 'iceberg', root, head, entries: [], notes };
}

/** `entries` are those in the table's `metadata` folder. */
export async function icebergLogOf(root: string, entries: readonly Entry[]): Promise<TableLog | undefined> {
  const nameOf = ({ path }: Entry): string => slashed(path).slice(`${root}metadata/`.length);
  const candidates = entries
    .flatMap((entry): Candidate[] => {
      const [name, own, ofCatalog] = NUMBERED.exec(nameOf(entry)) ?? [];
      return name ? [{ entry, name, number: Number(own ?? ofCatalog) }] : [];
    })
    .sort((a, b) => a.number - b.number);
  if (candidates.length === 0) return undefined;
  const hint = entries.find((entry) => nameOf(entry) === HINT);
  const text = hint ? (await readLogFile(hint.path)).toString().trim() : '';
  if (hint && text) return hinted(hint, text, candidates);

  const { entry, name } = await newest(root, candidates);
  const why = 'No hint names its current metadata file, so the newest is taken';
  return icebergLogAt(entry, [`${why}: ${name}. If its catalog names another, give that file.`]);
}

function hinted(hint: Entry, text: string, candidates: readonly Candidate[]): TableLog {
  const first = /^\d+$/.test(text)
    ? candidates.find(({ number }) => number === Number(text))
    : candidates.find(({ name }) =>
        [text, `${text}.metadata.json`].some((wanted) => `/${wanted}`.endsWith(`/${name}`)),
      );
  if (!first) throw damagedLog(hint.path, `it names ${quote(text)}, and there is no such metadata file`);
  // Without a catalog, a commit is the making of the next file. The hint is written later, if at all.
  let last = first;
  for (const next of candidates) if (next.name.startsWith('v') && next.number === last.number + 1) last = next;
  return icebergLogAt(
    last.entry,
    last === first ? [] : [`Its hint is behind, so the newest metadata file is taken: ${last.name}.`],
  );
}

async function newest(root: string, candidates: readonly Candidate[]): Promise<Candidate> {
  const refuse = (why: string, among: readonly Candidate[]): FileError => {
    const fault = `Cannot tell the current metadata file of ${printable(root)}: ${listNames(among.map(({ name }) => name))} ${why}.`;
    return new FileError('INVALID_FILE', `${fault} Give the file that its catalog names.`);
  };
  const [first, last] = [0, -1].map((at) => candidates.filter(({ number }) => number === candidates.at(at)?.number));
  if (last.length > 1) throw refuse('have one number, and at most one was committed', last);
  // A table that is dropped and made again may leave its old files, with higher numbers than the new ones.
  const uuidOf = async ({ entry }: Candidate): Promise<string> =>
    (await readMetadata<{ 'table-uuid': string }>(entry.path))['table-uuid'];
  if (first.length > 1 && new Set(await Promise.all(first.map(uuidOf))).size > 1)
    throw refuse('are of different tables', first);
  return last[0];
}
