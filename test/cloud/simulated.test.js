// The trigger and the limits, on a store in memory. Each file stands for a shard of ten ids.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { watchModel } from '../../lib/cloud/model-watch.js';
import { READ_AT_ONCE } from '../../lib/cloud/partials.js';
import { FAN_IN, MAX_SHARDS } from '../../lib/cloud/workspace.js';
import { FileError } from '../../lib/core/errors.js';
import { isIgnored } from '../../lib/io/sources/listing.js';
import { loadJob } from '../../lib/jobs/job/parse.js';
import { memoryStore } from './memory-store.js';
import { Simulator, STEPS } from './simulator.js';
import { StatesError } from './state-machine.js';
import { fitOnThreads, scratch } from './support.js';

const DATA = 's3://bucket/data/';
const indexer = (inputCol, outputCol) => ({ type: 'StringIndexer', inputCol, outputCol });
const JOB = { columns: { c0: 'id % 3' }, split: { test: 0 }, stages: [indexer('c0', 'c1')] };
let jobs = 0;

function deploy({ job = JOB, shards } = {}) {
  const store = memoryStore();
  const site = {
    name: 'job',
    place: 's3://bucket',
    data: DATA,
    job: scratch.put(`${jobs++}.json`, job),
  };
  const listData = async () => {
    const files = (await store.list(DATA)).map((entry) => ({ entry, key: entry.path.slice(DATA.length) }));
    if (files.length === 0) throw new FileError('NO_DATA_FILES', `There are no data files in ${DATA}.`);
    return files.filter(({ key }) => !isIgnored(key));
  };
  const openData = async (files) => ({
    schema: [{ name: 'id', type: 'long' }],
    shards: Array.from({ length: shards ?? files.length }, (_, at) => ({ kind: 'range', start: 10 * at, rows: 10 })),
  });
  const sim = new Simulator({ site, store, listData, openData, fanIn: FAN_IN });
  sim.put = (name) => store.write(DATA + name, Buffer.from(name));
  sim.upload = (name) => sim.put(name).then(() => sim.announce(`data/${name}`));
  sim.remove = (name) => store.files.delete(DATA + name) && sim.announce(`data/${name}`);
  /** Has the schedule fire an hour from now, with this event id, and waits for what it starts. */
  sim.schedule = async (scheduled) => {
    await sim.pass(3600);
    sim.send({ scheduled });
    await sim.pass();
  };
  sim.story = () =>
    sim.executions.map(
      ({ input, output, error }) => `${input.trigger} ${error ?? output.rows?.train ?? output.status}`,
    );
  return sim;
}

