import type { DataType } from '../columns/schema.js';
import { ExpressionError, LimitError } from '../errors.js';
import { describeValue, didYouMean, quote } from '../wording.js';
import type { Ast, CastTarget, Scalar, Step } from './ast.js';
import { pointAt, syntaxError, type Token, tokenize } from './lexer.js';
import { INTERVAL_UNITS, numberLiteral, TYPE_NAMES } from './literals.js';
import { parseDate, parseTimestamp } from './parse-values.js';

const MAX_DEPTH = 100;
/** From the loosest to the tightest. */
const OPERATORS = [['|'], ['^'], ['&'], ['+', '-', '||'], ['*', '/', '%', 'div']];
const COMPARISONS = ['=', '==', '!=', '<>', '<', '<=', '>', '>=', '<=>'];
const PREDICATES = ['in', 'between', 'like', 'ilike', 'rlike', 'regexp'];
/** Words that cannot stand for a column without backquotes. */
export const RESERVED = ['and', 'or', 'not', 'case', 'when', 'then', 'else', 'null', 'true', 'false'];

export function parse(text: string): Ast {
  if (typeof text !== 'string') {
    throw new ExpressionError('SQL_SYNTAX', `An expression is SQL text, such as "x + 1", not ${describeValue(text)}.`);
  }
  const parser = new Parser(text);
  const ast = parser.expression();
  if (parser.peek().kind !== 'end') parser.fail('an operator or the end');
  return ast;
}

function call(name: string, at: number, args: Ast[]): Ast {
  return { kind: 'call', at, name, args };
}

function literal(type: DataType, at: number, value: Scalar | null): Ast {
  return { kind: 'literal', at, type: { type }, value };
}

