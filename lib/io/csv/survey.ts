/** The first of two readings: every row of every file, to settle the columns. */
import { FileError, LimitError, ShardfitError } from '../../core/errors.js';
import { foldName, formatCount, plural, printable, quote } from '../../core/wording.js';
import type { Entry } from '../storage/index.js';
import { declaredTypes, requireDeclared, type SurveyOptions } from '../text/declared-types.js';
import { markedEncoding, NotUtf8, textOf } from '../text/file-text.js';
import { parsedBlocks, scannedBlocks } from './blocks.js';
import { type CsvFile, describeFile, openCsv, RowSieve, type SurveyedFile, type Tally } from './file.js';
import { MAX_CSV_COLUMNS, optionName } from './options.js';
import { ProfileFeeder } from './profile-feeder.js';
import { RowGroupCutter } from './row-groups.js';
import { CannotScan, isScannable } from './scanner.js';
import { type CsvColumn, type Findings, Profile } from './type-inference.js';

/** Every so many of a file's columns, from the one at `index`. */
export interface ColumnShare {
  readonly index: number;
  readonly of: number;
}

export interface FileSurvey {
  readonly file: SurveyedFile;
  readonly tally: Tally;
  /** For each of its names, or each in the share. */
  readonly findings: readonly Findings[];
}

/** What `surveyCsvFile` and `hasEscapedQuote` give for each file, in order, wherever they are run. */
interface Readings {
  surveys(options: SurveyOptions): AsyncIterable<FileSurvey>;
  escapes(): AsyncIterable<boolean>;
}

