import { relative, sep } from 'node:path';
import { styleText } from 'node:util';
import { formatProblem, type Position, type Problem } from '../diagnostics/problems.ts';
import { printableLines } from '../diagnostics/wording.ts';
import { isColoured } from './output.ts';

const COLOURS = { error: 'red', warning: 'yellow', info: 'cyan' } as const;

/** Relative to the current folder, when it is under it. */
export function localPath(file: string): string {
  const local = relative(process.cwd(), file);
  return local.split(sep)[0] === '..' ? file : local;
}

export function localised<T extends Position>(problem: T): T {
  return { ...problem, file: localPath(problem.file) };
}

export function printProblems(problems: readonly Problem[], stream: NodeJS.WriteStream): void {
  for (const problem of problems) {
    const { severity } = problem;
    const text = printableLines(formatProblem(localised(problem)));
    stream.write(
      `${isColoured(stream) ? text.replace(` ${severity} `, ` ${styleText(COLOURS[severity], severity)} `) : text}\n`,
    );
  }
}

export function printErrors(problems: readonly Problem[]): void {
  printProblems(
    problems.filter(({ severity }) => severity === 'error'),
    process.stderr,
  );
}

export function hasErrors(problems: readonly Problem[]): boolean {
  return problems.some(({ severity }) => severity === 'error');
}
