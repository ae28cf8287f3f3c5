// Preloaded into a timed process. As it exits, it reports its peak memory, threads included, and how long its main thread was busy.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

function report() {
  const serialSeconds = (performance.now() - performance.nodeTiming.idleTime) / 1000;
  writeSync(3, JSON.stringify({ peakBytes: process.resourceUsage().maxRSS * 1024, serialSeconds }));
}

if (isMainThread) process.on('exit', report);
