import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inOrder } from '../../lib/engine/in-order.js';
import { listDataFiles } from '../../lib/io/sources/listing.js';
import { snapshotOfFiles } from '../../lib/io/sources/parquet.js';
import { s3Store } from '../../lib/io/storage/s3.js';
import { loadJob } from '../../lib/jobs/job/parse.js';
import { stampOf } from '../../lib/jobs/job/run-record.js';
import { churn } from '../jobs/job/support.js';
import { seeded } from '../support/random.js';
import { Simulator, STEPS } from './simulator.js';
import { StatesError } from './state-machine.js';
import { fitOnThreads, parquetOf, scratch, useFakeS3 } from './support.js';

// npm run test:faults asks for more.
const RUNS = Number(process.env.FAULT_RUNS ?? 200);
const SEEDS = Array.from({ length: RUNS }, (_, seed) => seed);
const S3_FAULTS = [500, 503, 'cut', 'lose', 'reset'];
const KINDS = [
  ...S3_FAULTS,
  409,
  'throttled',
  'killed',
  'twice',
  'late twin',
  'event twice',
  'replaced',
  'race',
  'paused',
];

const s3 = await useFakeS3(['clean', 'twins', 'classes', 'clusters', ...SEEDS.map((seed) => `seed-${seed}`)]);
// Few attempts, so that some faults get past the store to the state machine.
const store = s3Store({ attempts: 2, backoffMs: 1 });
const files = [await parquetOf(200, 0), await parquetOf(200, 10), await parquetOf(200, 20), await parquetOf(200, 40)];
for (let seed = 50; files.length < 11; seed += 10) files.push(await parquetOf(200, seed));
const replacement = await parquetOf(200, 30);
const jobFile = scratch.put('churn.json', churn({ regression: { maxIter: 1 }, gate: { tolerance: 1 } }));
const boosting = { type: 'BoostedTreesClassifier', maxIter: 3, numLeaves: 4, subsamplingRate: 0.8 };
const treesFile = scratch.put('trees.json', churn({ regression: boosting, gate: { tolerance: 1 } }));

/** A shard for each file. With their rows overstated, the sample is partial and Newton's method needs real passes. */
const SHAPES = [
  { files: 3, rows: 200_000 },
  { files: 2, rows: 200 },
  { files: 1, rows: 200 },
  { files: 4, rows: 200_000, job: treesFile },
  // So many that a task takes a block of them, and the last a short one.
  { files: 11, rows: 200 },
];
const shapeOf = (seed) =>
  SHAPES[seed % 17 === 5 ? 4 : seed % 13 === 0 ? 0 : seed % 11 === 4 ? 3 : seed % 5 < 2 ? 1 : 2];

function deploy(bucket, shape, seed) {
  const site = { name: 'churn', place: `s3://${bucket}`, data: `s3://${bucket}/data/`, job: shape.job ?? jobFile };
  for (const [at, bytes] of files.slice(0, shape.files).entries()) s3.put(bucket, `data/${at}.parquet`, bytes);
  const openData = async (listed) => {
    const { schema, shards } = await snapshotOfFiles(listed);
    const apart = shards[0].pieces.map((piece) => ({ kind: 'parquet', rows: shape.rows, pieces: [piece] }));
    return { schema, shards: apart };
  };
  const listData = () => listDataFiles([site.data]);
  // Trees are saved after every round, and in half of the runs each round also uses up a function's time.
  const longStepSeconds = { save: 0, pause: seed % 4 < 2 ? 0 : 600 };
  return new Simulator(
    { site: { ...site, maxInlineTasks: seed % 2 ? 40 : 0 }, store, fanIn: 2, listData, openData, longStepSeconds },
    seed,
  );
}

/** What threads give, by the digest of the data, before the replacement and after it. */
const expected = new Map();
for (const shape of SHAPES.toSorted((a, b) => a.files - b.files)) {
  const { host } = deploy('clean', shape, 0);
  for (const first of [files[0], replacement]) {
    s3.put('clean', 'data/0.parquet', first);
    const listed = await host.listData();
    expected.set(stampOf(listed).digest, await fitOnThreads(await loadJob(host.site.job), await host.openData(listed)));
  }
}

