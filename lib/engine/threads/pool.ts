import { Worker } from 'node:worker_threads';
import { EngineError, messageOf, ParamError, reviveError } from '../../core/errors.js';
import type { Shard } from '../../io/sources/index.js';
import type { Pass } from '../passes/pass.js';
import { abridge, type WorkerReply, type WorkerTask } from './messages.js';

interface TaskRequest extends WorkerTask {
  settle(outcome: unknown): void;
}

interface Thread {
  readonly worker: Worker;
  /** The pass that the worker holds, which need not be sent again. */
  pass?: Pass;
  /** The shards that it has mapped, whose rows it may have kept. */
  readonly seen: WeakSet<Shard>;
  request?: TaskRequest;
  idle?: NodeJS.Timeout;
}

/** An idle worker outlives the gap between two passes or actions, and then gives its memory back. */
const IDLE_MS = 10_000;

/** Threads that are started when there is work, and keep the process alive only while they have some. */
export class WorkerPool {
  private readonly threads = new Set<Thread>();
  private readonly queue = new Set<TaskRequest>();

  constructor(
    private readonly size: number,
    private readonly cacheBytes: number,
  ) {}

  run<Result>(task: WorkerTask, stop: AbortSignal): Promise<Result> {
    return new Promise((resolve, reject) => {
      const cancel = (): void => {
        this.queue.delete(request);
        request.settle(new EngineError('CANCELLED', 'Cancelled.'));
        // After the other tasks that this signal stops have left the queue, so that none of them starts a thread.
        for (const thread of this.threads) if (thread.request === request) queueMicrotask(() => this.terminate(thread));
      };
      const request: TaskRequest = {
        ...task,
        settle(outcome) {
          stop.removeEventListener('abort', cancel);
          if (outcome instanceof Error) reject(outcome);
          else resolve(outcome as Result);
        },
      };
      stop.addEventListener('abort', cancel);
      this.queue.add(request);
      if (stop.aborted) cancel();
      this.dispatch();
    });
  }

  private dispatch(): void {
    for (let next = this.match(); next; next = this.match()) {
      const { thread, request } = next;
      this.queue.delete(request);
      const { pass = thread.pass, shard, file } = request;
      if (shard) thread.seen.add(shard);
      try {
        thread.worker.postMessage({
          pass: pass && pass !== thread.pass ? abridge(pass, thread.pass) : undefined,
          shard,
          file,
        } satisfies WorkerTask);
      } catch (error) {
        request.settle(
          new ParamError('INVALID_PARAM', `A stage holds something that is not plain data: ${messageOf(error)}`),
        );
        continue;
      }
      Object.assign(thread, { request, pass });
      clearTimeout(thread.idle);
      thread.worker.ref();
    }
  }

  /** An idle worker and its next task: if it can be, one whose rows it has kept, and otherwise the oldest. */
  private match(): { thread: Thread; request: TaskRequest } | undefined {
    const idle = [...this.threads].filter((thread) => !thread.request);
    for (const request of this.queue) {
      const thread = request.pass?.replay && idle.find(({ seen }) => seen.has(request.shard as Shard));
      if (thread) return { thread, request };
    }
    const [request] = this.queue;
    const thread = request && (idle[0] ?? this.spawn());
    return thread && { thread, request };
  }

  private spawn(): Thread | undefined {
    if (this.threads.size >= this.size) return undefined;
    // Imported, not run as a file: a worker inherits Node's flags, and --input-type refuses a file.
    const source = `import ${JSON.stringify(new URL('./worker.js', import.meta.url).href)};`;
    const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(source)}`), {
      workerData: this.cacheBytes / this.size,
    });
    const thread: Thread = { worker, seen: new WeakSet() };
    worker.on('message', (reply: WorkerReply) => {
      const { request } = thread;
      this.markIdle(thread);
      request?.settle('error' in reply ? reviveError(reply.error) : reply.result);
      this.dispatch();
    });
    worker.on('error', (error: NodeJS.ErrnoException) =>
      this.onDeath(thread, messageOf(error), error.code === 'ERR_WORKER_OUT_OF_MEMORY'),
    );
    worker.on('exit', (code) => this.onDeath(thread, `it exited with code ${code}`));
    this.threads.add(thread);
    this.markIdle(thread);
    return thread;
  }

  private markIdle(thread: Thread): void {
    thread.request = undefined;
    thread.worker.unref();
    thread.idle = setTimeout(() => this.terminate(thread), IDLE_MS).unref();
  }

  private onDeath(thread: Thread, cause: string, isOutOfMemory = false): void {
    const advice = isOutOfMemory ? " Use fewer workers, or raise Node's --max-old-space-size." : '';
    thread.request?.settle(
      new EngineError('WORKER_DIED', `A worker thread died before it finished its shard: ${cause}.${advice}`),
    );
    this.terminate(thread);
  }

  private terminate(thread: Thread): void {
    if (!this.threads.delete(thread)) return;
    thread.request = undefined;
    clearTimeout(thread.idle);
    void thread.worker.terminate();
    this.dispatch();
  }
}
