import { didYouMean } from '../../diagnostics/suggest.ts';
import { PathParser } from '../../json/path/parser.ts';
import type { Operand, Step } from '../../json/path/steps.ts';
import { JsonNumber, scalarFromText } from '../../json/value.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { TextCursor } from '../../platform/text-cursor.ts';
import type { Expression } from '../expression.ts';
import { lookups, lookupTerm, payloadTerm, variableTerm, withSteps, xpathTerm } from './access.ts';
import { functions } from './functions.ts';
import { operators } from './operators.ts';
import { asBoolean, asInteger, asJson, numberOrText, type Term, textOf, type Value, whole } from './values.ts';

const NAME = /[\p{L}\p{N}_][\p{L}\p{N}_-]*/uy;
const WORD_AHEAD = /(?!(?:true|false|null)\b)[a-zA-Z]/y;
const ROOTS = ['payload', 'vars', 'headers', 'params', 'props', 'properties', 'configs'];

/** Loosest first. Logic is looser still, and groups to the right. */
const LEVELS = [/[=!<>]=|[<>]/y, /[+-]/y, /[*/%]/y];

export class ExpressionParser {
  readsPayload = false;
  readonly #cursor: TextCursor;
  readonly #paths: PathParser<Message>;
  readonly #compileXPath: (source: string) => Expression;

