import type { Position, ProblemCode, Problems } from '../../diagnostics/problems.ts';
import { type Parameter, Parameters } from '../../engine/parameters.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import { compileDatePattern, type DatePattern } from '../../java/date-pattern.ts';

export const PREFIX = 'transport.vfs.';

/**
 * Reads a service's parameters, or a URL's options, by their names without `transport.vfs.`. A name that starts with
 * `/` has no prefix. It knows afterwards which it was never asked for.
 */
export class ParameterReader {
  readonly problems: Problems;
  readonly #parameters: Parameters;
  readonly #asked = new Set<string>();

  constructor(all: ReadonlyMap<string, Parameter>, at: Position, problems: Problems) {
    this.#parameters = new Parameters(all, at, problems);
    this.problems = problems;
  }

  /** True also when its value is a placeholder that `myelin check` cannot resolve. */
  has(name: string): boolean {
    return this.#parameters.text(this.#ask(name)) !== undefined;
  }

  /** The first of several spellings that is written, else the first. */
  spelling(...names: string[]): string {
    return names.filter((name) => this.has(name))[0] ?? names[0]!;
  }

  parse<T>(name: string, parser: (text: string) => T): T | undefined {
    return this.#parameters.parse(this.#ask(name), parser);
  }

  text(name: string): string | undefined {
    return this.parse(name, String);
  }

  flag(name: string, fallback: boolean): boolean {
    return this.#parameters.boolean(this.#ask(name)) ?? fallback;
  }

  choice<const C extends string>(name: string, choices: readonly C[]): C | undefined {
    return this.#parameters.choice(this.#ask(name), choices);
  }

  number(name: string, least = 0): number | undefined {
    return this.parse(name, (text) => {
      if (/^-?\d+(\.\d+)?$/.test(text) && Number(text) >= least) return Number(text);
      throw new InvalidValue(`"${text}" is not a number of ${least} or more`);
    });
  }

  /** In milliseconds. */
  seconds(name: string): number | undefined {
    const value = this.number(name);
    return value === undefined ? undefined : value * 1000;
  }

  datePattern(name: string): DatePattern | undefined {
    return this.parse(name, (text) => compileDatePattern(text));
  }

  /** Those of the full names that are written, with their values. */
  pick(fullNames: readonly string[]): Map<string, string> {
    return new Map(fullNames.flatMap((name) => this.parse(`/${name}`, (text) => [[name, text] as const]) ?? []));
  }

  error(name: string, text: string, hint?: string, code: ProblemCode = 'invalid-value'): void {
    this.problems.error(code, this.positionOf(name), `${fullName(name)} ${text}`, hint);
  }

  warn(name: string, text: string, hint?: string, code: ProblemCode = 'no-effect'): void {
    this.problems.warn(code, this.positionOf(name), `${fullName(name)} ${text}`, hint);
  }

  positionOf(name: string): Position {
    return this.#parameters.placeOf(fullName(name));
  }

  warnOfUnknown(prefix: string): void {
    this.#parameters.warnOfUnknown(prefix, [...this.#asked]);
  }

  #ask(name: string): string {
    this.#asked.add(fullName(name));
    return fullName(name);
  }
}

function fullName(name: string): string {
  return name.startsWith('/') ? name.slice(1) : PREFIX + name;
}
