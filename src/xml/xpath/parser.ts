import { NC_NAME_PATTERN } from '../names.ts';
import {
  AXES,
  type Axis,
  type Name,
  type NodeTestSyntax,
  type Operator,
  type StepSyntax,
  type Syntax,
  XPathError,
} from './syntax.ts';

const NAME = new RegExp(`(${NC_NAME_PATTERN})(?::(${NC_NAME_PATTERN}|\\*))?`, 'uy');
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const SPACE = /[ \t\r\n]*/y;
const DEEPEST = 200;

/** From the loosest binding to the tightest. */
const LEVELS: readonly (readonly Operator[])[] = [
  ['or'],
  ['and'],
  ['=', '!='],
  ['<=', '<', '>=', '>'],
  ['+', '-'],
  ['*', 'div', 'mod'],
];
const NODE_TYPES = new Set(['node', 'text', 'comment', 'processing-instruction']);

function anyNode(axis: Axis): StepSyntax {
  return { axis, test: { kind: 'node' }, predicates: [] };
}

/** Reads XPath 1.0. Throws an XPathError that says what was expected, and where. */
export function parseXPath(source: string): Syntax {
  return new Parser(source).whole();
}

class Parser {
  readonly #source: string;
  #at = 0;
  #depth = 0;

  constructor(source: string) {
    this.#source = source;
  }

