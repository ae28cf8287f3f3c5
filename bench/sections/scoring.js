import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { atMost, count, figure, megabytes, seconds, table, times } from '../format.js';
import { median, OUT, succeed, tableAt, timedFit, timeNode, timeScript } from '../processes.js';

export const title = 'Scoring';

const micros = (value) => (value === undefined ? '–' : `${figure(value)} µs`);

export function measure({ rowsOf }, keep) {
  const rows = rowsOf(2e6);
  const data = tableAt('census', rows);
  const { model } = timedFit('census', data);
  keep('oneRow', timeScript('predict', [model, data], 1).printed.micros);

  const out = resolve(OUT, 'scored.parquet');
  const scored = median(() => succeed(timeNode('dist/cli.js', 'predict', model, '--data', data, '--out', out)));
  const copied = timeScript('copy', [data, out]);
  keep('batch', {
    rows,
    scored: scored.seconds,
    scoredPeakBytes: scored.peakBytes,
    copied: copied.seconds,
    copiedPeakBytes: copied.peakBytes,
  });
  rmSync(out);
}

export function report({ oneRow, batch = {} }) {
  return table(
    ['What', 'Time', 'Peak memory'],
    [
      ['`predict` of one census row', micros(oneRow), '–'],
      [
        `Scoring ${count(batch.rows)} census rows, Parquet to Parquet`,
        seconds(batch.scored),
        megabytes(batch.scoredPeakBytes),
      ],
      ['Reading and writing the same rows, with no model', seconds(batch.copied), megabytes(batch.copiedPeakBytes)],
    ],
  );
}

export const targets = ({ oneRow, batch = {} }) => [
  atMost('`predict` of one census row', oneRow, 2, micros),
  atMost('Scoring 2M census rows to Parquet', batch.scored, 2, seconds),
  atMost('Peak memory of that scoring', batch.scoredPeakBytes, 500e6, megabytes),
  atMost('Batch scoring against reading and writing', batch.scored / batch.copied, 2, times),
];