/** A store that stops for good after so many calls, as a killed function does. */
function dying(calls, onDeath) {
  let left = calls;
  const mortal = ([name, call]) => [name, async (...args) => (left-- > 0 ? call(...args) : onDeath())];
  return Object.fromEntries(Object.entries(store).map(mortal));
}

async function trial(seed, fired, s3Faults) {
  const bucket = `seed-${seed}`;
  const sim = deploy(bucket, shapeOf(seed), seed);
  const random = seeded(1000 + seed);
  const harsh = seed % 25 === 1;
  const fire = (kind) => fired.set(kind, (fired.get(kind) ?? 0) + 1) && kind;
  const happens = (kind, chance) => random() < chance && fire(kind);
  const replace = () => s3.put(bucket, 'data/0.parquet', replacement);
  const death = () => Promise.reject(new StatesError('Lambda.Unknown', `The task was ${fire('killed')}.`));

  s3Faults.set(bucket, ({ operation, headers, key }) => {
    // Whatever is under way, the pointer must lead to a model.
    const pointer = s3.get(bucket, 'models/churn/current.json');
    if (pointer && !s3.get(bucket, JSON.parse(pointer).key)) fire('pointer to nothing');
    if ((headers['if-match'] || headers['if-none-match']) && operation === 'PutObject' && happens(409, 0.15))
      return 409;
    if (random() >= (harsh && key.startsWith('runs/churn/2') ? 0.5 : 0.04)) return undefined;
    const kind = S3_FAULTS[Math.floor(random() * S3_FAULTS.length)];
    return kind === 'cut' && operation !== 'GetObject' ? undefined : fire(kind);
  });

  let plot = { 3: 'replaced', 8: 'race' }[seed % 12];
  const twins = [];
  let rival;
  sim.invoke = async (step, event, host) => {
    const call = async (on = host) => {
      const status = await STEPS[step](event, on);
      if (status.tasks?.length === 0) fire('paused');
      return status;
    };
    if (plot === 'replaced' && step === 'map' && random() < 0.6) {
      plot = void fire('replaced');
      replace();
      sim.announce('data/0.parquet', 5);
    }
    if (plot === 'race' && step === 'publish') {
      // A run on later data catches up, and the two publish together.
      plot = 'catching up';
      replace();
      sim.clock.ms = host.now().getTime() + 1000;
      await new Promise((resolve) => {
        rival = { arrive: resolve, run: sim.run().finally(resolve) };
      });
    } else if (plot === 'catching up' && step === 'publish') {
      plot = void fire('race');
      rival.arrive();
    }
    if (happens('throttled', 0.1)) throw new StatesError('Lambda.TooManyRequestsException', 'Rate exceeded.');
    if (random() < 0.06) return call({ ...host, store: dying(Math.floor(random() * 6), death) }).then(death);
    if (happens('twice', 0.03)) return (await Promise.all([call(), call().catch(() => {})]))[0];
    if (twins.length > 0 && happens('late twin', 0.3))
      await twins
        .shift()()
        .catch(() => {});
    if (random() < 0.03) twins.push(call);
    return call();
  };

  for (const key of ['data/0.parquet', 'data/1.parquet']) {
    sim.announce(key, 30 * random());
    if (happens('event twice', 0.2)) sim.announce(key, 200 * random());
  }
  const { deliver } = sim;
  sim.deliver = (bodies, host) => deliver(bodies, host).finally(() => rival?.run);
  await sim.pass();
  s3Faults.delete(bucket);

  for (const key of s3.keys(bucket).filter((key) => key.endsWith('/model.json'))) {
    const text = String(s3.get(bucket, key));
    const record = s3.get(bucket, key.replace('model.json', 'run.json'));
    if (record) assert.equal(text, expected.get(JSON.parse(record).data.digest), `seed ${seed}: ${key}`);
    else assert.ok([...expected.values()].includes(text), `seed ${seed}: ${key}`);
  }
  const failures = sim.executions.filter(({ error }) => error);
  for (const { error, cause } of failures) {
    assert.match(
      `${error}: ${cause}`,
      /^(FILE_CHANGED|EngineError|Lambda\.Unknown|States\.(ItemReaderFailed|ExceedTol\w+)): .*(s3:\/\/|killed|the logs)/,
    );
  }
  assert.equal(sim.notices.length, failures.length + sim.executions.filter(({ output }) => output?.notice).length);
  const changed = s3.get(bucket, 'data/0.parquet').equals(replacement);
  assert.ok(changed ? sim.executions.length >= 2 : sim.executions.length === 1, `seed ${seed}: how many runs`);
  const succeeded = !sim.executions.at(-1).error;
  if (succeeded) {
    assert.equal(await sim.currentModel(), expected.get(stampOf(await sim.host.listData()).digest), `seed ${seed}`);
  }
  for (const key of s3.keys(bucket)) s3.delete(bucket, key);
  s3.calls.length = 0;
  return { succeeded, executions: sim.executions };
}

