/** What the state machine sends to each step of a run, and the status that it gets back. */
import type { Publication } from '../jobs/registry/registry.js';
import type { Notice, RunSummary } from './run-summary.js';
import type { Retried } from './usage.js';
import type { MapTask, Round } from './workspace.js';

/** The plan function's event. */
export interface Start extends Retried {
  /** The execution's name. */
  readonly execution: string;
  /** The execution's input. With `force`, it fits even if nothing has changed. */
  readonly input?: { readonly trigger?: string; readonly force?: boolean };
}

/** Run `tasks`, or those in the file `items`, and then give this status, with or without them, to the reduce function. */
export interface Mapping {
  readonly status: 'inline' | 'distributed';
  readonly round: Round;
  readonly step: number;
  readonly tasks?: readonly MapTask[];
  readonly items?: { readonly bucket: string; readonly key: string };
  /** The most tasks to run at once. */
  readonly concurrency: number;
  /** What `shardfit run --wait` prints for this round. */
  readonly doing: string;
}

/** The reduce function's event. */
export interface Mapped extends Pick<Mapping, 'round' | 'step'>, Retried {
  /** How often each of the round's tasks was retried. */
  readonly taskRetries?: readonly number[];
}

/** The publish function's event. */
export interface Fitted {
  readonly status: 'fitted';
  readonly build: string;
  readonly run: string;
}

/**
 * The execution's output. A run is `superseded` if one on later data was published first. A `notice` goes to the topic
 * before the execution succeeds.
 */
export type Ended =
  | { readonly status: 'unchanged' | 'no data'; readonly version?: string; readonly message: string }
  | ({ readonly status: Publication['status']; readonly model: string; readonly notice?: Notice } & RunSummary);

/** In the form in which Step Functions reports the errors that it catches. */
export interface Failed {
  readonly status: 'failed';
  readonly error: { readonly Error: string; readonly Cause: string };
}

export type Status = Mapping | Fitted | Ended | Failed;
