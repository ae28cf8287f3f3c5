import { atLeast, seconds, table, times } from '../format.js';
import { tableAt, timedFit } from '../processes.js';
import { TABLES } from '../tables.js';

export const title = 'Two workers against one';

const LAYOUTS = { 'a file for each million rows': false, 'one file of several row groups': true };

export function measure({ rowsOf }, keep) {
  for (const [layout, oneFile] of Object.entries(LAYOUTS)) {
    const data = tableAt('census', rowsOf(TABLES.census.rows), { oneFile });
    keep(layout, { one: timedFit('census', data, 1).seconds, two: timedFit('census', data, 2).seconds });
  }
}

export const report = (kept) =>
  table(
    ['Layout of the census table', '1 worker', '2 workers', 'Speed-up'],
    Object.entries(kept).map(([layout, { one, two }]) => [layout, seconds(one), seconds(two), times(one / two)]),
  );

export const targets = (kept) =>
  Object.entries(kept).map(([layout, { one, two }]) =>
    atLeast(`2 workers against 1, ${layout}`, one / two, 1.75, times),
  );