  whole(): Syntax {
    const syntax = this.#expression();
    if (this.#peek() !== '') this.#fail('an operator or the end');
    return syntax;
  }

  #expression(): Syntax {
    if (++this.#depth > DEEPEST) throw new XPathError('syntax', `the expression is nested more than ${DEEPEST} deep`);
    const syntax = this.#binary(0);
    this.#depth--;
    return syntax;
  }

  #binary(level: number): Syntax {
    const operators = LEVELS[level];
    if (operators === undefined) return this.#unary();
    let left = this.#binary(level + 1);
    for (;;) {
      const operator = operators.find((candidate) => this.#takeOperator(candidate));
      if (operator === undefined) return left;
      left = { kind: 'binary', operator, left, right: this.#binary(level + 1) };
    }
  }

  #unary(): Syntax {
    if (this.#take('-')) return { kind: 'negate', operand: this.#unary() };
    let left = this.#path();
    while (this.#take('|')) left = { kind: 'binary', operator: '|', left, right: this.#path() };
    return left;
  }

  #path(): Syntax {
    if (this.#peek() === '/') {
      if (this.#source[this.#at + 1] === '/') return { kind: 'path', from: 'root', steps: this.#moreSteps([]) };
      this.#at++;
      return { kind: 'path', from: 'root', steps: this.#startsStep() ? this.#moreSteps([this.#step()]) : [] };
    }
    const primary = this.#primary();
    if (primary === undefined) {
      if (!this.#startsStep()) this.#fail('an expression');
      return { kind: 'path', from: 'context', steps: this.#moreSteps([this.#step()]) };
    }
    const predicates = this.#predicates();
    const from: Syntax = predicates.length > 0 ? { kind: 'filter', source: primary, predicates } : primary;
    return this.#peek() === '/' ? { kind: 'path', from, steps: this.#moreSteps([]) } : from;
  }

  #startsStep(): boolean {
    const next = this.#peek();
    NAME.lastIndex = this.#at;
    return next === '.' || next === '@' || next === '*' || NAME.test(this.#source);
  }

  #moreSteps(steps: StepSyntax[]): StepSyntax[] {
    for (;;) {
      if (this.#take('//')) steps.push(anyNode('descendant-or-self'));
      else if (!this.#take('/')) return steps;
      steps.push(this.#step());
    }
  }

  #step(): StepSyntax {
    // XPath 1.0 has no predicate after "." or "..", but Synapse takes one.
    if (this.#take('..')) return { ...anyNode('parent'), predicates: this.#predicates() };
    if (this.#take('.')) return { ...anyNode('self'), predicates: this.#predicates() };
    return { axis: this.#axis(), test: this.#nodeTest(), predicates: this.#predicates() };
  }

  #axis(): Axis {
    if (this.#take('@')) return 'attribute';
    const start = this.#at;
    const name = this.#match(NAME)?.[0];
    const isAxis = name !== undefined && this.#take('::');
    const axis = AXES.find((candidate) => candidate === name);
    if (isAxis && axis) return axis;
    this.#at = start;
    return isAxis ? this.#fail('the name of an axis') : 'child';
  }

  #nodeTest(): NodeTestSyntax {
    if (this.#take('*')) return { kind: 'name', prefix: '', localName: '*' };
    const name = this.#name() ?? this.#fail('a name or "*"');
    if (name.prefix !== '' || !NODE_TYPES.has(name.localName) || !this.#take('(')) return { kind: 'name', ...name };
    const test: NodeTestSyntax =
      name.localName === 'processing-instruction'
        ? { kind: 'instruction', target: this.#literal() }
        : { kind: name.localName as 'node' | 'text' | 'comment' };
    this.#expect(')');
    return test;
  }

  #predicates(): Syntax[] {
    const predicates: Syntax[] = [];
    while (this.#take('[')) {
      predicates.push(this.#expression());
      this.#expect(']');
    }
    return predicates;
  }

  #primary(): Syntax | undefined {
    if (this.#take('$')) return { kind: 'variable', ...(this.#name() ?? this.#fail('the name of a variable')) };
    if (this.#take('(')) {
      const inner = this.#expression();
      this.#expect(')');
      return inner;
    }
    const value = this.#literal();
    if (value !== undefined) return { kind: 'string', value };
    const number = this.#match(NUMBER);
    return number ? { kind: 'number', value: Number(number[0]) } : this.#call();
  }

  #call(): Syntax | undefined {
    const start = this.#at;
    const name = this.#name();
    if (name === undefined || (name.prefix === '' && NODE_TYPES.has(name.localName)) || !this.#take('(')) {
      this.#at = start;
      return undefined;
    }
    const args: Syntax[] = [];
    if (this.#peek() !== ')') {
      do args.push(this.#expression());
      while (this.#take(','));
    }
    this.#expect(')');
    return { kind: 'call', ...name, args };
  }

  #literal(): string | undefined {
    const quote = this.#peek();
    if (quote !== '"' && quote !== "'") return undefined;
    const end = this.#source.indexOf(quote, this.#at + 1);
    if (end < 0) throw new XPathError('syntax', `the quote at character ${this.#at + 1} is never closed`);
    const value = this.#source.slice(this.#at + 1, end);
    this.#at = end + 1;
    return value;
  }

  #name(): Name | undefined {
    const match = this.#match(NAME);
    if (match === undefined) return undefined;
    return match[2] === undefined ? { prefix: '', localName: match[1]! } : { prefix: match[1]!, localName: match[2] };
  }

  #takeOperator(operator: Operator): boolean {
    const start = this.#at;
    if (!this.#take(operator)) return false;
    const runsOn = /^[a-z]/.test(operator) && /[A-Za-z_]/.test(this.#source[this.#at] ?? '');
    if (runsOn) this.#at = start;
    return !runsOn;
  }

  #peek(): string {
    SPACE.lastIndex = this.#at;
    SPACE.test(this.#source);
    this.#at = SPACE.lastIndex;
    return this.#source[this.#at] ?? '';
  }

  #match(pattern: RegExp): RegExpExecArray | undefined {
    this.#peek();
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#source);
    if (match) this.#at = pattern.lastIndex;
    return match ?? undefined;
  }

  #take(token: string): boolean {
    if (this.#peek() !== token[0] || !this.#source.startsWith(token, this.#at)) return false;
    this.#at += token.length;
    return true;
  }

  #expect(token: string): void {
    if (!this.#take(token)) this.#fail(`"${token}"`);
  }

  #fail(wanted: string): never {
    const found =
      this.#peek() === ''
        ? 'the expression ends'
        : `found ${JSON.stringify(this.#source.slice(this.#at, this.#at + 20))}`;
    throw new XPathError('syntax', `expected ${wanted} at character ${this.#at + 1}, but ${found}`);
  }
}
