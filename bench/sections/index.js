/**
 * In the order in which they run. A section is a file of this folder that exports:
 *
 * - `title`, and a `region` if it has a part of the page to itself
 * - `measure({ rowsOf, scale, tables, peers }, keep)`, which calls `keep(key, figures)` as each result arrives
 * - `report(kept)`, which gives Markdown
 * - `targets(kept)`, which gives rows made by `atLeast` and `atMost`, for the terminal only
 */
const NAMES = [
  'start-up', // The quick ones come first, so that a fault shows early.
  'scoring',
  'growth',
  'serial',
  'workers',
  'floor',
  'refusal',
  'race',
  'tuning',
  'trees',
  'best',
  'text',
  'clusters',
  'stack',
  'logs',
  'codecs',
  'csv',
];

export const SECTIONS = Object.fromEntries(
  await Promise.all(NAMES.map(async (name) => [name, await import(`./${name}.js`)])),
);