describe('the trigger', () => {
  for (const quietSeconds of [60, 2000]) {
    test(`a burst gives one run, ${quietSeconds} s after its last upload`, async () => {
      const sim = Object.assign(deploy(), { quietSeconds });
      for (let at = 0; at < 30; at++) {
        await sim.pass(50);
        await sim.upload(`${at}`);
        sim.announce(`data/${at}`, 3000 * sim.random());
      }
      const last = sim.clock.ms;
      await sim.pass();
      assert.deepEqual(sim.story(), ['upload 300']);
      assert.equal(sim.executions[0].startedAt - last, 1000 * quietSeconds);
    });
  }

  test('uploads and ticks during a run give exactly one more, after it', async () => {
    const sim = Object.assign(deploy(), { seconds: () => 600 });
    for (const name of 'abcde') {
      await sim.upload(name);
      await sim.pass(200);
      sim.send({ scheduled: name });
    }
    await sim.pass();
    assert.match(sim.story().join(), /^upload 10,(upload|schedule) 50$/);
    assert.ok(sim.executions[1].startedAt >= sim.executions[0].endsAt);
  });

  test('deletions count, and with no data left the run fails clearly and the model stays', async () => {
    const sim = deploy();
    await Promise.all([sim.upload('a'), sim.upload('b')]);
    for (const name of 'ba') await sim.pass().then(() => sim.remove(name));
    const model = await sim.currentModel();
    await sim.pass();
    assert.deepEqual(sim.story(), ['upload 20', 'upload 10', 'upload NO_DATA_FILES']);
    assert.match(sim.notices[0], /no data files in s3:\/\/bucket\/data\//);
    assert.equal(await sim.currentModel(), model);
  });

  test('data that comes back to an earlier state is fitted again', async () => {
    const sim = deploy();
    for (const change of [() => sim.upload('a'), () => sim.upload('b'), () => sim.remove('b')]) {
      await change();
      await sim.pass();
    }
    assert.deepEqual(sim.story(), ['upload 10', 'upload 20', 'upload 10']);
  });

  test('own writes, markers and temporary files wake nothing, but an encoded partition does', async () => {
    const sim = deploy();
    await sim.put('_day=1/a');
    for (const key of [
      'models/job/current.json',
      'runs/job/trigger.json',
      'data/_SUCCESS',
      'data/_temporary/0/a',
      'data/a.tmp',
    ])
      sim.announce(key);
    await sim.pass();
    assert.deepEqual([sim.story(), sim.host.store.files.size], [[], 1]);
    sim.announce('data/_day%3D1/a');
    await sim.pass();
    assert.deepEqual(sim.story(), ['upload 10']);
  });

  test('triggers that race, and die before they have sent a timer, still start one run', async () => {
    const sim = deploy();
    const { deliver } = sim;
    let deaths = 2;
    const death = () => Promise.reject(Object.assign(new Error('killed'), { code: 'STORAGE_FAILED' }));
    sim.deliver = (bodies, host) =>
      deaths-- > 0
        ? deliver(bodies, { ...host, sendTimer: death, start: death })
        : Promise.all([deliver(bodies, host), deliver(bodies, host)]);
    await sim.upload('a');
    await sim.pass();
    assert.deepEqual(sim.story(), ['upload 10']);
  });

  test('a scheduled run fits only if the data or the job has changed, and a doubled tick starts nothing', async () => {
    const sim = deploy();
    await sim.put('a');
    await sim.schedule('1');
    const before = sim.host.store.files.size;
    for (const id of '22') await sim.schedule(id);
    assert.equal(sim.host.store.files.size, before);
    assert.match(sim.executions[1].output.message, /nothing was fitted/);
    sim.host.site.job = scratch.put('changed.json', { ...JOB, filter: 'id < 5' });
    await sim.schedule('3');
    assert.deepEqual(sim.story(), ['schedule 10', 'schedule unchanged', 'schedule 5']);
  });

  test('ticks that fall during a run make one run after it', async () => {
    const sim = Object.assign(deploy(), { seconds: () => 600 });
    await sim.put('a');
    for (let at = 0; at < 20; at++) sim.send({ scheduled: `${at}` }, 61 * at);
    await sim.pass();
    assert.deepEqual(sim.story(), ['schedule 10', 'schedule unchanged']);
  });

  test('after a deploy, an upload that sent no event is fitted, once, and no data is no failure', async () => {
    const sim = deploy();
    sim.send({ deployed: true });
    await sim.pass();
    assert.deepEqual(sim.story(), []);
    sim.send({ deployed: true });
    await sim.pass(300);
    await sim.put('a');
    await sim.pass();
    assert.deepEqual(sim.story(), ['upload 10']);
    sim.send({ deployed: true });
    await sim.pass();
    assert.deepEqual(sim.story(), ['upload 10']);
  });

  test('a deploy has data that is already there fitted, and then a changed job', async () => {
    const sim = deploy();
    await sim.put('a');
    for (const job of [JOB, { ...JOB, filter: 'id < 5' }]) {
      sim.host.site.job = scratch.put(`${jobs++}.json`, job);
      const deployedAt = sim.clock.ms;
      sim.send({ deployed: true });
      await sim.pass();
      assert.equal(sim.executions.at(-1).startedAt - deployedAt, 1000 * sim.quietSeconds);
    }
    assert.deepEqual(sim.story(), ['deploy 10', 'deploy 5']);
  });

  test("an empty stack's schedule ends quietly, until there has been data", async () => {
    const sim = deploy();
    await sim.schedule('1');
    assert.deepEqual(sim.notices, []);
    await sim.put('a');
    await sim.schedule('2');
    sim.host.store.files.delete(`${DATA}a`);
    await sim.schedule('3');
    assert.deepEqual(sim.story(), ['schedule no data', 'schedule 10', 'schedule NO_DATA_FILES']);
  });

  test('each change of the model in use is told once, by hand too, and a check reports its age', async () => {
    const sim = deploy();
    const [told, ages] = [[], []];
    const host = {
      ...sim.host,
      now: () => new Date(sim.clock.ms),
      announce: (one) => told.push(one),
      reportAge: (hours) => ages.push(hours),
    };
    const hear = (message) => watchModel([JSON.stringify(message)], host);
    const moved = { detail: { object: { key: 'models/job/current.json' } } };
    await hear({ check: true });
    for (const name of 'ab') {
      await sim.upload(name).then(() => sim.pass());
      await hear(moved);
      await hear(moved);
    }
    const [first, second] = sim.executions.map(({ output }) => output.version);
    await sim.registry.promote('previous', new Date(sim.clock.ms));
    sim.clock.ms = sim.executions[0].startedAt + 1000 + 5 * 3_600_000;
    await hear({ check: true });
    assert.deepEqual(
      told.map(({ version, previous, byHand }) => [version, previous, byHand]),
      [
        [first, null, false],
        [second, first, false],
        [first, second, true],
      ],
    );
    assert.deepEqual([told[0].model, ages], [sim.registry.modelPath(first), [5]]);
  });

  test('an older run never replaces a newer model', async () => {
    const sim = deploy();
    await sim.put('a');
    sim.invoke = async (step, event, host) => {
      if (step === 'publish' && sim.executions.length === 1) {
        await Promise.all([sim.put('b'), sim.pass(1)]);
        await sim.run();
      }
      return STEPS[step](event, host);
    };
    assert.equal((await sim.run()).output.status, 'superseded');
    assert.equal((await sim.registry.current()).version, sim.executions[1].output.version);
  });
});

describe('limits', () => {
  test('over the cap, the run fails once, naming stage and column, and stores no model', async () => {
    const sim = deploy({ job: { ...JOB, columns: { c0: "concat('label-', id)" }, maxModelBytes: 2000 }, shards: 40 });
    await sim.put('a');
    const { error, cause } = await sim.run();
    assert.equal(error, 'MODEL_TOO_LARGE');
    assert.match(cause, /StringIndexer.*c0/s);
    assert.ok(sim.notices.length === 1 && sim.notices[0].includes(cause));
    assert.deepEqual(await sim.host.store.list('s3://bucket/models/'), []);
  });

  test('an error with no cause keeps its name, and reaches the topic', async () => {
    const sim = deploy();
    sim.invoke = () => Promise.reject(new StatesError('Lambda.Unknown'));
    assert.equal((await sim.run()).error, 'Lambda.Unknown');
    assert.match(sim.notices.join(), /^Lambda\.Unknown: No cause was given/);
  });

  test('functions that have been idle for weeks are waited for, each in its turn', async () => {
    for (const name of ['ResourceNotReadyException', 'AWSLambdaException']) {
      const sim = deploy();
      await sim.put('a');
      const readyAt = {};
      sim.invoke = (step, event, host) => {
        readyAt[step] ??= host.now().getTime() + 240_000;
        const isReady = host.now() >= readyAt[step];
        return isReady ? STEPS[step](event, host) : Promise.reject(new StatesError(`Lambda.${name}`, 'Pending.'));
      };
      assert.equal((await sim.run()).output?.status, 'published', name);
    }
  });

  for (const [maxInlineTasks, fault] of [
    [200, 'Sandbox.Timedout'],
    [200, 'Runtime.ExitError'],
    [0, 'Sandbox.Timedout'],
  ]) {
    test(`with ${maxInlineTasks} inline tasks, ${fault} is tried twice, and the notice says what to do`, async () => {
      const sim = deploy();
      Object.assign(sim.host.site, { maxInlineTasks });
      await sim.put('a');
      let tries = 0;
      sim.invoke = (step, event, host) =>
        step === 'map' && ++tries ? Promise.reject(new StatesError(fault, '')) : STEPS[step](event, host);
      await sim.run();
      assert.equal(tries, 2);
      assert.match(
        sim.notices.join(),
        /out of time or memory.*memorySize.*shardfit run --stack Test --pipeline flights/,
      );
    });
  }

  test('a notice that the topic refuses is kept, and the run still ends with its own error', async () => {
    const sim = Object.assign(deploy(), { topicRefuses: true });
    assert.equal((await sim.run()).error, 'NO_DATA_FILES');
    assert.match(sim.lostNotices.join(), /^NO_DATA_FILES: There are no data files/);
  });

  test('retries are counted, and paid for', async () => {
    const cloudOf = async (slots) => {
      const sim = Object.assign(deploy({ shards: 60 }), { slots });
      await sim.put('a');
      const { output, throttles } = await sim.run();
      assert.equal(output.cloud.retries, throttles);
      return output.cloud;
    };
    const [free, crowded] = [await cloudOf(1000), await cloudOf(2)];
    assert.ok(free.retries === 0 && crowded.retries > 0 && crowded.estimatedDollars > free.estimatedDollars);
  });

  test('too many shards are refused before any task', async () => {
    const sim = deploy({ shards: MAX_SHARDS + 1 });
    await sim.put('a');
    const { error, modes } = await sim.run();
    assert.deepEqual([error, modes.size], ['LIMIT_EXCEEDED', 0]);
  });

  test('10,000 shards: no call merges more than the fan-in, holds many partials, or moves many bytes', async (t) => {
    const sim = deploy({ shards: 10_000 });
    await sim.put('a');
    const { store } = sim.host;
    const most = { partials: 0, held: 0, requests: 0, bytes: 0 };
    let now;
    const meter = ([name, call]) => [
      name,
      async (path, ...rest) => {
        now.requests++;
        // While an early partial is late no later one can be merged, so all that are fetched meanwhile are held.
        if (name === 'read' && path.includes('/partials/') && ++now.partials === 2) {
          await tick();
          now.held = now.partials;
        }
        const result = await call(path, ...rest);
        now.bytes += (result?.bytes ?? rest[0])?.length ?? 0;
        return result;
      },
    ];
    const { files: _, ...calls } = store;
    sim.host.store = Object.fromEntries(Object.entries(calls).map(meter));
    sim.invoke = async (step, event, host) => {
      now = { partials: 0, held: 0, requests: 0, bytes: 0 };
      const reply = await STEPS[step](event, host);
      for (const key of Object.keys(most)) most[key] = Math.max(most[key], now[key]);
      return reply;
    };
    const { output, events, throttles } = await sim.run();
    t.diagnostic(JSON.stringify({ events, throttles, ...most }));
    // A task first looks for its own partial.
    assert.deepEqual([output.shards, output.rows.train, most.partials], [10_000, 100_000, FAN_IN + 1]);
    assert.ok(
      throttles > 0 &&
        most.held > 8 &&
        most.held <= READ_AT_ONCE + 2 &&
        most.requests <= FAN_IN + 10 &&
        most.bytes < 4e6,
    );
    const job = await loadJob(sim.host.site.job);
    assert.equal(await sim.currentModel(), await fitOnThreads(job, await sim.host.openData()));
  });

  test('100 rounds of 80 shards stay within the history on a new account, however long a task takes', async (t) => {
    // Each indexer reads the one before, so each takes a pass.
    const stages = Array.from({ length: 100 }, (_, at) => indexer(`c${at}`, `c${at + 1}`));
    const sim = deploy({ job: { ...JOB, stages }, shards: 80 });
    await sim.put('a');
    // To a task, its shards seem slow, so that they are not gathered into a few large blocks.
    let looks = 0;
    const now = () => new Date(2000 * looks++);
    sim.invoke = (step, event, host) => STEPS[step](event, step === 'map' ? { ...host, now } : host);
    for (const seconds of [2, 150]) {
      sim.seconds = (step) => (step === 'map' ? seconds : 1);
      const { output, error, events, modes, throttles } = await sim.run({ force: true });
      t.diagnostic(JSON.stringify({ seconds, events, throttles }));
      assert.deepEqual([error, output.passes, modes.size], [undefined, 100, 2]);
      assert.ok(throttles > 0);
    }
  });
});

test('a job with a window and a split by time gives the model that threads give', async () => {
  const job = {
    columns: { day: "date_add(DATE '2024-01-01', int(id))", label: 'sin(id)' },
    window: { column: 'day', days: 50 },
    split: { time: 'day' },
    stages: [
      { type: 'VectorAssembler', inputCols: ['id'], outputCol: 'features' },
      { type: 'BoostedTreesRegressor', minInstancesPerNode: 2, earlyStoppingRounds: 3, refit: true },
    ],
  };
  const sim = deploy({ job, shards: 8 });
  await sim.upload('a');
  await sim.pass();
  assert.deepEqual(sim.story(), ['upload 40']);
  const shards = Array.from({ length: 8 }, (_, at) => ({ kind: 'range', start: 10 * at, rows: 10 }));
  const snapshot = { schema: [{ name: 'id', type: 'long' }], shards };
  assert.equal(await sim.currentModel(), await fitOnThreads(await loadJob(scratch.put('timed.json', job)), snapshot));
});