  constructor(source: string, compileXPath: (source: string) => Expression) {
    this.#cursor = new TextCursor(source, (reason) => new Error(`${reason} in the expression \${${source}}`));
    this.#compileXPath = compileXPath;
    this.#paths = new PathParser(this.#cursor, {
      name: NAME,
      subscript: () => this.#subscript(),
      operand: () => this.#filterOperand(),
    });
  }

  parse(): Term {
    const term = this.#conditional();
    this.#cursor.expectEnd();
    return term;
  }

  #conditional(): Term {
    const condition = this.#logic();
    if (!this.#cursor.take('?')) return condition;
    const then = this.#conditional();
    this.#cursor.expect(':');
    const otherwise = this.#conditional();
    return (message) => (asBoolean(condition(message)) ? then(message) : otherwise(message));
  }

  #logic(): Term {
    const left = this.#level(0);
    const symbol = this.#cursor.token(/&&|\|\||(?:and|or)\b/y)?.[0];
    return symbol ? binary(symbol, left, this.#logic()) : left;
  }

  #level(level: number): Term {
    const symbols = LEVELS[level];
    if (!symbols) return this.#factor();
    let term = this.#level(level + 1);
    for (let found = this.#cursor.token(symbols); found; found = this.#cursor.token(symbols)) {
      term = binary(found[0], term, this.#level(level + 1));
    }
    return term;
  }

  #factor(): Term {
    const cursor = this.#cursor;
    const literal = cursor.token(/-?\d+(?:\.\d+)?/y)?.[0];
    if (literal) return constant(numberOrText(literal));
    const text = cursor.quoted();
    if (text !== undefined) return constant(text);
    if (cursor.take('-')) return binary('-', constant(whole(0)), this.#factor());
    if (cursor.take('[')) {
      const items = cursor.list(']', () => this.#conditional());
      return (message) => items.map((item) => asJson(item(message)));
    }
    if (!cursor.take('(')) return this.#named(cursor.take('$') ? 'payload' : this.#name('a value'));
    const term = this.#conditional();
    cursor.expect(')');
    return term;
  }

  #name(what: string): string {
    return this.#cursor.token(NAME)?.[0] ?? this.#cursor.expected(what);
  }

  #named(word: string): Term {
    if (word === 'true' || word === 'false' || word === 'null') return constant(scalarFromText(word));
    if (this.#cursor.take('(')) return withSteps(this.#call(word), this.#paths.steps());
    if (!ROOTS.includes(word)) this.#unknown(`"${word}" is not known`, word, ROOTS);
    if (word === 'vars') return variableTerm(this.#key(), this.#paths.steps());
    if (word === 'payload') {
      this.readsPayload = true;
      return payloadTerm(this.#paths.steps());
    }
    const origin = lookups.has(word) ? word : `${word === 'properties' ? 'props' : word}.${this.#key()}`;
    if (!lookups.has(origin)) this.#unknown(`"${origin}" is not known`, origin, lookups.keys());
    // A template's argument may be an expression that reads the payload when it is used.
    if (origin === 'params.functionParams') this.readsPayload = true;
    let name = this.#key();
    while (this.#cursor.match(/\.(?!\[)/y)) name += `.${this.#name('a name')}`;
    return lookupTerm(origin, name);
  }

  /** `.name`, `."name"` or `["name"]`. */
  #key(): string {
    const cursor = this.#cursor;
    const hasDot = cursor.take('.');
    if (!cursor.take('['))
      return hasDot ? (cursor.quoted() ?? this.#name('a name')) : cursor.expected('"." and a name');
    const key = cursor.quoted() ?? cursor.expected('a quoted name');
    cursor.expect(']');
    return key;
  }

  #call(name: string): Term {
    const cursor = this.#cursor;
    const terms = cursor.list(')', () => this.#conditional());
    if (name === 'registry' && cursor.take('.property(')) terms.push(...cursor.list(')', () => this.#conditional()));
    if (name === 'exists') return existsTerm(this.#counted(name, terms, 1, 1)[0]!);
    if (name === 'xpath') {
      const [path, variable] = this.#counted(name, terms, 1, 2);
      this.readsPayload ||=
        !variable && (typeof path!.constant !== 'string' || this.#compileXPath(path!.constant).readsPayload);
      return xpathTerm(path!, variable, this.#compileXPath);
    }
    if (name === 'hashicorp-vault')
      cursor.fail('hashicorp-vault() is not supported; keep the secret in [secrets] and use wso2-vault()');
    const [fewest, most, body] =
      functions.get(name) ?? this.#unknown(`there is no function ${name}()`, name, functions.keys());
    this.#counted(name, terms, fewest, most);
    return (message) => {
      const values = terms.map((term) => term(message));
      if (values.includes(null)) throw new Error(`an argument of ${name}() is null`);
      return body(values, message);
    };
  }

  #counted(name: string, terms: Term[], fewest: number, most: number): Term[] {
    if (terms.length >= fewest && terms.length <= most) return terms;
    const wanted = fewest === most ? String(most) : `${fewest} or ${most}`;
    return this.#cursor.fail(`${name}() takes ${wanted} argument${wanted === '1' ? '' : 's'}, not ${terms.length},`);
  }

  #unknown(reason: string, word: string, known: Iterable<string>): never {
    const hint = didYouMean(word, known);
    return this.#cursor.fail(hint ? `${reason} (${hint})` : reason);
  }

  #subscript(): Step<Message> {
    const cursor = this.#cursor;
    const first = cursor.sees(/:/y) ? undefined : this.#conditional();
    if (!first || cursor.sees(/:/y)) {
      cursor.expect(':');
      const last = cursor.sees(/\]/y) ? undefined : this.#conditional();
      const bound = (term: Term | undefined, message: Message): number | undefined => term && asInteger(term(message));
      const resolve = (message: Message): Step<Message> => ({
        kind: 'slice',
        from: bound(first, message),
        to: bound(last, message),
      });
      return { kind: 'computed', isDefinite: false, resolve };
    }
    const terms = [first];
    while (cursor.take(',')) terms.push(this.#conditional());
    if (terms.every((term) => term.constant !== undefined)) return stepOf(terms.map((term) => term.constant!));
    const resolve = (message: Message): Step<Message> => stepOf(terms.map((term) => term(message)));
    return { kind: 'computed', isDefinite: terms.length === 1, resolve };
  }

  /** Evaluated once for a whole filter, and as a value: it can never become part of the filter's text. */
  #filterOperand(): Operand<Message> | undefined {
    if (!this.#cursor.sees(WORD_AHEAD)) return undefined;
    const term = this.#level(1);
    const results = new WeakMap<object, Value>();
    return (_, scope) => {
      if (!results.has(scope)) results.set(scope, term(scope.context));
      return asJson(results.get(scope)!);
    };
  }
}

function constant(value: Value): Term {
  return Object.assign(() => value, { constant: value });
}

function binary(symbol: string, left: Term, right: Term): Term {
  const operate = operators[symbol]!;
  return (message) => operate(left(message), right(message));
}

function stepOf(values: readonly Value[]): Step<Message> {
  const arePositions = values.every((value) => value instanceof JsonNumber);
  return arePositions
    ? { kind: 'positions', positions: values.map(asInteger) }
    : { kind: 'keys', keys: values.map(textOf) };
}

function existsTerm(term: Term): Term {
  return (message) => {
    try {
      return term(message) !== null;
    } catch (error) {
      if (error instanceof Fault) throw error;
      return false;
    }
  };
}
