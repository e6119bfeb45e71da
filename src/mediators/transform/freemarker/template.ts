import { errorText } from '../../../diagnostics/error-text.ts';
import { Fault } from '../../../message/fault.ts';
import { TextCursor } from '../../../platform/text-cursor.ts';
import * as blocks from './blocks.ts';
import { bind, DEFAULT_SETTINGS, display, type Environment, type Evaluate, type Model } from './environment.ts';
import { UnsupportedFeature } from './expressions.ts';
import { functionOf, macroCall } from './macros.ts';
import { readTokens, stripWhiteSpace, type Token } from './tokens.ts';

type Block = blocks.Block;
type Section = blocks.Section;

/** Throws an UnsupportedFeature or another Error, with the line. Running the result throws a Fault. */
export function compileTemplate(text: string): (model: Model) => string {
  return new Compiler(text).compile();
}

const PARTS: Readonly<Record<string, RegExp>> = {
  '#if': /^#else(?:if)?$/,
  '#list': /^#else$/,
  '#switch': /^#(?:case|default)$/,
  '#attempt': /^#recover$/,
};
const ENDS_BODY = /^\/|^#(?:else|elseif|case|default|recover)$/;
const nothing: Block = () => undefined;

class Compiler {
  readonly #cursor: TextCursor;
  readonly #definitions: Section[] = [];
  readonly #calls: Token[] = [];
  /** The `<#escape>` tags in force, innermost first. */
  #escapes: Token[] = [];
  #tokens: Token[] = [];
  #next = 0;

  constructor(text: string) {
    this.#cursor = new TextCursor(text, (reason, at) => new Error(this.#placed(reason, at)));
  }

  compile(): (model: Model) => string {
    try {
      this.#tokens = readTokens(this.#cursor);
    } catch (error) {
      throw error instanceof UnsupportedFeature
        ? new UnsupportedFeature(this.#placed(error.message, this.#cursor.at))
        : error;
    }
    stripWhiteSpace(this.#tokens);
    const body = this.#body();
    const stray = this.#tokens[this.#next];
    if (stray) this.#cursor.fail(`<${stray.name}> is out of place`, stray.at);
    for (const call of this.#calls) this.#macro(call);
    const functions = this.#definitions.filter(({ token }) => token.name === '#function');
    return (model) => {
      const run = { model, globals: new Map(), settings: { ...DEFAULT_SETTINGS }, prefixes: new Map() };
      const environment: Environment = { run, output: model.newOutput() };
      for (const each of functions) run.globals.set(each.token.names[0], functionOf(each, environment));
      body(environment);
      return environment.output.text;
    };
  }

  #placed(reason: string, at: number): string {
    return `${reason} at line ${this.#cursor.text.slice(0, at).split('\n').length} of the FreeMarker template`;
  }

  #body(): Block {
    const steps: [Block, Token][] = [];
    for (let token = this.#tokens[this.#next]; token && !ENDS_BODY.test(token.name); token = this.#tokens[this.#next]) {
      this.#next++;
      steps.push([this.#block(token), token]);
    }
    return (environment) => {
      for (const [block, token] of steps) {
        try {
          const signal = block(environment);
          if (signal) return signal;
        } catch (error) {
          throw error instanceof Fault ? error : new Fault(this.#placed(errorText(error), token.at));
        }
      }
      return undefined;
    };
  }

  /** The body of a directive, divided at tags such as `<#else>`, and its end tag. */
  #sections(head: Token): Section[] {
    const sections = [{ token: head, body: head.isEmpty ? nothing : this.#body() }];
    while (!head.isEmpty) {
      const token = this.#tokens[this.#next++];
      if (token?.name === `/${head.name}` || (token?.name === '/@' && head.name.startsWith('@'))) break;
      if (!token || !PARTS[head.name]?.test(token.name)) this.#cursor.fail(`<${head.name}> is not closed`, head.at);
      else sections.push({ token, body: this.#body() });
    }
    return sections;
  }

  #enclosed(head: Token): Block {
    return this.#sections(head)[0]!.body;
  }

  #block(token: Token): Block {
    const { name, text, values, pairs } = token;
    if (/^#(?:if|elseif|switch)$/.test(name) && values.length !== 1)
      this.#cursor.fail(`<${name}> takes one expression`, token.at);
    if (name.startsWith('@')) return this.#call(token);
    switch (name) {
      case 'text':
        return ({ output }) => void output.literal(text);
      case '${':
        return blocks.interpolation(this.#escapes.reduce(escaped, values[0]!));
      case '#if':
        return blocks.conditional(this.#sections(token));
      case '#switch':
        return blocks.selection(this.#sections(token));
      case '#list':
      case '#items':
        return blocks.listing(this.#sections(token));
      case '#sep':
        return this.#separator();
      case '#attempt':
        return blocks.attempt(this.#sections(token));
      case '#compress':
        return blocks.compress(this.#enclosed(token));
      case '#assign':
      case '#local':
      case '#global':
        return blocks.assignment(token, pairs[0]?.operator === '' ? this.#enclosed(token) : undefined);
      case '#setting':
      case '#ftl':
        return blocks.settings(pairs);
      case '#escape':
      case '#noescape':
        return this.#escaping(token);
      case '#macro':
      case '#function':
        this.#definitions.push({ token, body: this.#enclosed(token) });
        return nothing;
      default:
        return jump(token);
    }
  }

  /** Its end tag may be left out. */
  #separator(): Block {
    const body = this.#body();
    if (this.#tokens[this.#next]?.name === '/#sep') this.#next++;
    return (environment) => (environment.bindings?.hasNext ? body(environment) : undefined);
  }

  #escaping(token: Token): Block {
    const outer = this.#escapes;
    this.#escapes = token.name === '#escape' ? [token, ...outer] : outer.slice(1);
    const body = this.#enclosed(token);
    this.#escapes = outer;
    return body;
  }

  #call(token: Token): Block {
    const body = this.#enclosed(token);
    if (token.name === '@compress') return blocks.compress(body, token.pairs[0]?.value);
    this.#calls.push(token);
    return macroCall(token, body, () => this.#macro(token));
  }

  #macro({ name, at }: Token): Section {
    const found = this.#definitions.findLast(({ token }) => token.name === '#macro' && `@${token.names[0]}` === name);
    return found ?? this.#cursor.fail(`there is no macro <${name}>`, at);
  }
}

function escaped(value: Evaluate, { names, values }: Token): Evaluate {
  return (environment) => values[0]!(bind(environment, names[0]!, value(environment)));
}

/** The directives that have no body and write nothing of their own. */
function jump({ name, values }: Token): Block {
  const evaluated = (environment: Environment): ReturnType<Evaluate>[] => values.map((value) => value(environment));
  if (name === '#break' || name === '#continue') return () => (name === '#break' ? 'break' : 'continue');
  if (name === '#return') return (environment) => ({ result: evaluated(environment)[0] });
  if (name === '#nested') return (environment) => void environment.nested?.(evaluated(environment), environment.output);
  if (name !== '#stop') return nothing;
  return (environment) => {
    throw new Fault(display(evaluated(environment)[0] ?? 'The FreeMarker template stopped', environment));
  };
}
