import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { read } from '../../dist/index.js';
import { commandIn } from './support.js';

const root = mkdtempSync(join(tmpdir(), 'convert-test-'));
after(() => rmSync(root, { recursive: true }));
const shardfit = commandIn(root);

test('a file that threads share gives the bytes that it gives when it is read from end to end', async () => {
  const rows = 540_000;
  // Each note has a line that would pass for a row, if a part began inside the quotes.
  const lines = Array.from({ length: rows }, (_, id) => `${id},"\r\n1,a"${id % 1e5 ? '' : '\r\nid,note'}\r\n`);
  const text = `\ufeffid,note\r\n${lines.join('')}0.5,last`;
  writeFileSync(join(root, 'a.csv'), text);
  writeFileSync(join(root, 'a.csv.gz'), gzipSync(text, { level: 1 }));
  const runs = await Promise.all([
    shardfit('convert --data a.csv --out shared --workers 2'),
    shardfit('convert --data a.csv.gz --out whole --workers 1'),
  ]);
  for (const { stderr } of runs) assert.match(stderr, /6 repeats of the header.*540,001 rows in 2 files/s);
  for (const name of readdirSync(join(root, 'whole'))) {
    assert.ok(readFileSync(join(root, 'shared', name)).equals(readFileSync(join(root, 'whole', name))));
  }
  const written = read.parquet(join(root, 'shared'));
  assert.deepEqual(await written.filter("id % 131072 = 0 OR note != '\\n1,a'").collect(), [
    ...[0, 1, 2, 3, 4].map((group) => ({ id: 131_072 * group, note: '\n1,a' })),
    { id: 0.5, note: 'last' },
  ]);
});
