import { seconds, table, times } from '../format.js';
import { tableAt, timedFit } from '../processes.js';
import { TABLES } from '../tables.js';

export const title = 'The serial part';

export function measure({ rowsOf, tables }, keep) {
  for (const name of tables) {
    // With one worker, the main thread has a core to itself.
    const { seconds: whole, serialSeconds } = timedFit(name, tableAt(name, rowsOf(TABLES[name].rows)), 1);
    keep(name, { whole, serialSeconds });
  }
}

export const report = (kept) =>
  table(
    [
      'Table',
      'Fit and AUC on 1 worker',
      'Time for which the main thread is busy',
      'The most that more workers could gain',
    ],
    Object.entries(kept).map(([name, { whole, serialSeconds }]) => [
      name,
      seconds(whole),
      seconds(serialSeconds),
      times(whole / serialSeconds),
    ]),
  );

export const targets = () => [];
