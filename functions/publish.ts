import { publishRun } from '../lib/cloud/run-steps.js';
import type { Fitted } from '../lib/cloud/statuses.js';
import { lambdaHost } from './host.js';
import { logged, logMetrics } from './log.js';

export const handler = logged('publish', async (fitted: Fitted) => {
  const host = lambdaHost();
  const ended = await publishRun(fitted, host);
  if ('cloud' in ended && ended.cloud) {
    const { rows, seconds, passes, bytesRead, metrics, metricName = '', cloud, status, driftedColumns } = ended;
    logMetrics(host.site.name, {
      TrainingRows: rows.train,
      Seconds: seconds,
      Passes: passes,
      BytesRead: bytesRead,
      EstimatedDollars: cloud.estimatedDollars,
      HeldBack: status === 'held back' ? 1 : 0,
      DriftedColumns: driftedColumns,
      Uncompared: ended.compared ? 0 : 1,
      NoBetterThanBaseline: ended.beatsBaseline === false ? 1 : 0,
      CurrentModelDeclined: ended.declined ? 1 : 0,
      ...(metricName in metrics && { Score: metrics[metricName] }),
    });
  }
  return ended;
});
