// AssemblyScript: CSV as bytes. lib/io/csv/cell-block.ts lays out the memory, and says what the results mean.
// All may read and write up to 64 bytes past the ends they are given.

export { codeCells } from './codes';
export { splitRows } from './rows';
export { readScalars, unshapeWord } from './scalars';
