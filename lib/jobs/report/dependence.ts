/** How the columns that matter most move a model that has no coefficients. */
import { levelAt } from '../../core/columns/schema.js';
import { plural } from '../../core/wording.js';
import type { Dependence } from '../../pipeline/contract/predictor.js';
import type { WeighedRun } from './feature-columns.js';
import { type Content, type Html, html } from './html.js';
import type { Outline } from './outline.js';
import { card, name, percent, type Section, shorten, signed, table } from './parts.js';
import { type Band, bandsInOrder, MOST_CURVES, shapePlot } from './shapes.js';

const MOST_COLUMNS = 6;
const MOST_STEPS = 120;
/** Of the levels that are weighed, those shown are the highest and the lowest. */
const [MOST_LEVELS, SHOWN_LEVELS] = [300, 10];

/** An output that is shown, and its class in a model that has several. */
interface Output {
  readonly index: number;
  readonly title?: string;
}

export function dependenceSection(
  runs: readonly WeighedRun[] | undefined,
  { predictor, classes }: Outline,
): Section | undefined {
  if (!runs || !predictor?.dependence) return undefined;
  const dependence = predictor.dependence();
  const { numClasses = 0 } = predictor;
  const outputs: Output[] =
    numClasses > 2
      ? Array.from({ length: Math.min(numClasses, MOST_CURVES) }, (_, index) => ({
          index,
          title: classes[index] ?? String(index),
        }))
      : [{ index: -1 }];
  const cards: Html[] = [];
  for (const run of runs) {
    if (cards.length === MOST_COLUMNS || run.share === 0) break;
    const body = effectOf(run, dependence, outputs);
    if (body) cards.push(card(html`${name(run.column)} <small>${percent(run.share)}</small>`, ...body));
  }
  if (cards.length === 0) return undefined;
  const subject =
    numClasses > 2
      ? `each class's ${dependence.scale}`
      : `${dependence.scale === 'half the log-odds' ? '' : 'the '}${dependence.scale}`;
  return {
    id: 'effects',
    title: 'Effects',
    lead: [
      html`How far a column's value moves ${subject}${numClasses === 2 && html` of <b>${name(classes[1])}</b>`} from the mean, with the other columns as they were in training.`,
      numClasses > MOST_CURVES && ` The first ${MOST_CURVES} classes are shown.`,
    ],
    body: html`<div class="cards">${cards}</div>`,
  };
}

/** A card's body and its note. Nothing for a run that is no one quantity or category, such as a hashed one. */
function effectOf(run: WeighedRun, dependence: Dependence, outputs: readonly Output[]): [Content, Content] | undefined {
  const { segment, from, unit, column } = run;
  const isOneHot = levelAt(segment, 0) !== undefined;
  if (!isOneHot && segment.size > 1) return undefined;
  const effectsAt = (values: readonly number[]): number[][] => {
    const valueAt = (point: number, slot: number): number => {
      const { scale, offset } = unit.lineAt(slot - from);
      return isOneHot ? scale * Number(slot - from === values[point]) + offset : values[point];
    };
    const all = dependence.effects({ from, to: from + segment.size }, values.length, valueAt);
    return outputs.map(({ index }) => all.at(index) as number[]);
  };
  const curves = (bands: readonly Band[], values: readonly number[]): Html => {
    const places = new Map(bands.map(({ category }, at) => [category, at]));
    const lines = effectsAt(values).map((effects, at) => ({
      title: outputs[at].title,
      slope: 0,
      stepOf: (category: number) => effects[places.get(category) as number],
    }));
    return shapePlot(shorten(column, 40), bands, lines);
  };

  if (!isOneHot && !segment.levels) {
    const all = dependence.cutsOf(from);
    const cuts = thinned(
      all.filter((cut) => Math.abs(cut) < Number.MAX_VALUE),
      MOST_STEPS,
    );
    // A threshold above every number parts only the gaps from the rest, so training had some.
    const hasGaps = all.includes(Number.POSITIVE_INFINITY);
    const gaps = hasGaps && gapsNote(effectsAt([Number.NaN]).flat(), outputs);
    if (cuts.length === 0) return gaps ? [false, gaps] : undefined;
    const { scale, offset } = unit.lineAt(0);
    const edges = [Number.NEGATIVE_INFINITY, ...cuts, Number.POSITIVE_INFINITY];
    const bands = bandsInOrder({
      of: unit.quantity,
      edges: edges.map((edge) => (edge - offset) / scale),
      isReversed: scale < 0,
    });
    // A value at a threshold goes with those below it.
    const values = bands.map(({ category }) => Math.min(edges[category + 1], Number.MAX_VALUE));
    const { origin } = unit.quantity;
    const notes = [origin !== undefined && `The column is ${shorten(origin, 200)}.`, gaps];
    return [curves(bands, values), notes.filter(Boolean).join(' ')];
  }
  const bands = unit.bands ? bandsInOrder(unit.bands) : [];
  if (bands.length > 2 && bands.length <= MOST_STEPS)
    return [
      curves(
        bands,
        bands.map(({ category }) => category),
      ),
      false,
    ];

  const count = segment.levels?.labels.length ?? segment.labels?.length ?? segment.categories ?? 0;
  const levels =
    count <= MOST_LEVELS || isOneHot
      ? [...new Array(Math.min(count, MOST_LEVELS)).keys()]
      : dependence.cutsOf(from).slice(0, MOST_LEVELS);
  const effects = effectsAt(levels);
  const ranked = [...levels.keys()].sort((a, b) => effects[0][b] - effects[0][a]);
  const shown =
    ranked.length <= SHOWN_LEVELS ? ranked : [...ranked.slice(0, SHOWN_LEVELS / 2), ...ranked.slice(-SHOWN_LEVELS / 2)];
  const rows = shown.map((at) => [
    name(segment.levels?.labels[levels[at]] ?? (levelAt(segment, levels[at]) as string), 32),
    ...effects.map((own) => signed(own[at], 3)),
  ]);
  const head = ['Level', ...outputs.map(({ title }) => (title === undefined ? 'Effect' : name(title, 12)))];
  return [table(head, rows), count > shown.length && `The highest and the lowest of ${plural(count, 'level')}.`];
}

function gapsNote(effects: readonly number[], outputs: readonly Output[]): string {
  const each = outputs.map(
    ({ title }, at) => signed(effects[at], 3) + (title === undefined ? '' : ` for ${shorten(title, 24)}`),
  );
  return `The effect of a missing value is ${each.join(', ')}.`;
}

/** At most `most` of the values, evenly spaced by rank. */
function thinned(values: readonly number[], most: number): readonly number[] {
  if (values.length <= most) return values;
  return Array.from({ length: most }, (_, at) => values[Math.round((at * (values.length - 1)) / (most - 1))]);
}
