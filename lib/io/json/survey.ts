/** The first of two readings: every record of every file, to settle the columns. */
import { type Field, storedSegment } from '../../core/columns/schema.js';
import { LimitError } from '../../core/errors.js';
import { fitsBits } from '../../core/sql/numbers.js';
import { foldName, formatCount, listNames, plural, printable, quote } from '../../core/wording.js';
import { type CsvType, MAX_CSV_COLUMNS, optionName } from '../csv/options.js';
import type { Entry } from '../storage/index.js';
import { declaredTypes, requireDeclared, type SurveyOptions } from '../text/declared-types.js';
import { invalidText, markedEncoding, textOf, withinLimit } from '../text/file-text.js';
import type { Cell, Kind } from './parser.js';
import { recordsOf } from './records.js';
import { typedValue } from './values.js';

/** Integers are told apart by what holds them: a double, a long, a decimal, or nothing. */
type Trait = Exclude<Kind, 'null'> | 'long' | 'decimal' | 'huge' | 'not a time' | 'not a number' | 'ragged' | 'misfit';

/** What a column's values have shown: for each trait, the place of the first value that has it. */
interface Seen {
  readonly name: string;
  readonly traits: Partial<Record<Trait, string>>;
  /** Of the first list of numbers. */
  size?: number;
}

export interface JsonSurvey {
  readonly entry: Entry;
  readonly encoding: string;
  readonly columns: readonly Seen[];
}

const MAX_PRECISION = 38;
const COLUMNS_DESCRIBED = 10;
const WORDS: Partial<Record<Trait, string>> = {
  boolean: 'true or false',
  integer: 'a number',
  float: 'a number',
  string: 'text',
  numbers: 'a list of numbers',
  texts: 'a list of texts',
  list: 'an empty list',
  other: 'a list of mixed or nested values',
};

export async function surveyJsonFile(entry: Entry, options: SurveyOptions, signal?: AbortSignal): Promise<JsonSurvey> {
  const encoding = (await markedEncoding(entry)) ?? options.encoding ?? 'utf-8';
  const declared = declaredTypes(options);
  const columns = new Map<string, { seen: Seen; type?: CsvType; lastRecord: number }>();
  let count = 0;
  for await (const records of recordsOf(withinLimit(textOf(entry, encoding, signal), entry, options), entry.path)) {
    for (const { cells, line } of records) {
      count++;
      const place = (): string => `line ${formatCount(line)} of ${printable(entry.path)}`;
      for (const cell of cells) {
        let column = columns.get(cell.name);
        if (!column) {
          column = { seen: { name: cell.name, traits: {} }, type: declared.get(foldName(cell.name)), lastRecord: 0 };
          requireFew(columns.set(cell.name, column).size, cell.name);
        }
        if (column.lastRecord === count) {
          throw invalidText(
            entry.path,
            `has a bad record at line ${formatCount(line)}: it has the field ${quote(cell.name)} twice.`,
          );
        }
        column.lastRecord = count;
        note(column.seen, cell, column.type, place);
      }
    }
  }
  return { entry, encoding, columns: Array.from(columns.values(), ({ seen }) => seen) };
}

function note(seen: Seen, cell: Cell, declared: CsvType | undefined, place: () => string): void {
  const [{ traits }, { kind, text, size }] = [seen, cell];
  if (kind === 'null') return;
  traits[kind] ??= place();
  if (declared) {
    if (typedValue(cell, declared) === undefined) traits.misfit ??= `${quote(text)} at ${place()}`;
  } else if (kind === 'integer' && text.length > 15 && !Number.isSafeInteger(Number(text))) {
    const digits = text.replace('-', '').length;
    traits[digits > MAX_PRECISION ? 'huge' : fitsBits(BigInt(text), 64) ? 'long' : 'decimal'] ??= place();
  } else if (kind === 'string') {
    if (!traits['not a time'] && typedValue(cell, 'timestamp') === undefined) traits['not a time'] = place();
    if (!traits['not a number'] && typedValue(cell, 'double') === undefined) traits['not a number'] = place();
  } else if (kind === 'numbers') {
    seen.size ??= size;
    if (size !== seen.size) traits.ragged ??= place();
  }
}

function requireFew(columns: number, latest: string): void {
  if (columns <= MAX_CSV_COLUMNS) return;
  const fault = `The JSON data is over the limit of ${formatCount(MAX_CSV_COLUMNS)} columns, with ${quote(latest)}.`;
  const cure = "Write an object for each row, as pandas does with orient='records'.";
  throw new LimitError('LIMIT_EXCEEDED', `${fault} Each key is a column, so ids cannot be keys. ${cure}`);
}

