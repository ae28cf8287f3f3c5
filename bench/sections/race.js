import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { atLeast, atMost, count, fixed, megabytes, NAMES, seconds, table, times } from '../format.js';
import { fit, forReferee, OUT, python, tableAt, timedFit } from '../processes.js';
import { TABLES, TRAIN } from '../tables.js';

export const title = 'From Parquet to held-out AUC';

const GOALS = {
  narrow: { spark: 35, sklearn: 7, glum: 7, passes: 5, peakBytes: 1e9 },
  census: { spark: 30, sklearn: 7, glum: 7, passes: 6, peakBytes: 1e9 },
  clicks: { spark: 30, passes: 20 },
};

export function measure({ rowsOf, tables, peers }, keep) {
  const faults = [];
  // One contender's failure must not cost the others their results.
  const attempt = (work) => {
    try {
      work();
    } catch (error) {
      faults.push(error.message);
    }
  };
  for (const name of tables) attempt(() => race(name, rowsOf(TABLES[name].rows), peers, keep, attempt));
  if (faults.length > 0) throw new Error(faults.join('\n'));
}

function race(name, rows, peers, keep, attempt) {
  const data = tableAt(name, rows);
  const bytes = readdirSync(data).reduce((sum, file) => sum + statSync(resolve(data, file)).size, 0);
  const cores = availableParallelism();
  const spec = JSON.stringify({ ...TABLES[name], data, train: TRAIN, cores });
  const modelOf = (who) => resolve(OUT, `${name}-${rows}.${who}.json`);

  const { model, ...ours } = timedFit(name, data);
  const runs = { shardfit: ours };
  const save = () => keep(name, { rows, bytes, cores, runs });
  save();
  // The timed fit uses our own split. Objectives are comparable only on the same rows, so this one takes the peers'.
  forReferee(fit(name, data, { job: { filter: TRAIN, split: { test: 0 } } }).model, modelOf('shardfit'));
  for (const peer of TABLES[name].peers.filter((peer) => peers.includes(peer))) {
    attempt(() => {
      runs[peer] = python(`with_${peer}.py`, spec, modelOf(peer));
      save();
    });
  }
  const objectives = python('objective.py', spec, ...Object.keys(runs).map(modelOf));
  for (const [at, run] of Object.values(runs).entries()) run.objective = objectives[at];
  save();
}

export function report(kept) {
  return table(
    [
      'Table',
      'Rows',
      'Library',
      'Time',
      'Time relative to shardfit',
      'Passes or iterations',
      'Peak memory',
      'Objective',
      'AUC',
    ],
    Object.entries(kept).flatMap(([name, { rows, runs }]) =>
      Object.entries(runs).map(([who, run]) => [
        name,
        count(rows),
        run.version ? `${NAMES[who]} ${run.version}` : NAMES[who],
        seconds(run.seconds),
        times(run.seconds / runs.shardfit.seconds),
        run.passes,
        megabytes(run.peakBytes),
        fixed(run.objective, 9),
        fixed(run.auc, 4),
      ]),
    ),
  );
}

export function targets(kept) {
  return Object.entries(kept).flatMap(([name, { runs }]) => {
    const [goal, ours] = [GOALS[name], runs.shardfit];
    const excess = ours.objective / runs.spark?.objective - 1;
    return [
      ...TABLES[name].peers.map((peer) =>
        atLeast(`${name}: speed against ${NAMES[peer]}`, runs[peer]?.seconds / ours.seconds, goal[peer], times),
      ),
      atMost(`${name}: passes`, ours.passes, goal.passes, count),
      atMost(`${name}: objective above Spark's, relatively`, excess, 1e-6, (value) => value.toExponential(1)),
      ...(goal.peakBytes ? [atMost(`${name}: peak memory`, ours.peakBytes, goal.peakBytes, megabytes)] : []),
    ];
  });
}
