import type { Log } from './log.ts';

/** A place in a user's file. Lines and columns count from 1. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** For a problem of a file as a whole. */
export function startOf(file: string): Position {
  return { file, line: 1, column: 1 };
}

/** Stable: users' scripts match on these. docs/problems.md explains each. */
export type ProblemCode =
  | 'unreadable'
  | 'malformed'
  | 'unknown-element'
  | 'unknown-attribute'
  | 'unknown-setting'
  | 'missing'
  | 'invalid-value'
  | 'invalid-expression'
  | 'conflict'
  | 'duplicate'
  | 'start-failed'
  | 'unresolved'
  | 'no-effect'
  | 'open-relay'
  | 'insecure'
  | 'note'
  | 'java-class'
  | 'connector'
  | 'unsupported';

type Severity = 'error' | 'warning' | 'info';

export interface Problem extends Position {
  readonly severity: Severity;
  readonly code: ProblemCode;
  readonly message: string;
  /** The way out. */
  readonly hint?: string;
}

/** Collects what is wrong with a configuration, so that one run reports all of it. */
export class Problems {
  readonly all: Problem[] = [];
  readonly #seen = new Set<string>();
  #errorCount = 0;

  /** Counts repeats too, so that a caller can tell whether its own piece of work failed. */
  get errorCount(): number {
    return this.#errorCount;
  }

  error(code: ProblemCode, at: Position, message: string, hint?: string): void {
    this.#report('error', code, at, message, hint);
  }

  warn(code: ProblemCode, at: Position, message: string, hint?: string): void {
    this.#report('warning', code, at, message, hint);
  }

  info(code: ProblemCode, at: Position, message: string, hint?: string): void {
    this.#report('info', code, at, message, hint);
  }

  add(problem: Problem): void {
    if (problem.severity === 'error') this.#errorCount++;
    const identity = formatProblem(problem);
    if (this.#seen.has(identity)) return;
    this.#seen.add(identity);
    this.all.push(problem);
  }

  #report(severity: Severity, code: ProblemCode, at: Position, message: string, hint: string | undefined): void {
    this.add({ file: at.file, line: at.line, column: at.column, severity, code, message, ...(hint && { hint }) });
  }
}

export function formatPosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

export function formatProblem(problem: Problem): string {
  const head = `${formatPosition(problem)} ${problem.severity} ${problem.code}: ${problem.message}`;
  return problem.hint ? `${head}\n  ${problem.hint.replaceAll('\n', '\n  ')}` : head;
}

export function logProblem(log: Log, problem: Problem): void {
  log[problem.severity === 'warning' ? 'warn' : problem.severity](formatProblem(problem));
}
