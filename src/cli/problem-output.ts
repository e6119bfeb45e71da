import { relative } from 'node:path';
import { styleText } from 'node:util';
import { formatProblem, type Position, type Problem } from '../diagnostics/problems.ts';

const COLOURS = { error: 'red', warning: 'yellow', info: 'cyan' } as const;

/** Relative to the current folder, when it is under it. */
export function localPath(file: string): string {
  const local = relative(process.cwd(), file);
  return local.startsWith('..') ? file : local;
}

export function localised<T extends Position>(problem: T): T {
  return { ...problem, file: localPath(problem.file) };
}

/** Text from users' files must not drive the terminal. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, '\ufffd');
}

export function printProblems(problems: readonly Problem[], stream: NodeJS.WriteStream): void {
  for (const problem of problems) {
    const { severity } = problem;
    const text = printable(formatProblem(localised(problem)));
    const isColoured = stream.isTTY && stream.hasColors();
    stream.write(
      `${isColoured ? text.replace(` ${severity} `, ` ${styleText(COLOURS[severity], severity)} `) : text}\n`,
    );
  }
}

export function hasErrors(problems: readonly Problem[]): boolean {
  return problems.some(({ severity }) => severity === 'error');
}
