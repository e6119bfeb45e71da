import { formatPosition, formatProblem, type Problem } from '../diagnostics/problems.ts';
import { clipped, counted } from '../diagnostics/wording.ts';
import { type JunitCase, junitXml } from '../replay/report/junit-xml.ts';
import type { FileCoverage } from './coverage.ts';
import type { CaseResult } from './runner.ts';

const MOST_MISSED = 8;
const LONGEST_LINE = 1000;

export interface SuiteResult {
  readonly file: string;
  /** With an error among them, no case has run. */
  readonly problems: readonly Problem[];
  readonly cases: readonly CaseResult[];
}

interface Totals {
  readonly passed: number;
  readonly failed: number;
  /** Suites that could not run. */
  readonly broken: number;
}

export function totalsOf(suites: readonly SuiteResult[]): Totals {
  const cases = suites.flatMap((suite) => suite.cases);
  const failed = cases.filter(({ failures }) => failures.length > 0).length;
  return { passed: cases.length - failed, failed, broken: suites.filter((suite) => errorsOf(suite).length > 0).length };
}

export function coveredPercent(files: readonly FileCoverage[]): number {
  const all = files.reduce((sum, { mediators }) => sum + mediators, 0);
  const missed = files.reduce((sum, file) => sum + file.missed.length, 0);
  return all === 0 ? 100 : Math.floor((100 * (all - missed)) / all);
}

export function suiteLines({ file, problems, cases }: SuiteResult): string[] {
  const caseLines = cases.flatMap((result) =>
    result.failures.length === 0
      ? `ok    ${result.name}`
      : [`FAIL  ${result.name}`, ...indented(failureLines(result), 6)],
  );
  return [file, ...indented([...problems.map(formatProblem), ...caseLines], 2)];
}

export function closingLines(suites: readonly SuiteResult[], files: readonly FileCoverage[]): string[] {
  const rows = files.map((entry) => {
    const { file, mediators, missed } = entry;
    const places = missed.slice(0, MOST_MISSED).map(({ element, at }) => `${element} on line ${at.line}`);
    const rest = missed.length > MOST_MISSED ? `, and ${missed.length - MOST_MISSED} more` : '';
    const gaps = missed.length > 0 && missed.length < mediators ? `; not run: ${places.join(', ')}${rest}` : '';
    return `${String(coveredPercent([entry])).padStart(5)}%  ${file} (${mediators - missed.length} of ${mediators}${gaps})`;
  });
  const { passed, failed, broken } = totalsOf(suites);
  const unrun = broken > 0 ? `; ${counted(broken, 'suite')} could not run` : '';
  const coverage = rows.length > 0 ? ['', `Mediator coverage: ${coveredPercent(files)}%`, ...rows] : [];
  return [...coverage, '', `${passed} passed, ${failed} failed${unrun}.`];
}

export function junitReport(suites: readonly SuiteResult[]): string {
  return junitXml(
    'myelin test',
    suites.map((suite) => ({ name: suite.file, cases: junitCases(suite) })),
  );
}

function junitCases(suite: SuiteResult): JunitCase[] {
  const errors = errorsOf(suite);
  if (errors[0]) {
    const outcome = { element: 'error', message: errors[0].message, lines: errors.map(formatProblem) } as const;
    return [{ name: '(deployment)', duration: 0, outcome }];
  }
  return suite.cases.map((result) => {
    const { name, duration, failures } = result;
    const outcome =
      failures[0] && ({ element: 'failure', message: failures[0].text, lines: failureLines(result) } as const);
    return { name, duration, outcome };
  });
}

function errorsOf({ problems }: SuiteResult): Problem[] {
  return problems.filter(({ severity }) => severity === 'error');
}

function failureLines({ failures, remarks }: CaseResult): string[] {
  return [
    ...failures.flatMap(({ at, text, details }) => [
      `${formatPosition(at)}: ${oneLine(text)}`,
      ...indented(details.map(oneLine), 2),
    ]),
    ...remarks.map(oneLine),
  ];
}

function oneLine(text: string): string {
  return clipped(text.replace(/\s+/g, ' '), LONGEST_LINE);
}

function indented(lines: readonly string[], width: number): string[] {
  return lines.map((line) => `${' '.repeat(width)}${line}`);
}
