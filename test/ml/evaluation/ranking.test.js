import assert from 'node:assert/strict';
import { test } from 'node:test';
import { areas, EXACT_SCORES, mergeRankings, rank } from '../../../lib/ml/evaluation/ranking.js';
import { seeded } from '../../reference/tables.js';
import { assertNear } from '../cases/support.js';

const ROWS = 1_500_000;
const SHARDS = 6;

/** The rows are made from the highest score down, with no ties, so the exact areas need no sort. */
function exactAreas(labels) {
  let [hits, pairs, pr, before] = [0, 0, 0, labels[0]];
  for (let at = 0; at < ROWS; at++) {
    hits += labels[at];
    const precision = hits / (at + 1);
    if (labels[at]) pr += (before + precision) / 2;
    else pairs += hits;
    before = precision;
  }
  return { areaUnderROC: pairs / hits / (ROWS - hits), areaUnderPR: pr / hits };
}

for (const [name, scoreAt, chanceAt] of [
  ['scores crowded into a millionth', (share) => 0.5 + 1e-6 * share, (share) => share],
  ['scores over 200 orders of magnitude', (share) => 10 ** (200 * share - 200), (share) => share ** 3],
  ['positives that each nearly fill a pool', (share) => share, (share) => share ** 14],
  ['rare positives', (share) => share - 0.5, (share) => 1e-4 * share],
  ['rare positives at the very top', (share) => share, (share) => 0.5 * share ** 5000 + 1e-5],
]) {
  test(`${name}: both areas within 1e-6 of exact`, () => {
    const random = seeded(3);
    const labels = new Uint8Array(ROWS).map((_, at) => Number(random() < chanceAt(1 - at / ROWS)));
    const shards = Array.from({ length: SHARDS }, () => ({ scores: [], weights: [] }));
    for (let at = 0; at < ROWS; at++) {
      const { scores, weights } = shards[Math.floor(random() * SHARDS)];
      scores.push(scoreAt(1 - at / ROWS));
      weights.push(2 * labels[at] - 1);
    }
    const merged = shards
      .map(({ scores, weights }) => rank(new Float64Array(scores), new Float64Array(weights), scores.length))
      .reduce((a, b) => mergeRankings(a, b));
    assert.ok(merged.scores.length <= EXACT_SCORES);
    const ours = areas(merged);
    for (const [metric, exact] of Object.entries(exactAreas(labels))) assertNear(ours[metric], exact, 1e-6);
  });
}
