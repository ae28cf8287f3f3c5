import { reduceRound } from '../lib/cloud/run-steps.js';
import type { Mapped } from '../lib/cloud/statuses.js';
import { lambdaHost } from './host.js';
import { logged } from './log.js';

export const handler = logged('reduce', (mapped: Mapped) => reduceRound(mapped, lambdaHost()));
