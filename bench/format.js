const shown = (write) => (value) => (Number.isFinite(value) ? write(value) : '–');

export const figure = shown((value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 }));
export const count = shown((value) => value.toLocaleString('en-US'));
export const seconds = shown((value) => `${figure(value)} s`);
export const millis = shown((value) => `${figure(value * 1000)} ms`);
export const megabytes = shown((value) => `${figure(value / 1e6)} MB`);
export const times = shown((value) => `${figure(value)}×`);
export const fixed = (value, digits) => shown(() => value.toFixed(digits))(value);

export const NAMES = {
  shardfit: 'shardfit',
  spark: 'Spark',
  sklearn: 'scikit-learn',
  glum: 'glum',
  lightgbm: 'LightGBM',
  xgboost: 'XGBoost',
};

export function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function target(what, goal, value, write, reached) {
  const verdict = !Number.isFinite(value) ? 'not measured' : reached ? 'reached' : '**missed**';
  return [what, goal, shown(write)(value), verdict];
}

/** Rows of the table of targets. */
export const atLeast = (what, value, goal, write) =>
  target(what, `at least ${write(goal)}`, value, write, value >= goal);
export const atMost = (what, value, goal, write) => target(what, `at most ${write(goal)}`, value, write, value <= goal);