interface Survey {
  readonly files: readonly SurveyedFile[];
  readonly columns: readonly CsvColumn[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

const FILES_DESCRIBED = 3;
const COLUMNS_DESCRIBED = 10;

/** Files that are malformed by the RFC, and have a quote after a backslash, are tried in Spark's dialect. */
export async function surveyCsv(options: SurveyOptions, { surveys, escapes }: Readings): Promise<Survey> {
  try {
    return await combine(surveys(options), options);
  } catch (error) {
    const isMalformed = error instanceof FileError && error.code === 'INVALID_FILE';
    if (!isMalformed || options.escape || !(await isAny(escapes()))) throw error;
    const inSparks = { ...options, escape: 'backslash' } as const;
    const escaped = await combine(surveys(inSparks), inSparks).catch((second) => {
      if (!(second instanceof FileError) || second.message === error.message) throw second;
      throw new FileError(error.code, `${error.message} If a backslash escapes its quotes, then ${second.message}`);
    });
    const note = `A backslash escapes quotes in it, as in Spark's files. To change that, set ${optionName('escape')}.`;
    return { ...escaped, notes: escaped.notes.toSpliced(1, 0, note) };
  }
}

async function isAny(answers: AsyncIterable<boolean>): Promise<boolean> {
  for await (const answer of answers) if (answer) return true;
  return false;
}

export async function hasEscapedQuote(entry: Entry, options: SurveyOptions, signal?: AbortSignal): Promise<boolean> {
  const escaped = `\\${options.quote ?? '"'}`;
  let last = '';
  try {
    for await (const piece of textOf(entry, (await markedEncoding(entry)) ?? options.encoding ?? 'latin1', signal)) {
      if ((last + piece).includes(escaped)) return true;
      last = piece.slice(-1);
    }
  } catch (error) {
    // The fault that was met first is the one to report.
    if (!(error instanceof ShardfitError && error.code === 'INVALID_FILE')) throw error;
  }
  return false;
}

export async function surveyCsvFile(
  entry: Entry,
  options: SurveyOptions,
  signal?: AbortSignal,
  share: ColumnShare = { index: 0, of: 1 },
): Promise<FileSurvey> {
  const read = async (encoding: string | undefined): Promise<FileSurvey> => {
    const file = await openCsv(entry, encoding, options);
    requireFew(file.layout.names.length);
    if (!isScannable(file.layout)) return surveyRows(file, false, options, share, signal);
    return surveyRows(file, true, options, share, signal).catch((error) => {
      const isFault = error instanceof NotUtf8 || (error instanceof FileError && error.code === 'INVALID_FILE');
      if (isFault || error instanceof CannotScan) return surveyRows(file, false, options, share, signal);
      throw error;
    });
  };
  return read((await markedEncoding(entry)) ?? options.encoding).catch((error) => {
    if (error instanceof NotUtf8) return read('windows-1252');
    throw error;
  });
}

async function surveyRows(
  file: CsvFile,
  isScanned: boolean,
  options: SurveyOptions,
  { index, of }: ColumnShare,
  signal?: AbortSignal,
): Promise<FileSurvey> {
  const declared = declaredTypes(options);
  const names = file.layout.names.filter((_, at) => at % of === index);
  const profiles = names.map((name) => new Profile(name, options, declared.get(foldName(name))));
  const feeders = profiles.map((profile, at) => new ProfileFeeder(profile, index + at * of, file, options.nullValues));
  const sieve = new RowSieve(file, options);
  const cutter = new RowGroupCutter();
  const cuts: number[] = [];
  const blocks = (isScanned ? scannedBlocks : parsedBlocks)(file, sieve, { maxBytes: options.maxBytes, signal });
  for await (const { block, end } of blocks) {
    for (const feeder of feeders) feeder.feed(block);
    if (cutter.endsAfter(block) && end !== undefined && end < file.entry.size) cuts.push(end);
  }
  return {
    file: { ...file, isScanned, header: sieve.header, cuts },
    tally: sieve.tally,
    findings: profiles.map((profile) => profile.findings()),
  };
}

/** One file's survey, from those of all its shares in order. */
export async function joinSurveys(shares: AsyncIterable<FileSurvey>): Promise<FileSurvey> {
  const all: FileSurvey[] = [];
  for await (const share of shares) all.push(share);
  const findings = all[0].file.layout.names.map((_, at) => all[at % all.length].findings[Math.floor(at / all.length)]);
  return { ...all[0], findings };
}

function requireFew(columns: number): void {
  if (columns <= MAX_CSV_COLUMNS) return;
  throw new LimitError('LIMIT_EXCEEDED', `The CSV data is over the limit of ${formatCount(MAX_CSV_COLUMNS)} columns.`);
}

async function combine(surveys: AsyncIterable<FileSurvey>, options: SurveyOptions): Promise<Survey> {
  const declared = declaredTypes(options);
  const profiles = new Map<string, Profile>();
  const files: SurveyedFile[] = [];
  const notes: string[] = [];
  const others = { blankRows: 0, lines: 0 };
  for await (const { file, tally, findings } of surveys) {
    for (const [at, name] of file.layout.names.entries()) {
      const key = foldName(name);
      const profile = profiles.get(key) ?? new Profile(name, options, declared.get(key));
      requireFew(profiles.set(key, profile).size);
      profile.absorb(findings[at]);
    }
    if (files.push(file) <= FILES_DESCRIBED) notes.push(...describeFile(file, tally, options));
    else {
      others.blankRows += tally.blankRows;
      others.lines += file.layout.skipLines + tally.repeatedHeaders;
    }
  }
  if (files.length > FILES_DESCRIBED) {
    const passed = `${plural(others.blankRows, 'blank row')} and ${plural(others.lines, 'line')} of titles or repeated headers`;
    notes.push(`Read ${plural(files.length - FILES_DESCRIBED, 'more file')}, passing over ${passed}.`);
  }

  requireDeclared(
    options,
    Array.from(profiles.values(), ({ name }) => name),
  );
  const columns = settle([...profiles.values()], files, options);
  const warnings = columns.flatMap((column) => column.warning ?? []);
  const remarks = [
    ...warnings,
    ...columns.flatMap((column) => [column.note ?? [], noteOnKeeping(column) ?? []].flat()),
  ];
  notes.push(...remarks.slice(0, COLUMNS_DESCRIBED));
  if (remarks.length > COLUMNS_DESCRIBED) {
    notes.push(`There are such remarks on ${plural(remarks.length - COLUMNS_DESCRIBED, 'more column')}.`);
  }
  return { files, columns, notes, warnings };
}

function noteOnKeeping({ field, keeping, isAmbiguous }: CsvColumn): string | undefined {
  const column = `Column ${quote(field.name)} is written as`;
  if (keeping && isAmbiguous) return `${column} text, because ${field.problem}`;
  if (!keeping?.example) return undefined;
  const cure = `To write ${field.type}s, give that type in ${optionName('types')}.`;
  return `${column} ${keeping.as ? 'a decimal' : 'text'}, to keep ${keeping.example} as it is. ${cure}`;
}

function settle(profiles: Profile[], files: readonly CsvFile[], options: SurveyOptions): CsvColumn[] {
  // Delimiters at the ends of lines make columns with no name and no value.
  const isSpare = ({ isEmpty, name }: Profile): boolean => isEmpty && /^_c\d+$/.test(name);
  if (files.every(({ layout }) => layout.header)) {
    while (profiles.length > 1 && isSpare(profiles[profiles.length - 1])) profiles.pop();
  }
  const evidence = profiles.flatMap((profile) => profile.evidence ?? []);
  const hasPoints = evidence.some(({ mark }) => mark === '.');
  const strongest = (['sure', 'pairs', 'lists'] as const).flatMap((wanted) =>
    evidence.filter(({ strength }) => strength === wanted),
  )[0];
  const agreed = evidence.every(({ mark }) => mark === strongest.mark) ? strongest : undefined;
  const takesPoints =
    !evidence.some(({ mark, strength }) => mark === ',' && strength === 'sure') &&
    (hasPoints || (agreed?.strength === 'lists' && profiles.some((profile) => profile.isAllPointed)));
  const namesIn = files.map(({ layout }) => new Set(layout.names.map((name) => foldName(name))));
  return profiles.map((profile) => {
    const column = profile.settle(agreed, takesPoints);
    const lacking = files.find((_, at) => !namesIn[at].has(foldName(profile.name)));
    if (!lacking || options.missingColumns === 'null') return column;
    const cure = 'Give every file the column, or set the read option missingColumns (--missing-columns) to null.';
    const problem = `It is not in ${printable(lacking.entry.path)}. ${cure}`;
    return {
      ...column,
      field: { name: profile.name, type: 'unreadable', problem },
      isAmbiguous: false,
      keeping: undefined,
    };
  });
}
