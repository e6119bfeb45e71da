import { existsSync } from 'node:fs';
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { errorText } from '../diagnostics/error-text.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import { LONGEST_TIMER_MS } from '../platform/pause.ts';

/** 0: fine. 1: it found problems or differences. 2: it could not run. */
export type ExitStatus = 0 | 1 | 2;

export interface Command {
  /** All that `--help` prints. */
  readonly help: string;
  /** What it throws is printed as one line, with status 2. */
  run(args: string[]): Promise<ExitStatus>;
}

/** The command line itself is wrong. */
export class UsageError extends Error {}

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<O extends Options> = ReturnType<typeof parseArgs<{ options: O; allowPositionals: true }>>;
export type Values<O extends Options> = Parsed<O>['values'];

export function parseArguments<const O extends Options>(
  args: string[],
  options: O,
  mostPositionals = Number.POSITIVE_INFINITY,
): Parsed<O> {
  let parsed: Parsed<O>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [text = ''] = errorText(error).split(/\.\s/);
    const unknown = /^Unknown option '--(.+)'/.exec(text)?.[1];
    const hint = unknown && didYouMean(unknown, Object.keys(options))?.replace('"', '"--');
    throw new UsageError(hint ? `${text}. ${hint}` : text);
  }
  const surplus = parsed.positionals[mostPositionals];
  if (surplus !== undefined) throw new UsageError(`Unexpected argument '${surplus}'`);
  return parsed;
}

/** Makes a mistake in an option's value a usage error. */
export function fromOptions<T>(read: () => T, prefix = ''): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError(prefix + errorText(error));
  }
}

/** `wanted` says in words what `isValid` takes. */
export function numberOption(
  option: string,
  text: string,
  wanted: string,
  isValid: (value: number) => boolean,
): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (Number.isFinite(value) && isValid(value)) return value;
  throw new UsageError(`${option} needs ${wanted}, not "${text}"`);
}

export function positiveNumber(option: string, text: string): number {
  return numberOption(option, text, 'a number above 0', (value) => value > 0);
}

export function positiveInteger(option: string, text: string): number {
  return numberOption(option, text, 'a whole number above 0', (value) => value > 0 && Number.isInteger(value));
}

/** From seconds to milliseconds. */
export function timeoutOption(text: string): number {
  return Math.min(Math.ceil(1000 * positiveNumber('--timeout', text)), LONGEST_TIMER_MS);
}

export function requirePaths(paths: readonly string[]): void {
  const missing = paths.find((path) => !existsSync(path));
  if (missing !== undefined) throw new Error(`there is no file or folder ${missing}`);
}
