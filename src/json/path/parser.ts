import { didYouMean } from '../../diagnostics/suggest.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import type { TextCursor } from '../../platform/text-cursor.ts';
import { JsonNumber, type JsonValue, scalarFromText } from '../value.ts';
import { jsonText } from '../writer.ts';
import { pathFunctions } from './functions.ts';
import { filterOperators } from './operators.ts';
import type { Operand, Step, Test } from './steps.ts';
import { isDefinite, readSteps } from './walk.ts';

/** How a language that embeds paths, such as `${…}`, departs from plain JSONPath. */
export interface PathDialect<C> {
  /** A key after a dot. */
  readonly name: RegExp;
  /** Reads what stands between `[` and `]` when that is not plain JSONPath. */
  subscript?(): Step<C>;
  /** Reads an operand of a filter, ahead of the plain kinds; undefined leaves it to them. */
  operand?(): Operand<C> | undefined;
}

const NAME_IN_FILTER = /[^\s.[\]()<>=!~&|,]+/y;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const OPERATOR = /[=!]==?|[<>]=?|=~|(?!and\b|or\b)[a-z]+/iy;

export class PathParser<C> {
  readonly #cursor: TextCursor;
  readonly #dialect: PathDialect<C>;

  constructor(cursor: TextCursor, dialect: PathDialect<C>) {
    this.#cursor = cursor;
    this.#dialect = dialect;
  }

  /** Reads the steps after `$`, and stops at the first thing that is none. */
  steps(name: RegExp = this.#dialect.name): Step<C>[] {
    const cursor = this.#cursor;
    const steps: Step<C>[] = [];
    for (;;) {
      const dots = cursor.match(/\.\.?/y)?.[0];
      if (dots === '..') steps.push({ kind: 'scan' });
      if (cursor.match(/\[/y)) steps.push(this.#bracket());
      else if (dots) steps.push(this.named(name));
      else return steps;
    }
  }

  /** A key, a wildcard or a function, as written after a dot. */
  named(pattern: RegExp): Step<C> {
    const cursor = this.#cursor;
    if (cursor.match(/\*/y)) return { kind: 'wildcard' };
    const name = cursor.match(pattern)?.[0] ?? cursor.expected('a key');
    if (!cursor.match(/\(/y)) return { kind: 'keys', keys: [name] };
    const hint = didYouMean(name, pathFunctions.keys());
    const apply = pathFunctions.get(name) ?? cursor.fail(`there is no function ${name}()${hint ? ` (${hint})` : ''}`);
    return { kind: 'function', apply, parameters: cursor.list(')', () => this.#operand()) };
  }

  #bracket(): Step<C> {
    const step = this.#subscript();
    this.#cursor.expect(']');
    return step;
  }

  #subscript(): Step<C> {
    const cursor = this.#cursor;
    if (cursor.take('*')) return { kind: 'wildcard' };
    if (cursor.take('?')) return { kind: 'filter', test: this.#any() };
    const slice = cursor.token(/(-?\d+)?\s*:\s*(-?\d+)?(?=\s*\])/y);
    if (slice) return { kind: 'slice', from: optionalNumber(slice[1]), to: optionalNumber(slice[2]) };
    const positions = cursor.token(/-?\d+(?:\s*,\s*-?\d+)*(?=\s*\])/y);
    if (positions) return { kind: 'positions', positions: positions[0].split(',').map(Number) };
    if (this.#dialect.subscript) return this.#dialect.subscript();
    const keys: string[] = [];
    do
      keys.push(cursor.quoted() ?? cursor.expected('a quoted key, a position, a slice, "*" or a filter, and then "]"'));
    while (cursor.take(','));
    return { kind: 'keys', keys };
  }

  #any(): Test<C> {
    const left = this.#all();
    if (!this.#cursor.token(/\|\||or\b/y)) return left;
    const right = this.#any();
    return (current, scope) => left(current, scope) || right(current, scope);
  }

  #all(): Test<C> {
    const left = this.#single();
    if (!this.#cursor.token(/&&|and\b/y)) return left;
    const right = this.#all();
    return (current, scope) => left(current, scope) && right(current, scope);
  }

  #single(): Test<C> {
    const cursor = this.#cursor;
    if (cursor.take('!')) {
      const test = this.#single();
      return (current, scope) => !test(current, scope);
    }
    if (!cursor.take('(')) return this.#comparison();
    const test = this.#any();
    cursor.expect(')');
    return test;
  }

  #comparison(): Test<C> {
    const cursor = this.#cursor;
    const isPath = cursor.sees(/[@$]/y);
    const left = this.#operand();
    const symbol = cursor.token(OPERATOR)?.[0].toLowerCase();
    // A path alone asks whether it exists, even if what it holds is false or null.
    if (!symbol)
      return (current, scope) => (isPath ? left(current, scope) !== undefined : left(current, scope) === true);
    if (symbol === '=~') return this.#patternTest(left);
    const operator = filterOperators.get(symbol) ?? cursor.fail(`there is no operator "${symbol}"`);
    const right = this.#operand();
    return (current, scope) => operator(left(current, scope), right(current, scope));
  }

  #patternTest(left: Operand<C>): Test<C> {
    const found = this.#cursor.token(/\/((?:[^/\\]|\\.)*)\/([dimsuxU]*)/sy) ?? this.#cursor.expected('a /pattern/');
    const pattern = compileJavaRegex(found[2] ? `(?${found[2]})${found[1]}` : found[1]!);
    const matches = (value: JsonValue | undefined): boolean =>
      value !== undefined && value !== null && !(value instanceof Map) && pattern.matches(jsonText(value));
    return (current, scope) => [left(current, scope)].flat().some(matches);
  }

