/** Spark SQL expressions: parsed, typed against a schema, and evaluated a column at a time. */
import { type Ast, walk } from './ast.js';
import { RANDOM_FUNCTIONS } from './compile.js';
import { parse, RESERVED } from './parser.js';

export type { Ast } from './ast.js';
export { compileExpression } from './compile.js';
export { parse };

export function checkSyntax(text: string): void {
  parse(text);
}

export function isRandom(root: Ast): boolean {
  return [...walk(root)].some((ast) => ast.kind === 'call' && RANDOM_FUNCTIONS.includes(ast.name));
}

/** Whether the text has a `rand()` or `randn()` without a seed of its own. */
export function needsSeed(text: string): boolean {
  return [...walk(parse(text))].some(
    (ast) => ast.kind === 'call' && ast.args.length === 0 && RANDOM_FUNCTIONS.includes(ast.name),
  );
}

/** The names as written, each once. */
export function referencedColumns(text: string): string[] {
  return [...new Set([...walk(parse(text))].flatMap((ast) => (ast.kind === 'column' ? [ast.name] : [])))];
}

/** A column's name as an expression: in backquotes only if it needs them. */
export function quoteName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !RESERVED.includes(name.toLowerCase())
    ? name
    : `\`${name.replaceAll('`', '``')}\``;
}
