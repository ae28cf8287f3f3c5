import type { ShardRunner } from '../engine/passes/prepared-pass.js';
import type { Listing, openUnlessText } from '../io/sources/files.js';
import type { Snapshot } from '../io/sources/index.js';
import type { TextData } from '../io/sources/text.js';
import type { Store } from '../io/storage/index.js';

/** One deployed pipeline, as the construct describes it to its functions, in the variable `SHARDFIT_SITE`. */
export interface Site {
  readonly name: string;
  /** `s3://bucket`: the place of `models/` and `runs/`. */
  readonly place: string;
  /** `s3://bucket/prefix/`: the training data. */
  readonly data: string;
  /** `s3://bucket/key`: the job file. */
  readonly job: string;
  /** A round of more tasks than this goes to a Distributed Map. */
  readonly maxInlineTasks: number;
  /** The most map tasks to run at once. */
  readonly maxConcurrency: number;
}

/** What a caller needs to find a pipeline. The construct gives it as a stack output. */
export interface Deployment extends Pick<Site, 'name' | 'place' | 'data'> {
  readonly build: string;
  readonly mapFunction: string;
  readonly stateMachine: string;
  /** The prefixes beside `data` that the map function may read. */
  readonly readable?: readonly string[];
}

/** The description that marks such an output. */
export const DEPLOYMENT_OUTPUT = 'shardfit pipeline';

/** What is under `runs/` is deleted after this long. */
export const RUN_FILE_DAYS = 30;

/** Work is shared only within a period so short that none of it can expire between being found and being read. */
export function periodOf(startedAt: Date): number {
  return Math.floor(startedAt.getTime() / ((RUN_FILE_DAYS / 2) * 86_400_000));
}

/** All that a step of a run takes from its surroundings. */
export interface Host {
  readonly site: Site;
  readonly store: Store;
  readonly memoryGb: number;
  now(): Date;
  listData(): Promise<Listing>;
  openData(listing: Listing, options: Parameters<typeof openUnlessText>[1]): Promise<Snapshot | TextData>;
  /** How many functions the account may run at once, if it will say. */
  accountConcurrency?(): Promise<number | undefined>;
  /** Where a function with several cores maps a block of shards. */
  readonly threads?: ShardRunner;
  /** How many partials one task merges. A power of two. */
  readonly fanIn: number;
  /** How often a long reduce step saves its progress, and when it hands over to another call. */
  readonly longStepSeconds?: { readonly save: number; readonly pause: number };
}

/** The folder of one pipeline's plans and partials. */
export function workFolder({ place, name }: Pick<Site, 'place' | 'name'>): string {
  return `${place}/runs/${name}`;
}