/** Recursive descent, with a method for each level of precedence. */
class Parser {
  readonly #text: string;
  readonly #tokens: Token[];
  #next = 0;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
    this.#tokens = tokenize(text);
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#next + ahead, this.#tokens.length - 1)];
  }

  fail(wanted: string, hint = ''): never {
    const { kind, text, at } = this.peek();
    throw syntaxError(
      this.#text,
      at,
      `Expected ${wanted} but found ${kind === 'end' ? 'the end' : quote(text)}.${hint}`,
    );
  }

  expression(): Ast {
    return this.#nested(() => this.#joined('or', () => this.#joined('and', () => this.#negation())));
  }

  #take(): Token {
    return this.#tokens[this.#next++];
  }

  #accept(...keys: string[]): Token | undefined {
    return keys.includes(this.peek().key) ? this.#take() : undefined;
  }

  #expect(key: string): void {
    if (!this.#accept(key)) this.fail(quote(key.toUpperCase()));
  }

  #deepen(): void {
    if (++this.#depth <= MAX_DEPTH) return;
    const problem = `An expression may nest ${MAX_DEPTH} levels deep at most. Split it over several columns.`;
    throw new LimitError('LIMIT_EXCEEDED', problem + pointAt(this.#text, this.peek().at));
  }

  #nested(read: () => Ast): Ast {
    const depth = this.#depth;
    this.#deepen();
    const ast = read();
    this.#depth = depth;
    return ast;
  }

  #separated(key: string, read: () => Ast): Ast[] {
    const items = [read()];
    while (this.#accept(key)) items.push(read());
    return items;
  }

  #joined(key: string, read: () => Ast): Ast {
    const items = this.#separated(key, read);
    return items.length > 1 ? call(key, items[0].at, items) : items[0];
  }

  #negation(): Ast {
    const not = this.#accept('not', '!');
    return not ? call('not', not.at, [this.#nested(() => this.#negation())]) : this.#predicate();
  }

  #predicate(): Ast {
    const left = this.#comparison();
    const is = this.#accept('is');
    const not = this.#accept('not');
    const token = is ?? this.#accept(...PREDICATES);
    if (!token) return not ? this.fail('IN, BETWEEN or LIKE') : left;
    const { key, at } = token;
    const ast = is ? this.#is(left, at) : call(key === 'regexp' ? 'rlike' : key, at, [left, ...this.#operandsOf(key)]);
    return not ? call('not', at, [ast]) : ast;
  }

  #is(left: Ast, at: number): Ast {
    if (this.#accept('null', 'unknown')) return call('isnull', at, [left]);
    if (['true', 'false'].includes(this.peek().key)) return call('<=>', at, [left, this.#primary()]);
    if (!this.#accept('distinct')) this.fail('NULL, TRUE, FALSE or DISTINCT FROM');
    this.#expect('from');
    return call('not', at, [call('<=>', at, [left, this.#comparison()])]);
  }

  #operandsOf(predicate: string): Ast[] {
    if (predicate === 'in') {
      this.#expect('(');
      return this.#closed(this.#separated(',', () => this.expression()));
    }
    const first = this.#comparison();
    if (predicate === 'between') this.#expect('and');
    else if (!this.#accept('escape')) return [first];
    return [first, this.#comparison()];
  }

  #comparison(): Ast {
    const depth = this.#depth;
    let left = this.#chain(0);
    while (COMPARISONS.includes(this.peek().key)) {
      const { key, at } = this.#take();
      this.#deepen();
      left = call(key === '==' ? '=' : key === '<>' ? '!=' : key, at, [left, this.#chain(0)]);
    }
    this.#depth = depth;
    return left;
  }

  #chain(level: number): Ast {
    if (level === OPERATORS.length) return this.#unary();
    const first = this.#chain(level + 1);
    const steps: Step[] = [];
    while (OPERATORS[level].includes(this.peek().key)) {
      const { key, at } = this.#take();
      steps.push({ at, operator: key, operand: this.#chain(level + 1) });
    }
    return steps.length > 0 ? { kind: 'chain', at: first.at, first, steps } : first;
  }

  #unary(): Ast {
    // A minus is part of the number after it, so that -2147483648 is an int.
    const sign = this.peek(1).kind === 'number' ? this.#accept('+', '~') : this.#accept('+', '~', '-');
    if (sign) {
      const name = sign.key === '-' ? 'negative' : sign.key === '+' ? 'positive' : '~';
      return call(name, sign.at, [this.#nested(() => this.#unary())]);
    }
    const depth = this.#depth;
    let operand = this.#primary();
    while (this.peek().key === '::') {
      this.#deepen();
      operand = { kind: 'cast', at: this.#take().at, operand, to: this.#type(), lenient: false };
    }
    this.#depth = depth;
    return operand;
  }

  #primary(): Ast {
    const { kind, key, at } = this.peek();
    const after = this.peek(1);
    if (kind === 'number' || key === '-') {
      const text = (this.#accept('-') ? '-' : '') + this.#take().text;
      const number = numberLiteral(text);
      if (!number) throw syntaxError(this.#text, at, `The number ${quote(text)} is out of range for its type.`);
      return { kind: 'literal', at, ...number };
    }
    if (kind === 'string') {
      let text = '';
      while (this.peek().kind === 'string') text += this.#take().text;
      return literal('string', at, text);
    }
    if (this.#accept('(')) return this.#closed(this.expression());
    if (this.#accept('null')) return literal('null', at, null);
    if (this.#accept('true', 'false')) return literal('boolean', at, key === 'true' ? 1 : 0);
    if (this.#accept('case')) return this.#case(at);
    if (after.kind === 'string' && this.#accept('date', 'timestamp')) {
      const value = (key === 'date' ? parseDate : parseTimestamp)(after.text) ?? this.fail(`a valid ${key}`);
      this.#take();
      return literal(key as DataType, at, value);
    }
    const amount = after.key === '-' && INTERVAL_UNITS.has(this.peek(3).key.replace(/s$/, ''));
    if ((amount || after.kind === 'string' || after.kind === 'number') && this.#accept('interval'))
      return this.#interval(at);
    if (RESERVED.includes(key) || (kind !== 'word' && kind !== 'name'))
      this.fail('a value', key === '&' ? ' Join conditions with AND.' : '');
    let { text: name, end } = this.#take();
    if (kind === 'word' && this.#accept('(')) return this.#closed(this.#call(key, at));
    while (this.#accept('.')) {
      if (!['word', 'name'].includes(this.peek().kind)) this.fail('a name');
      const part = this.#take();
      [name, end] = [`${name}.${part.text}`, part.end];
    }
    return { kind: 'column', at, end, name };
  }

  #closed<T>(inside: T): T {
    this.#expect(')');
    return inside;
  }

  #case(at: number): Ast {
    const searched = this.peek().key === 'when';
    const args = searched ? [] : [this.expression()];
    this.#expect('when');
    do {
      args.push(this.expression());
      this.#expect('then');
      args.push(this.expression());
    } while (this.#accept('when'));
    if (this.#accept('else')) args.push(this.expression());
    this.#expect('end');
    return call(searched ? 'case when' : 'case of', at, args);
  }

  #call(name: string, at: number): Ast {
    if (name === 'cast' || name === 'try_cast') {
      const operand = this.expression();
      this.#expect('as');
      return { kind: 'cast', at, operand, to: this.#type(), lenient: name !== 'cast' };
    }
    if (name === 'extract') {
      if (this.peek().kind !== 'word') this.fail('a field such as YEAR');
      const field = literal('string', at, this.#take().text);
      this.#expect('from');
      return call('date_part', at, [field, this.expression()]);
    }
    const args = this.peek().key === ')' ? [] : this.#separated(',', () => this.expression());
    if (name.startsWith('substr') && args.length === 1 && this.#accept('from')) {
      args.push(...this.#separated('for', () => this.expression()));
    }
    return call(name, at, args);
  }

  #type(): CastTarget {
    const { key, at } = this.peek();
    const target = TYPE_NAMES.get(key) ?? this.fail('a type', didYouMean(key, TYPE_NAMES.keys()));
    this.#take();
    if ((target.type !== 'decimal' && !key.endsWith('char')) || !this.#accept('(')) return target;
    const digits = (): number => (/^\d+$/.test(this.peek().text) ? Number(this.#take().text) : this.fail('a number'));
    const [precision, scale] = this.#closed([digits(), this.#accept(',') ? digits() : 0]);
    if (target.type !== 'decimal') return target;
    if (precision >= 1 && precision <= 38 && scale <= precision) return { type: 'decimal', precision, scale };
    throw syntaxError(this.#text, at, 'A decimal has a precision from 1 to 38, and a scale no larger than that.');
  }

  /** `INTERVAL 3 DAYS`, `INTERVAL '3' DAY` or `INTERVAL '3 days'`. */
  #interval(at: number): Ast {
    let text = (this.#accept('-') ? '-' : '') + this.#take().text;
    if (!/[a-z]/i.test(text) && this.peek().kind === 'word') text += ` ${this.#take().text}`;
    const [, count, name = ''] = /^([+-]?\d{1,9}) +([a-z]+?)s?$/.exec(text.trim().toLowerCase()) ?? [];
    const [months, micros] = INTERVAL_UNITS.get(name)?.map((size) => size * Number(count)) ?? [];
    if (Number.isSafeInteger(micros))
      return { kind: 'interval', at, months, micros, wholeDays: micros % 86_400e6 === 0 && !/^(h|mi|s)/.test(name) };
    throw syntaxError(
      this.#text,
      at,
      'An interval is one whole number and a unit from YEAR to SECOND, such as INTERVAL 3 DAYS.',
    );
  }
}
