import { atMost, count, megabytes, seconds, table } from '../format.js';
import { tableAt, timeJob } from '../processes.js';
import { jobFor } from '../tables.js';

export const title = 'Refusing a column of ids';

const DEFAULT_CAP = 100 * 2 ** 20;

export function measure({ rowsOf, scale }, keep) {
  const rows = rowsOf(20e6);
  const job = jobFor({ numbers: ['x1'], strings: ['id'], regParam: 0.001, handleInvalid: 'keep' });
  // Fewer ids would fit under the default cap, so it shrinks with them.
  const cap = scale < 1 && { maxModelBytes: Math.ceil(DEFAULT_CAP * scale) };
  const run = timeJob({ ...job, ...cap }, tableAt('ids', rows));
  const message = run.stderr.trim().replace(/\s+/g, ' ');
  if (run.status === 0 || !/\bcap\b/.test(message) || !/\bid\b/.test(message))
    throw new Error(`The ids were not refused by the cap, by name. The exit status was ${run.status}: ${message}`);
  keep('ids', { rows, seconds: run.seconds, peakBytes: run.peakBytes, message });
}

export function report({ ids }) {
  const figures = [count(ids.rows), seconds(ids.seconds), megabytes(ids.peakBytes)];
  return `${table(['Distinct ids', 'Time to refuse', 'Peak memory'], [figures])}\n\n> ${ids.message}`;
}

export const targets = ({ ids = {} }) => [
  atMost('Refusing 20M ids: time', ids.seconds, 3, seconds),
  atMost('Refusing 20M ids: peak memory', ids.peakBytes, 500e6, megabytes),
];
