import type { Log } from '../../diagnostics/log.ts';
import { formatProblem, type Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { layered, layerOf } from './options.ts';

type Texts = Iterable<readonly [name: string, text: string]>;

/** A table of the server's settings as parameters. */
export function settingParameters(texts: Texts, at: Position, problems: Problems): Parameters {
  return layered([layerOf(texts, at)], at, problems);
}

/** Logs the warnings of `read`, and throws its first error as one line. */
export function readStrictly<T>(log: Log, read: (problems: Problems) => T): T {
  const problems = new Problems();
  const result = read(problems);
  const error = problems.all.find(({ severity }) => severity === 'error');
  if (error) throw new Error(formatProblem(error).replace(/\n\s*/g, '; '));
  for (const problem of problems.all) log.warn(formatProblem(problem));
  return result;
}
