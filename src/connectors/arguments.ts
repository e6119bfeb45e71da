import { errorText } from '../diagnostics/error-text.ts';
import type { Position } from '../diagnostics/problems.ts';
import { bracedExpression, type Scope } from '../engine/scope.ts';
import { parseChoice, parseInteger } from '../engine/spec/attributes.ts';
import { placeOf, type Source } from '../engine/spec/index.ts';
import type { DynamicText } from '../expression/expression.ts';
import type { Message } from '../message/message.ts';

interface Argument {
  readonly at: Position;
  /** Present when it is the same for every message. */
  readonly fixed?: string;
  readonly text: DynamicText;
}

export type Written = ReadonlyMap<string, Argument>;

/** A JSON object is in braces too, but no expression starts with a quoted name and a colon. */
const JSON_OBJECT = /^\s*("([^"\\]|\\.)*"\s*:|$)/;

export function compileArguments(fields: Readonly<Record<string, unknown>>, names: string[], scope: Scope): Written {
  const written = new Map<string, Argument>();
  for (const name of names) {
    const source = fields[name] as Source | undefined;
    if (!source) continue;
    const at = placeOf(source);
    const inner = bracedExpression(source);
    if (inner !== undefined && !JSON_OBJECT.test(inner)) {
      written.set(name, { at, text: scope.dynamicText(source) });
      continue;
    }
    const fixed = scope.resolve(source.text.trim(), at);
    written.set(name, { at, text: () => fixed, ...(fixed !== undefined && { fixed }) });
  }
  return written;
}

export class InvalidArgument extends Error {
  readonly argument: string;

  constructor(argument: string, text: string) {
    super(`<${argument}>: ${text}`);
    this.argument = argument;
  }
}

/** An operation's arguments for one message. With no message, only those that are fixed, for checking them at load. */
export class Arguments {
  readonly values = new Map<string, string>();
  /** Those whose value only a message can give. */
  readonly #unknown = new Set<string>();

  constructor(written: Written, message?: Message) {
    for (const [name, argument] of written) {
      const text = message ? argument.text(message) : argument.fixed;
      if (text !== undefined) this.values.set(name, text);
      else if (!message) this.#unknown.add(name);
    }
  }

  /** Undefined when it is absent or empty. */
  text(name: string): string | undefined {
    return this.values.get(name) || undefined;
  }

  /** At load, one that depends on the message stands as `1`, which is valid as a path and as a number. */
  required(name: string): string {
    const text = this.text(name);
    if (text === undefined && !this.#unknown.has(name)) throw new InvalidArgument(name, 'it has no value');
    return text ?? '1';
  }

  parse<T>(name: string, parser: (text: string) => T): T | undefined {
    const text = this.text(name);
    try {
      return text === undefined ? undefined : parser(text);
    } catch (error) {
      throw new InvalidArgument(name, errorText(error));
    }
  }

  choice<const C extends string>(name: string, choices: readonly C[]): C | undefined {
    return this.parse(name, (text) => parseChoice(text, choices));
  }

  flag(name: string, fallback = false): boolean {
    return (this.choice(name, ['true', 'false']) ?? String(fallback)) === 'true';
  }

  integer(name: string, least = 0): number | undefined {
    // XPath spells its numbers as Java's doubles.
    return this.parse(name, (text) => parseInteger(text.replace(/\.0$/, ''), least));
  }

  port(name: string): number | undefined {
    const port = this.integer(name, 1);
    if (port !== undefined && port > 65535) throw new InvalidArgument(name, `${port} is not a port`);
    return port;
  }

  permissions(name: string): number | undefined {
    return this.parse(name, (text) => {
      if (!/^[0-7]{3,4}$/.test(text)) throw new Error(`"${text}" is not a mode in octal, such as 640`);
      return Number.parseInt(text, 8);
    });
  }
}

/** Reports at load what every message would otherwise run into. */
export function checkFixed(written: Written, scope: Scope, readAll: (args: Arguments) => unknown): void {
  try {
    readAll(new Arguments(written));
  } catch (error) {
    const at = error instanceof InvalidArgument ? written.get(error.argument)?.at : undefined;
    scope.error('invalid-value', errorText(error), undefined, at);
  }
}
