import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, resolve } from 'node:path';
import { jobFor, TABLES } from './tables.js';

export const OUT = resolve('out/bench');
mkdirSync(OUT, { recursive: true });

let interpreter = process.env.BENCH_PYTHON;

/** Runs a script of this folder, and gives the JSON on its last line. The peers are installed on first use. */
export function python(script, ...args) {
  if (!interpreter) {
    interpreter = resolve('.venv-bench/bin/python');
    if (!existsSync(interpreter)) execFileSync('python3', ['-m', 'venv', '.venv-bench'], { stdio: 'inherit' });
    execFileSync(interpreter, ['-m', 'pip', 'install', '-q', '-r', 'bench/requirements.txt'], { stdio: 'inherit' });
  }
  // Either variable would hold OpenBLAS to a slower kernel than the processor's own.
  const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
  const options = { cwd: OUT, encoding: 'utf8', env: { ...env, PYSPARK_PYTHON: interpreter } };
  const output = execFileSync(interpreter, [resolve('bench', script), ...args.map(String)], {
    ...options,
    stdio: 'pipe',
    maxBuffer: 2 ** 28,
  });
  return JSON.parse(output.trim().split('\n').at(-1) || 'null');
}

/** The folder of a table, which is written if it is not there yet. */
export function tableAt(
  name,
  rows,
  { codec = 'snappy', oneFile = false, rowsPerFile = oneFile ? rows : undefined } = {},
) {
  const folder = resolve(OUT, `${name}-${rows}${oneFile ? '-one-file' : ''}${codec === 'snappy' ? '' : `-${codec}`}`);
  if (!existsSync(resolve(folder, '_SUCCESS')))
    python('tables.py', name, rows, folder, codec, ...(rowsPerFile ? [rowsPerFile] : []));
  return folder;
}

/** One whole Node process, from start to exit. */
export function timeNode(...args) {
  const began = performance.now();
  const preload = new URL('./peak.js', import.meta.url).href;
  const run = spawnSync(process.execPath, ['--import', preload, ...args.map(String)], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const seconds = (performance.now() - began) / 1000;
  return { seconds, ...JSON.parse(run.output[3] || '{}'), status: run.status, stdout: run.stdout, stderr: run.stderr };
}

const SLOW_SECONDS = 10;

/** The run with the median time, of several. A slow run varies little for its length, and is not repeated. */
export function median(run, times = 3) {
  const first = run();
  if (first.seconds > SLOW_SECONDS) return first;
  return [first, ...Array.from({ length: times - 1 }, run)].sort((a, b) => a.seconds - b.seconds)[times >> 1];
}

export function succeed(run) {
  if (run.status !== 0) throw new Error(`A timed process failed: ${run.stderr}`);
  return run;
}

/** `shardfit fit` on a job, whether or not it succeeds. */
export function timeJob(job, data, flags = []) {
  const label = [basename(data), ...flags].join('');
  const [jobPath, model] = ['job', 'model'].map((kind) =>
    resolve(OUT, `${label}${job.filter ? '-filtered' : ''}.${kind}.json`),
  );
  writeFileSync(jobPath, JSON.stringify(job));
  return { ...timeNode('dist/cli.js', 'fit', jobPath, '--data', data, '--out', model, '--json', ...flags), model };
}

/** `shardfit fit` at default settings, but for `job` and `flags`. */
export function fit(name, data, { job = {}, flags = [] } = {}) {
  const { seconds, serialSeconds, peakBytes, stdout, model } = succeed(
    timeJob({ ...jobFor(TABLES[name]), ...job }, data, flags),
  );
  const { passes, metrics, tuning } = JSON.parse(stdout);
  return { seconds, serialSeconds, peakBytes, passes, auc: metrics.areaUnderROC, tuning, model };
}

const fits = new Map();

/** The median fit. It is measured once in a run, however many sections ask for it. */
export function timedFit(name, data, workers = availableParallelism()) {
  const key = `${data} ${workers}`;
  const flags = workers === availableParallelism() ? [] : ['--workers', workers];
  if (!fits.has(key))
    fits.set(
      key,
      median(() => fit(name, data, { flags })),
    );
  return fits.get(key);
}

/** A script of bench/timed: the median of its whole process, and the JSON that it `printed`. */
export function timeScript(name, args, times) {
  const { seconds, peakBytes, stdout } = median(() => succeed(timeNode(`bench/timed/${name}.js`, ...args)), times);
  return { seconds, peakBytes, printed: JSON.parse(stdout) };
}

/** A saved model in the form that bench/objective.py reads. */
export function forReferee(modelPath, path) {
  const { stages } = JSON.parse(readFileSync(modelPath, 'utf8'));
  const { coefficientMatrix, interceptVector } = stages.at(-1).fitted;
  writeFileSync(
    path,
    JSON.stringify({
      labels: stages[0].fitted.labelsArray,
      coefficients: coefficientMatrix[0],
      intercept: interceptVector[0],
    }),
  );
}
