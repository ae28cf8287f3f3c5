/** Which task a label stands for. */

import { isNumeric, typeName } from '../../core/columns/schema.js';
import { DataError } from '../../core/errors.js';
import { compareText } from '../../core/sql/compare.js';
import { formatCount, listNames, plural, quote } from '../../core/wording.js';
import { MAX_CLASSES } from '../../ml/learning/labels.js';
import { type Profile, tally } from './data-sample.js';

export type LabelKind = 'binary' | 'multiclass' | 'regression';

export interface LabelChoice {
  readonly task: LabelKind;
  readonly reason: string;
  /** Training rows by class. Empty for a regression. */
  readonly classes: ReadonlyMap<string, number>;
  /** The order that gives the positive class the index 1. */
  readonly order?: 'alphabetAsc' | 'alphabetDesc';
}

export const MAX_NUMBERED_CLASSES = 10;
export const MAX_UNASKED_CLASSES = 100;
const MIN_ROWS_PER_CLASS = 3;
const ABSENT = /^(na|n\/a|nan|null)$/i;
const YES = /^(1(\.0*)?|true|t|yes|y|pos|positive)$/i;
const NO = /^(0(\.0*)?|false|f|no|n|neg|negative|none)$/i;

export async function chooseTask(profile: Profile, asked?: LabelKind): Promise<LabelChoice> {
  const { field, values } = profile.label;
  const refuse = (fault: string): DataError =>
    new DataError('INVALID_LABEL', `The label column ${quote(field.name)} ${fault}`.trimEnd());
  const regression = (why: string): LabelChoice => ({ task: 'regression', reason: why, classes: new Map() });
  const numeric = isNumeric(field);
  if (asked === 'regression') {
    if (numeric) return regression('--task says so');
    throw refuse(`is of type ${typeName(field)}, but a regression needs numbers. ${field.problem ?? ''}`);
  }

  const whole = numeric && values.every(Number.isInteger);
  const isQuantity = (distinct: number): boolean =>
    numeric &&
    !asked &&
    distinct > 2 &&
    (!whole || distinct > Math.min(MAX_NUMBERED_CLASSES, values.length / MIN_ROWS_PER_CLASS));
  const quantity = whole
    ? regression('it holds many different whole numbers. If they name classes, give --task multiclass')
    : regression('it holds numbers with fractions');
  const checkCount = (distinct: number): void => {
    if (distinct <= (asked ? MAX_CLASSES : MAX_UNASKED_CLASSES)) return;
    const cure = asked ? `The limit is ${formatCount(MAX_CLASSES)}.` : 'If they are classes, give --task multiclass.';
    throw refuse(`has at least ${formatCount(distinct)} different values. ${cure} ${field.problem ?? ''}`);
  };
  const seen = tally(values).size;
  if (isQuantity(seen)) return quantity;
  checkCount(seen);
  // A sample can miss a rare class.
  const classes = await profile.countClasses();
  if (isQuantity(classes.size)) return quantity;
  checkCount(classes.size);

  const names = [...classes.keys()].sort(compareText);
  if (names.length === 1) {
    const fault = `The label column ${quote(field.name)} is ${quote(names[0])} in every training row.`;
    throw new DataError('ONE_CLASS', `${fault} Give data with at least two values, or another --label.`);
  }
  const has = `has ${plural(names.length, 'value')} (${listNames(names, 5)})`;
  if (names.length > 2) {
    if (asked === 'binary') throw refuse(`${has}, but --task binary needs two. Give --task multiclass.`);
    const doubt = numeric && !asked ? ', few enough to be classes. If they are amounts, give --task regression' : '';
    const absent = names.find((name) => ABSENT.test(name));
    const hint = absent ? `. If ${quote(absent)} means no label, give --null-value ${absent} for CSV` : '';
    return {
      task: 'multiclass',
      reason: `it ${has}${doubt}${hint}${lookAlikes(names)}`,
      classes,
      order: 'alphabetAsc',
    };
  }
  if (asked === 'multiclass') throw refuse(`${has}, but --task multiclass needs more. Give --task binary.`);
  const [positive, why] = positiveOf(names, classes, numeric);
  const reason = `it ${has}. The positive one is ${quote(positive)}, ${why}`;
  return { task: 'binary', reason, classes, order: positive === names[1] ? 'alphabetAsc' : 'alphabetDesc' };
}

/** A sentence on two classes that are most likely one, if there are such. */
function lookAlikes(names: readonly string[]): string {
  const plain = names.map((name) => name.toLowerCase().replace(/^\s+|[\s.]+$/g, ''));
  // Letters and grades may well differ by case alone.
  const second = plain.findIndex((name, at) => name.length > 1 && plain.indexOf(name) < at);
  if (second < 0) return '';
  return `. ${quote(names[plain.indexOf(plain[second])])} and ${quote(names[second])} count as different classes`;
}

function positiveOf([a, b]: string[], rows: ReadonlyMap<string, number>, numeric: boolean): [string, string] {
  if (numeric) return [Number(a) > Number(b) ? a : b, 'the greater'];
  if (YES.test(a) !== YES.test(b)) return [YES.test(a) ? a : b, 'which means yes'];
  // "F" beside "M" does not mean false.
  const isNo = (name: string): boolean => name.length > 1 && NO.test(name);
  if (isNo(a) !== isNo(b)) return [isNo(a) ? b : a, 'as the other means no'];
  const excess = (rows.get(a) as number) - (rows.get(b) as number);
  return [excess < 0 ? a : b, excess === 0 ? 'the later in the alphabet' : 'the rarer'];
}

/** What a job is judged by. */
export const EVALUATORS = {
  binary: { type: 'BinaryClassificationEvaluator', metricName: 'areaUnderROC' },
  // Accuracy moves in steps, so it would often leave penalties tied.
  multiclass: { type: 'MulticlassClassificationEvaluator', metricName: 'logLoss' },
  regression: { type: 'RegressionEvaluator', metricName: 'rmse' },
};
