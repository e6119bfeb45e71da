import type { Log } from '../../diagnostics/log.ts';
import { formatProblem, type Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { layered, layerOf } from './options.ts';

type Texts = Iterable<readonly [name: string, text: string]>;

/** Reads a table of the server's settings as parameters. Logs its warnings, and throws its first error. */
export function readSettingParameters<T>(
  texts: Texts,
  at: Position,
  log: Log,
  read: (parameters: Parameters, problems: Problems) => T,
): T {
  const problems = new Problems();
  const result = read(layered([layerOf(texts, at)], at, problems), problems);
  const error = problems.all.find(({ severity }) => severity === 'error');
  if (error) throw new Error(formatProblem(error).replace(/\n\s*/g, '; '));
  for (const problem of problems.all) log.warn(formatProblem(problem));
  return result;
}
