import { rmSync, statSync } from 'node:fs';
import { atMost, count, megabytes, seconds, table, times } from '../format.js';
import { median, python, succeed, tableAt, timedFit, timeNode } from '../processes.js';

export const title = 'CSV';
export const region = 'csv';

function convert(csv, folder) {
  rmSync(folder, { recursive: true, force: true });
  return succeed(timeNode('dist/cli.js', 'convert', '--data', csv, '--out', folder));
}

function convertWithPolars(csv, file) {
  const began = performance.now();
  const working = python('with_polars.py', csv, file);
  return { seconds: (performance.now() - began) / 1000, working };
}

export function measure({ rowsOf }, keep) {
  const rows = rowsOf(2e6);
  const parquet = tableAt('census', rows);
  const [csv, folder, file] = ['.csv', '-converted', '-polars.parquet'].map((ending) => parquet + ending);
  try {
    python('with_polars.py', parquet, csv);
    const ours = median(() => convert(csv, folder));
    keep('census', {
      rows,
      bytes: statSync(csv).size,
      convert: ours.seconds,
      peakBytes: ours.peakBytes,
      polars: median(() => convertWithPolars(csv, file)),
      fitCsv: timedFit('census', csv).seconds,
      fitParquet: timedFit('census', parquet).seconds,
    });
  } finally {
    for (const path of [csv, folder, file]) rmSync(path, { recursive: true, force: true });
  }
}

export const report = ({ census }) =>
  table(
    [`${count(census.rows)} census rows, ${megabytes(census.bytes)} of CSV`, 'Measured'],
    [
      ['`shardfit convert`', seconds(census.convert)],
      ['Its peak memory', megabytes(census.peakBytes)],
      ['Polars, from CSV to Parquet', seconds(census.polars.seconds)],
      ['Polars, without starting Python and importing it', seconds(census.polars.working)],
      ['`shardfit convert` relative to Polars, as whole processes', times(census.convert / census.polars.seconds)],
      ['Fit and AUC from CSV', seconds(census.fitCsv)],
      ['Fit and AUC from Parquet', seconds(census.fitParquet)],
    ],
  );

export const targets = ({ census }) => [
  atMost('census: convert against Polars', census.convert / census.polars.seconds, 4, times),
];