/** The columns of all the files, in order of first appearance. Each file comes with the names of its own. */
export async function settleJson(
  surveys: AsyncIterable<JsonSurvey>,
  options: SurveyOptions,
): Promise<{
  fields: Field[];
  files: { entry: Entry; encoding: string; names: ReadonlySet<string> }[];
  notes: string[];
  warnings: string[];
}> {
  const all = new Map<string, Seen>();
  const files = [];
  for await (const { entry, encoding, columns } of surveys) {
    files.push({ entry, encoding, names: new Set(columns.map(({ name }) => name)) });
    for (const { name, traits, size } of columns) {
      const before = all.get(name);
      const ragged = before?.size && size && before.size !== size ? { ragged: traits.numbers } : {};
      all.set(name, { name, traits: { ...traits, ...ragged, ...before?.traits }, size: before?.size ?? size });
      requireFew(all.size, name);
    }
  }
  requireDeclared(options, [...all.keys()]);
  const declared = declaredTypes(options);
  // A null in place of an object is no column of its own.
  const parents = new Set(
    [...all.keys()].flatMap((name) => [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index))),
  );
  const seen = [...all.values()].filter(({ name, traits }) => Object.keys(traits).length > 0 || !parents.has(name));
  if (seen.length === 0) throw invalidText(files[0].entry.path, 'holds no record that has a field.');
  const fields = seen.map((column) => fieldOf(column, declared.get(foldName(column.name))));

  const warnings = fields.flatMap(({ name, type, problem }) =>
    type === 'string' && problem
      ? `Column ${quote(name)} is text. ${problem.replace('It is text because it', 'It')}`
      : [],
  );
  const texts = seen.filter(
    ({ name, traits }, at) => traits.string && !fields[at].problem && !declared.has(foldName(name)),
  );
  const ifAll = (lacked: Trait, what: string, types: string): string[] => {
    const names = texts.flatMap(({ name, traits }) => (traits[lacked] ? [] : name));
    const cure = `To read them so, give the type ${types} in ${optionName('types')}.`;
    return names.length > 0
      ? [`There are ${what} in quotes in ${listNames(names)}, which are read as text. ${cure}`]
      : [];
  };
  const notes = [
    `Read ${files.length === 1 ? printable(files[0].entry.path) : plural(files.length, 'file')} as JSON.`,
    ...ifAll('not a time', 'times', 'date or timestamp'),
    ...ifAll('not a number', 'numbers', 'long or double'),
    ...warnings.slice(0, COLUMNS_DESCRIBED),
  ];
  return { fields, files, notes, warnings: warnings.slice(0, COLUMNS_DESCRIBED) };
}

/** As in Spark, a column whose values are of several kinds is text, and holds their JSON. */
function fieldOf({ name, traits, size = 0 }: Seen, declared: CsvType | undefined): Field {
  if (declared) {
    return traits.misfit
      ? { name, type: 'unreadable', problem: `${traits.misfit} is no ${declared}.` }
      : { name, type: declared };
  }
  const text = (why: string): Field => ({ name, type: 'string', problem: `It is text because it has ${why}.` });
  const kinds = (Object.keys(WORDS) as Trait[]).filter((kind) => traits[kind]);
  const isOnly = (...some: Trait[]): boolean => kinds.every((kind) => some.includes(kind));
  if (kinds.length === 0) return { name, type: 'null' };
  if (isOnly('boolean')) return { name, type: 'boolean' };
  if (isOnly('integer', 'float')) {
    const wide = traits.huge ?? traits.decimal ?? traits.long;
    if (traits.huge || (traits.float && wide))
      return text(`an integer at ${wide} whose digits its numbers would not keep`);
    if (traits.decimal) return { name, type: 'decimal', precision: MAX_PRECISION, scale: 0 };
    return { name, type: traits.float ? 'double' : 'long' };
  }
  if (isOnly('texts', 'list')) return { name, type: 'array<string>' };
  if (isOnly('numbers') && !traits.ragged) return { name, type: 'vector', segments: [storedSegment(name, size)] };
  if (isOnly('numbers'))
    return text(`lists of ${plural(size, 'number')}, and one of another length at ${traits.ragged}`);
  if (isOnly('string') || isOnly('other', 'numbers', 'texts', 'list')) return { name, type: 'string' };
  const other = kinds.find((kind) => WORDS[kind] !== WORDS[kinds[0]]) as Trait;
  return text([kinds[0], other].map((kind) => `${WORDS[kind]} at ${traits[kind]}`).join(', and '));
}