  #operand(): Operand<C> {
    const embedded = this.#dialect.operand?.();
    if (embedded) return embedded;
    const origin = this.#cursor.token(/[@$]/y)?.[0];
    if (origin) return this.#pathOperand(origin === '$');
    if (this.#cursor.take('[')) {
      const items = this.#cursor.list(']', () => this.#operand());
      return (current, scope) => items.map((item) => item(current, scope) ?? null);
    }
    const value = this.#literal();
    return () => value;
  }

  #pathOperand(fromRoot: boolean): Operand<C> {
    const steps = this.steps(NAME_IN_FILTER);
    if (fromRoot) {
      // The same for every item, so a filter stays linear.
      const results = new WeakMap<object, JsonValue | undefined>();
      return (_, scope) => {
        if (!results.has(scope)) results.set(scope, readSteps(steps, scope.root, scope));
        return results.get(scope);
      };
    }
    const [only] = steps;
    if (steps.length === 1 && only?.kind === 'keys' && only.keys.length === 1) {
      return (current) => (current instanceof Map ? current.get(only.keys[0]!) : undefined);
    }
    const definite = isDefinite(steps);
    return (current, scope) => {
      const value = readSteps(steps, current, scope);
      return !definite && Array.isArray(value) && value.length === 0 ? undefined : value;
    };
  }

  #literal(): JsonValue {
    const cursor = this.#cursor;
    if (cursor.take('[')) return cursor.list(']', () => this.#literal());
    if (cursor.take('{')) return new Map(cursor.list('}', () => this.#literalMember()));
    const number = cursor.token(NUMBER);
    if (number) return new JsonNumber(number[0]);
    const word = cursor.token(/(?:true|false|null)\b/y);
    return word ? scalarFromText(word[0]) : (cursor.quoted() ?? cursor.expected('a path or a value'));
  }

  #literalMember(): [string, JsonValue] {
    const key = this.#cursor.quoted() ?? this.#cursor.expected('a quoted key');
    this.#cursor.expect(':');
    return [key, this.#literal()];
  }
}

function optionalNumber(digits: string | undefined): number | undefined {
  return digits === undefined ? undefined : Number(digits);
}