test('a step that pauses is not misled by a twin of it that finishes', async () => {
  const sim = deploy('twins', SHAPES[3], 0);
  sim.invoke = async (step, event, host) => {
    const status = await STEPS[step](event, host);
    if (status.tasks?.length === 0) await STEPS[step](event, { ...host, longStepSeconds: { save: 600, pause: 600 } });
    return status;
  };
  await sim.run();
  assert.equal(sim.executions[0].cause, undefined);
  assert.equal(await sim.currentModel(), expected.get(stampOf(await sim.host.listData()).digest));
});

for (const [name, keys] of Object.entries({
  "one class's trees after another's, pausing after every tree": {
    regression: { type: 'OneVsRest', classifier: { type: 'GBTClassifier', maxIter: 2, maxDepth: 2 } },
  },
  'clusters that are tuned and judged in two scans each': {
    regression: { type: 'KMeans' },
    tuning: { type: 'TrainValidationSplit', grid: { 'KMeans.k': [2, 3] } },
  },
})) {
  test(`the state machine gives the bytes of threads for ${name}`, async () => {
    const job = scratch.put('other.json', churn(keys));
    const sim = deploy(keys.tuning ? 'clusters' : 'classes', { files: 3, rows: 200_000, job }, 0);
    const { output, cause } = await sim.run();
    assert.equal(cause, undefined);
    assert.ok(output.metrics[keys.tuning ? 'silhouette' : 'areaUnderROC'] > 0.5);
    assert.equal(
      await sim.currentModel(),
      await fitOnThreads(await loadJob(job), await sim.host.openData(await sim.host.listData())),
    );
  });
}

test(`${RUNS} runs under faults each end in the bytes that threads give, or in a clear error`, async (t) => {
  const [fired, s3Faults, trials] = [new Map(), new Map(), []];
  s3.fault = (call) => s3Faults.get(call.bucket)?.(call);
  // Every trial ends before one fails the test. Otherwise the rest would retry for ever against a closed server.
  const settled = (seed) => trial(seed, fired, s3Faults).catch((failure) => ({ failure }));
  for await (const one of inOrder(SEEDS, 50, settled)) trials.push(one);
  for (const { failure } of trials) assert.ifError(failure);

  const executions = trials.flatMap((one) => one.executions);
  const succeeded = trials.filter((one) => one.succeeded).length;
  t.diagnostic(`${succeeded} succeeded. Faults: ${[...fired].join('; ')}`);
  assert.equal(new Set(expected.values()).size, 2 * SHAPES.length);
  assert.deepEqual([...fired.keys()].sort(), [...KINDS].sort());
  assert.ok(succeeded >= 0.9 * RUNS, `${succeeded} succeeded`);
  assert.ok(executions.some(({ error }) => error === 'FILE_CHANGED'));
  assert.ok(executions.some(({ output }) => output?.passes > 1));
  assert.equal(new Set(executions.flatMap(({ modes }) => [...modes])).size, 2);
});
