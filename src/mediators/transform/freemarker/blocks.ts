import { bind, display, type Environment, type Evaluate } from './environment.ts';
import { snakeCase } from './expressions.ts';
import { operators } from './operators.ts';
import type { Pair, Token } from './tokens.ts';
import { areEqual, asBoolean, asHash, asSequence, asString, numberOf, type Value, Verbatim } from './values.ts';

/** How a block ended, if not by running out. */
type Signal = undefined | 'break' | 'continue' | { readonly result: Value };
export type Block = (environment: Environment) => Signal;

/** A tag with what follows it, up to the next tag of the same directive. */
export interface Section {
  readonly token: Token;
  readonly body: Block;
}

export function captured(body: Block, environment: Environment): string {
  const output = environment.run.model.newOutput();
  body({ ...environment, output });
  return output.text;
}

export function interpolation(value: Evaluate): Block {
  return (environment) => {
    const result = value(environment);
    if (result instanceof Verbatim) environment.output.literal(result.text);
    else environment.output.value(display(result, environment));
    return undefined;
  };
}

export function conditional(sections: readonly Section[]): Block {
  return (environment) =>
    sections.find(({ token: { values } }) => !values[0] || asBoolean(values[0](environment)))?.body(environment);
}

export function selection([head, ...cases]: readonly Section[]): Block {
  return (environment) => {
    const value = head!.token.values[0]!(environment);
    let at = cases.findIndex(({ token }) => token.values.some((candidate) => areEqual(value, candidate(environment))));
    if (at < 0) at = cases.findIndex(({ token }) => token.name === '#default');
    for (; cases[at]; at++) {
      const signal = cases[at]!.body(environment);
      if (signal) return signal === 'break' ? undefined : signal;
    }
    return undefined;
  };
}

/** `<#list>` and `<#items>`. */
export function listing([head, otherwise]: readonly Section[]): Block {
  const { token, body } = head!;
  const [name, valueName] = token.names;
  return (environment) => {
    const found = token.values[0] ? token.values[0](environment) : environment.listed;
    // The empty default of `x!` is also an empty sequence and an empty hash.
    const listed = found === '' ? [] : found;
    const items =
      found !== '' && (valueName || (!name && listed instanceof Map)) ? [...asHash(listed).keys()] : asSequence(listed);
    if (items.length === 0) return otherwise?.body(environment);
    if (!name) return body({ ...environment, listed });
    for (const [index, item] of items.entries()) {
      const hasNext = index < items.length - 1;
      const inner = bind(environment, name, item, index, hasNext);
      const signal = body(
        valueName ? bind(inner, valueName, asHash(listed).get(asString(item)), index, hasNext) : inner,
      );
      if (signal === 'break') break;
      if (signal && signal !== 'continue') return signal;
    }
    return undefined;
  };
}

export function attempt([tried, recovery]: readonly Section[]): Block {
  return (environment) => {
    let text: string;
    try {
      text = captured(tried!.body, environment);
    } catch {
      return recovery?.body(environment);
    }
    environment.output.literal(text);
    return undefined;
  };
}

export function compress(body: Block, isSingleLine: Evaluate = () => false): Block {
  return (environment) => {
    const lineBreak = isSingleLine(environment) === true ? ' ' : '\n';
    const text = captured(body, environment).trim();
    environment.output.literal(text.replace(/\s+/g, (space) => (/[\r\n]/.test(space) ? lineBreak : ' ')));
    return undefined;
  };
}

/** `body` is that of the form `<#assign name>…</#assign>`. */
export function assignment({ name: directive, pairs }: Token, body: Block | undefined): Block {
  return (environment) => {
    const variables = directive === '#local' ? environment.locals : environment.run.globals;
    if (!variables) throw new Error('<#local> is outside a macro or function');
    for (const { name, operator, value } of pairs) {
      const operand = body ? new Verbatim(captured(body, environment)) : value ? value(environment) : numberOf(1);
      const operate = operator === '=' ? undefined : operators[operator.charAt(0)];
      variables.set(name, operate ? operate(variables.get(name), operand, environment) : operand);
    }
    return undefined;
  };
}

/** `<#setting>` and `<#ftl>`. */
export function settings(pairs: readonly Pair[]): Block {
  return (environment) => {
    for (const pair of pairs) {
      const [name, value] = [snakeCase(pair.name), pair.value?.(environment)];
      if (name !== 'ns_prefixes') environment.run.settings[name] = asString(value);
      else for (const [prefix, uri] of asHash(value)) environment.run.prefixes.set(prefix, asString(uri));
    }
    return undefined;
  };
}
