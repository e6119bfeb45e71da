import { didYouMean } from '../../../diagnostics/suggest.ts';
import { JsonNumber } from '../../../json/value.ts';
import { TextCursor } from '../../../platform/text-cursor.ts';
import { builtIns, loopBuiltIns, presenceBuiltIns } from './built-ins.ts';
import { bind, bindingOf, type Environment, type Evaluate, lookUp } from './environment.ts';
import { concatenate, memberOf, numbersOf, operators, type Range, sliceOf } from './operators.ts';
import {
  asBoolean,
  asCallable,
  asInteger,
  asString,
  isMissing,
  MissingValue,
  Moment,
  numberOf,
  type Value,
} from './values.ts';

/** What FreeMarker has and Myelin lacks, as against a mistake in the template. */
export class UnsupportedFeature extends Error {}

type Term = Evaluate & {
  variable?: string;
  isBracketed?: boolean;
  range?: (environment: Environment) => Range;
};

const NAME = /(?:[\p{L}_$@]|\\[-.:#])(?:[\p{L}\p{N}_$@]|\\[-.:#])*/uy;
const STARTS_VALUE = /(?!(?:as|gte?|lte?)\b|[\p{L}_]\w*\s*=(?!=))[\p{L}\p{N}_"'([{]|-\d|\.\p{L}/uy;
const ESCAPES: Readonly<Record<string, string>> = {
  n: '\n',
  r: '\r',
  t: '\t',
  b: '\b',
  f: '\f',
  l: '<',
  g: '>',
  a: '&',
};

/** FreeMarker takes `upperCase` for `upper_case`. */
export const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export class ExpressionReader {
  readonly #cursor: TextCursor;
  /** In a tag, outside brackets, `>` ends the tag. */
  #inTag = false;

  constructor(cursor: TextCursor) {
    this.#cursor = cursor;
  }

  name(): string {
    return (this.#cursor.token(NAME)?.[0] ?? this.#cursor.expected('a name')).replaceAll('\\', '');
  }

  /** An expression in a tag. */
  parameter(): Evaluate {
    return this.#within(true);
  }

  /** An expression that a bracket or brace will close. */
  enclosed(): Term {
    return this.#within(false);
  }

  #within(inTag: boolean): Term {
    const outer = this.#inTag;
    this.#inTag = inTag;
    const term = this.#logic(/\|\|/y, true, () => this.#logic(/&&|&amp;&amp;|\\and\b/y, false, () => this.#equality()));
    this.#inTag = outer;
    return term;
  }

  #logic(symbol: RegExp, settles: boolean, operand: () => Term): Term {
    const left = operand();
    if (!this.#cursor.token(symbol)) return left;
    const right = this.#logic(symbol, settles, operand);
    return (environment) => (asBoolean(left(environment)) === settles ? settles : asBoolean(right(environment)));
  }

  #equality(): Term {
    const relations = this.#inTag ? /<=?|&[lg]t;=?|[lg]te?\b/y : /[<>]=?|&[lg]t;=?|[lg]te?\b/y;
    return this.#binary(/[=!]?=/y, () => this.#binary(relations, () => this.#range()));
  }

  #binary(symbols: RegExp, operand: () => Term): Term {
    let term = operand();
    for (let found = this.#cursor.token(symbols); found; found = this.#cursor.token(symbols)) {
      const [left, right, operate] = [term, operand(), operators[found[0]]!];
      term = (environment) => operate(left(environment), right(environment), environment);
    }
    return term;
  }

  #range(): Term {
    const sum = (): Term => this.#binary(/[+-]/y, () => this.#binary(/[*%]|\/(?!>)/y, () => this.#unary()));
    const from = sum();
    const kind = this.#cursor.token(/\.\.([<!*]?)/y)?.[1];
    if (kind === undefined) return from;
    const to = this.#cursor.sees(STARTS_VALUE) ? sum() : undefined;
    const range = (environment: Environment): Range => ({
      from: asInteger(from(environment)),
      to: to && asInteger(to(environment)),
      kind,
    });
    return Object.assign((environment: Environment) => numbersOf(range(environment)), { range });
  }

  #unary(): Term {
    const symbol = this.#cursor.token(/[!+-]/y)?.[0];
    if (!symbol) return this.#postfixed();
    const operand = this.#unary();
    if (symbol === '!') return (environment) => !asBoolean(operand(environment));
    return (environment) => operators[symbol]!(numberOf(0), operand(environment), environment);
  }

  #postfixed(): Term {
    const cursor = this.#cursor;
    cursor.skipSpace();
    const start = cursor.at;
    let term = this.#primary();
    for (;;) {
      const [target, written] = [term, cursor.text.slice(start, cursor.at)];
      const symbol = cursor.token(/\?\??|!(?!=)|\.(?!\.)|[[(]/y)?.[0];
      if (!symbol) return required(term, written);
      if (symbol === '??') term = (environment) => !isMissing(optional(target, environment));
      else if (symbol === '!') term = this.#withDefault(target);
      else if (symbol === '?') term = this.#builtIn(target, written);
      else term = this.#access(symbol, required(target, written));
    }
  }

  #withDefault(target: Term): Term {
    const fallback: Term = this.#cursor.sees(STARTS_VALUE) ? this.#within(this.#inTag) : () => '';
    return (environment) => optional(target, environment) ?? fallback(environment);
  }

  #access(symbol: string, target: Term): Term {
    if (symbol === '(') {
      const args = this.#arguments();
      return (environment) => asCallable(target(environment))(...args.map((each) => each(environment)));
    }
    const name = symbol === '.' ? (this.#cursor.match(/\*\*?|@\*/y)?.[0] ?? this.name()) : undefined;
    const key: Term = name === undefined ? this.enclosed() : () => name;
    if (name === undefined) this.#cursor.expect(']');
    const { range } = key;
    if (range) return (environment) => sliceOf(target(environment), range(environment));
    return (environment) => memberOf(target(environment), key(environment), environment);
  }

  #arguments(): Term[] {
    return this.#cursor.list(')', () => {
      const parameter = this.#cursor.token(/\(?\s*(\w+)\s*\)?\s*-(?:>|&gt;)/y)?.[1];
      const body = this.enclosed();
      return parameter ? (environment) => (value) => body(bind(environment, parameter, value)) : body;
    });
  }

  #builtIn(target: Term, written: string): Term {
    const cursor = this.#cursor;
    const name = snakeCase(this.name());
    // `?string.computer`, `?string["0.0"]` and `?date.iso` name a format.
    const format = /^(?:string|date|time|datetime)$/.test(name) && cursor.match(/\.(\w+)|\[\s*(["'])(.*?)\2\s*\]/y);
    const args = format ? [(): Value => format[1] ?? format[3]] : cursor.match(/\(/y) ? this.#arguments() : undefined;
    const [ofLoop, ofPresence, value] = [loopBuiltIns.get(name), presenceBuiltIns.get(name), required(target, written)];
    if (name === 'then' && args?.length === 2)
      return (environment) => args[asBoolean(value(environment)) ? 0 : 1]!(environment);
    if (ofLoop) return (environment) => ofLoop(bindingOf(environment, target.variable ?? '') ?? notInLoop(written));
    const builtIn =
      ofPresence ?? builtIns.get(name) ?? this.#unsupported(`the built-in ?${name}`, didYouMean(name, builtIns.keys()));
    return (environment) =>
      builtIn(
        ofPresence ? optional(target, environment) : value(environment),
        args?.map((each) => each(environment)),
        environment,
      );
  }

  #unsupported(feature: string, hint?: string): never {
    throw new UnsupportedFeature(`${feature} is not supported${hint ? ` (${hint})` : ''}`);
  }

  #primary(): Term {
    const cursor = this.#cursor;
    const number = cursor.match(/\d+(?:\.\d+)?/y);
    if (number) return () => new JsonNumber(number[0]);
    const raw = cursor.match(/r"([^"]*)"|r'([^']*)'/y);
    if (raw) return () => raw[1] ?? raw[2];
    const quoted = cursor.match(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy);
    if (quoted) return this.#string(quoted[0].slice(1, -1));
    const bracket = cursor.match(/[([{]/y)?.[0];
    if (bracket) return this.#bracketed(bracket);
    if (cursor.match(/\.now\b/y)) return ({ run }) => new Moment(run.model.now(), 'datetime');
    if (cursor.match(/\./y)) this.#unsupported(`the special variable .${this.name()}`);
    const name = cursor.sees(NAME) ? this.name() : cursor.expected('a value');
    if (name === 'true' || name === 'false') return () => name === 'true';
    return Object.assign(variable(name), { variable: name });
  }

  #bracketed(bracket: string): Term {
    const cursor = this.#cursor;
    if (bracket === '[') {
      const items = cursor.list(']', () => this.enclosed());
      return (environment) => items.map((item) => item(environment));
    }
    if (bracket === '{') {
      const members = cursor.list('}', () => {
        const key = this.enclosed();
        cursor.expect(':');
        return [key, this.enclosed()] as const;
      });
      return (environment) => new Map(members.map(([key, value]) => [asString(key(environment)), value(environment)]));
    }
    const inner = this.enclosed();
    cursor.expect(')');
    return Object.assign((environment: Environment) => inner(environment), { isBracketed: true });
  }

  #string(written: string): Term {
    const text = written.replace(/\\(?:x([0-9a-fA-F]{1,4})|(.))/gs, (_, hex: string, letter: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
    );
    if (!written.includes('${')) return () => text;
    const inner = new TextCursor(text, (reason) => this.#cursor.fail(reason));
    const parts: Term[] = [];
    while (!inner.atEnd) {
      const literal = inner.match(/(?:(?!\$\{).)+/sy);
      if (!literal) inner.expect('${');
      parts.push(literal ? () => literal[0] : new ExpressionReader(inner).enclosed());
      if (!literal) inner.expect('}');
    }
    return (environment) =>
      concatenate(
        parts.map((part) => part(environment)),
        environment,
      );
  }
}

/** Beside a loop's `item`, older templates use `item_index` and `item_has_next`. */
function variable(name: string): Evaluate {
  const [, item, question] = /^(.+)_(index|has_next)$/.exec(name) ?? [];
  return (environment) => {
    const binding = item === undefined ? undefined : bindingOf(environment, item);
    return binding ? loopBuiltIns.get(question!)!(binding) : lookUp(environment, name);
  };
}

function required(term: Term, written: string): Term {
  return (environment) => {
    const value = term(environment);
    if (isMissing(value)) throw new MissingValue(`${written} is null or missing`);
    return value;
  };
}

/** Without brackets, only the last step may be missing. */
function optional(term: Term, environment: Environment): Value {
  try {
    return term(environment);
  } catch (error) {
    if (term.isBracketed && error instanceof MissingValue) return undefined;
    throw error;
  }
}

function notInLoop(written: string): never {
  throw new Error(`${written} is not the variable of a loop`);
}
