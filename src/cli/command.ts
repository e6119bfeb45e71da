import { type ParseArgsConfig, parseArgs } from 'node:util';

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

export function parseArguments<const O extends Options>(
  args: string[],
  options: O,
  mostPositionals = Number.POSITIVE_INFINITY,
): Parsed<O> {
  let parsed: Parsed<O>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.split('. ')[0]);
  }
  const surplus = parsed.positionals[mostPositionals];
  if (surplus !== undefined) throw new UsageError(`Unexpected argument '${surplus}'`);
  return parsed;
}
