/**
 * Decides when a run starts. S3's events come late, twice and out of order, so one is only a wake-up: what counts is
 * the listing, and how long it has stayed the same. Waiting is done by delayed messages to itself.
 *
 * It is safe to run twice, to race and to die at any point, since a batch that fails is delivered again.
 */
import { EngineError, isUserError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { isIgnored } from '../io/sources/listing.js';
import { splitS3Path } from '../io/storage/index.js';
import { digestOf, stampOf } from '../jobs/job/run-record.js';
import { isObject } from '../pipeline/contract/params.js';
import { parseObject } from './json.js';
import { type Host, workFolder } from './site.js';

/** The variable `SHARDFIT_TRIGGER`. */
export interface TriggerSettings {
  /** The queue of timers. */
  readonly queueUrl: string;
  readonly stateMachine: string;
  readonly quietSeconds: number;
}

export interface TriggerHost extends Pick<Host, 'site' | 'store' | 'now' | 'listData'> {
  readonly quietSeconds: number;
  sendTimer(timer: Timer, delaySeconds: number): Promise<void>;
  /** The names of the executions that are running. */
  running(): Promise<string[]>;
  /** When the latest execution began, in milliseconds, or 0. */
  lastStart(): Promise<number>;
  /** Tells whether the name was new. */
  start(name: string, input: { trigger: Cause }): Promise<boolean>;
}

type Cause = 'upload' | 'schedule' | 'deploy';

/** `watching` names the run that an observation would start. `catchUp` looks for uploads that sent no event. */
type Timer = { readonly watching: string } | { readonly catchUp: true } | Tick;

interface Tick {
  readonly scheduled: string;
  /** When it began to wait, in milliseconds. */
  readonly since: number;
}

interface Observation {
  /** Of the data and the job. */
  readonly digest: string;
  readonly seenAt: string;
  /** Whether it was a deploy that had it seen. */
  readonly deployed?: boolean;
}

type Decision = 'nothing' | 'settling' | 'waiting' | 'started' | 'already started';

const MAX_DELAY_SECONDS = 900;
/** A bucket's events begin about five minutes after they are turned on, so the first uploads may send none. */
const CATCH_UP_SECONDS = 600;
const POLL_SECONDS = 15;
const OBSERVE_ATTEMPTS = 10;
const DELTA_COMMIT = /^_delta_log\/\d+\.json$/;
const NO_DATA = digestOf('no data');

/** Takes the bodies of one batch of messages. */
export async function onMessages(
  bodies: readonly string[],
  host: TriggerHost,
): Promise<{ upload: Decision; schedule: Decision }> {
  const messages = bodies.map(parseObject);
  const ticks = messages.flatMap(({ scheduled, since }): Tick[] =>
    typeof scheduled === 'string'
      ? [{ scheduled, since: typeof since === 'number' ? since : host.now().getTime() }]
      : [],
  );
  if (messages.some(({ deployed }) => deployed)) await host.sendTimer({ catchUp: true }, CATCH_UP_SECONDS);
  // A deploy counts as an upload only if there is data, so that a new stack does not begin with a failed run.
  const isOfDeploy = ({ deployed, catchUp }: Record<string, unknown>): boolean => Boolean(deployed || catchUp);
  const hasData = messages.some(isOfDeploy) && (await digestOfData(host)) !== NO_DATA;
  const wakeUps = messages.filter((message) =>
    isOfDeploy(message)
      ? hasData
      : typeof message.scheduled !== 'string' && !message.check && concernsData(message, host),
  );
  const upload = wakeUps.length > 0 ? await onWakeUp(wakeUps, host) : 'nothing';
  const [latest] = ticks.sort((a, b) => b.since - a.since);
  return { upload, schedule: latest && upload !== 'started' ? await onTick(latest, host) : 'nothing' };
}

async function onWakeUp(messages: readonly Record<string, unknown>[], host: TriggerHost): Promise<Decision> {
  const stored = await readObservation(host);
  // A later change has an event and a timer of its own, so a burst does not leave a crowd of timers going round.
  const isOutdated = ({ watching }: Record<string, unknown>): boolean =>
    watching !== undefined && stored.seen !== undefined && watching !== runNameOf(stored.seen);
  if (messages.every(isOutdated)) return 'nothing';

  const seen = await observe(
    stored,
    messages.every(({ deployed }) => deployed),
    host,
  );
  const watching = runNameOf(seen);
  const left = host.quietSeconds - (host.now().getTime() - Date.parse(seen.seenAt)) / 1000;
  if (left > 0) {
    await host.sendTimer({ watching }, Math.min(MAX_DELAY_SECONDS, Math.ceil(left)));
    return 'settling';
  }
  // A run that began after the data was seen, such as a scheduled one, has read it.
  if ((await host.lastStart()) > Date.parse(seen.seenAt)) return 'already started';
  return startInTurn(watching, seen.deployed ? 'deploy' : 'upload', { watching }, host);
}

async function onTick(tick: Tick, host: TriggerHost): Promise<Decision> {
  // Any run that has begun since the tick does its work, so those that fall during a long run make one run in all.
  if ((await host.lastStart()) >= tick.since) return 'already started';
  return startInTurn(`schedule-${digestOf(tick.scheduled)}`, 'schedule', tick, host);
}

async function startInTurn(name: string, trigger: Cause, timer: Timer, host: TriggerHost): Promise<Decision> {
  const running = await host.running();
  if (running.includes(name)) return 'already started';
  if (running.length === 0) return (await host.start(name, { trigger })) ? 'started' : 'already started';
  await host.sendTimer(timer, Math.max(1, Math.min(POLL_SECONDS, Math.ceil(host.quietSeconds))));
  return 'waiting';
}

interface Stored {
  readonly seen?: Observation;
  readonly tag: string | null;
}

/** The stored observation is read before the listing is made, so an older listing can never replace a newer one. */
async function observe(first: Stored, deployed: boolean, host: TriggerHost): Promise<Observation> {
  for (let attempt = 0; attempt < OBSERVE_ATTEMPTS; attempt++) {
    const { seen, tag } = attempt === 0 ? first : await readObservation(host);
    // The job's address is a hash of its content.
    const digest = digestOf(await digestOfData(host), host.site.job);
    if (seen?.digest === digest) return seen;
    const fresh: Observation = { digest, seenAt: host.now().toISOString(), ...(deployed && { deployed }) };
    if (await host.store.writeIf(observationPath(host), Buffer.from(JSON.stringify(fresh)), tag)) return fresh;
  }
  throw new EngineError('STORAGE_FAILED', `${printable(observationPath(host))} kept changing while it was updated.`);
}

/** Data that is gone or forbidden is a state like any other: the run that it starts says what is wrong. */
async function digestOfData(host: TriggerHost): Promise<string> {
  try {
    return stampOf(await host.listData()).digest;
  } catch (error) {
    if (!isUserError(error)) throw error;
    return NO_DATA;
  }
}

async function readObservation(host: TriggerHost): Promise<Stored> {
  const found = await host.store.read(observationPath(host));
  if (!found) return { tag: null };
  const { digest, seenAt, deployed } = parseObject(new TextDecoder().decode(found.bytes));
  const isWhole = typeof digest === 'string' && typeof seenAt === 'string' && !Number.isNaN(Date.parse(seenAt));
  return { seen: isWhole ? { digest, seenAt, deployed: deployed === true } : undefined, tag: found.version };
}

function observationPath({ site }: TriggerHost): string {
  return `${workFolder(site)}/trigger.json`;
}

/** With the time, since data that comes back to an earlier state needs another run. */
function runNameOf({ digest, seenAt }: Observation): string {
  return `upload-${seenAt.replace(/\W/g, '')}-${digest.slice(0, 8)}`;
}

/** An event's key may or may not be URL-encoded, so it is passed over only if neither reading names data. */
function concernsData(message: Record<string, unknown>, { site }: TriggerHost): boolean {
  const { bucket, key } = objectIn(message);
  if (key === undefined) return true;
  const data = splitS3Path(site.data);
  if (bucket !== undefined && bucket !== data.bucket) return false;
  const counts = (name: string): boolean => !isIgnored(name) || DELTA_COMMIT.test(name);
  return [key, decoded(key)].some((name) => name.startsWith(data.key) && counts(name.slice(data.key.length)));
}

/** What one of S3's events is about. */
export function objectIn({ detail }: Record<string, unknown>): { bucket?: string; key?: string } {
  const textAt = (part: string, name: string): string | undefined => {
    const value = isObject(detail) && isObject(detail[part]) ? detail[part][name] : undefined;
    return typeof value === 'string' ? value : undefined;
  };
  return { bucket: textAt('bucket', 'name'), key: textAt('object', 'key') };
}

function decoded(key: string): string {
  try {
    return decodeURIComponent(key.replaceAll('+', ' '));
  } catch {
    return key;
  }
}
