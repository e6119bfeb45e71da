import { relative } from 'node:path';
import { styleText } from 'node:util';
import { formatProblem, type Problem } from '../diagnostics/problems.ts';

const COLOURS = { error: 'red', warning: 'yellow', info: 'cyan' } as const;

/** With its file relative to the current folder, when it is under it. */
export function localised(problem: Problem): Problem {
  const file = relative(process.cwd(), problem.file);
  return file.startsWith('..') ? problem : { ...problem, file };
}

export function printProblems(problems: readonly Problem[], stream: NodeJS.WriteStream): void {
  for (const problem of problems) {
    const { severity } = problem;
    // Text from users' files must not drive the terminal.
    const text = formatProblem(localised(problem)).replace(/(?![\n\t])\p{Cc}/gu, '\ufffd');
    const isColoured = stream.isTTY && stream.hasColors();
    stream.write(
      `${isColoured ? text.replace(` ${severity} `, ` ${styleText(COLOURS[severity], severity)} `) : text}\n`,
    );
  }
}

export function hasErrors(problems: readonly Problem[]): boolean {
  return problems.some(({ severity }) => severity === 'error');
}
