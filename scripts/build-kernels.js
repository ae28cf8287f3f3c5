// Compiles kernels/ to WebAssembly and embeds it in a module, so that every bundle carries it with no file to find.
import { readdirSync, statSync, writeFileSync } from 'node:fs';

const SHARED = ['--enable', 'threads', '--sharedMemory', '--maximumMemory', '65536'];
const MODULES = [
  { entry: 'kernels/index.ts', target: 'lib/ml/numerics/kernels.generated.ts', name: 'KERNELS_BASE64' },
  { entry: 'kernels/decoder.ts', target: 'lib/io/parquet/decoder.generated.ts', name: 'DECODER_BASE64' },
  { entry: 'kernels/encoder.ts', target: 'lib/io/sinks/parquet/encoder.generated.ts', name: 'ENCODER_BASE64' },
  { entry: 'kernels/rows.ts', target: 'lib/core/columns/rows.generated.ts', name: 'ROWS_BASE64' },
  { entry: 'kernels/csv/index.ts', target: 'lib/io/csv/kernel.generated.ts', name: 'CSV_BASE64' },
  { entry: 'kernels/terms.ts', target: 'lib/ml/text/terms.generated.ts', name: 'TERMS_BASE64' },
  { entry: 'kernels/trees/index.ts', target: 'lib/ml/trees/kernels.generated.ts', name: 'TREES_BASE64', more: SHARED },
];
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = [
  ...readdirSync('kernels', { recursive: true }).map((name) => `kernels/${name}`),
  'scripts/build-kernels.js',
];

for (const { entry, target, name, more = [] } of MODULES) {
  if (sources.every((path) => changedAt(path) <= changedAt(target))) continue;
  const { default: asc } = await import('assemblyscript/asc');
  const flags =
    '-O3 --converge --noAssert --enable simd --runtime stub --importMemory --noExportMemory --disableWarning 112'.split(
      ' ',
    );
  let binary;
  const { error } = await asc.main([entry, '--outFile', 'kernels.wasm', ...flags, ...more], {
    stderr: process.stderr,
    writeFile(_, contents) {
      binary = contents;
    },
  });
  if (error) throw error;
  writeFileSync(target, `export const ${name}: string =\n  '${Buffer.from(binary).toString('base64')}';\n`);
}
