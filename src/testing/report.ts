import { formatPosition, formatProblem, type Problem } from '../diagnostics/problems.ts';
import { counted } from '../replay/report/summary.ts';
import { escapeAttribute, escapeText, replaceForbidden } from '../xml/escape.ts';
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

export interface Totals {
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

export function junitXml(suites: readonly SuiteResult[]): string {
  const counts = (some: readonly SuiteResult[]): string => {
    const { passed, failed, broken } = totalsOf(some);
    return `tests="${passed + failed + broken}" failures="${failed}" errors="${broken}"`;
  };
  const elements = suites.flatMap((suite) => [
    `  <testsuite name="${escapeAttribute(suite.file)}" ${counts([suite])}>`,
    ...indented(junitCases(suite), 4),
    '  </testsuite>',
  ]);
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="myelin test" ${counts(suites)}>`,
    ...elements,
    '</testsuites>',
    '',
  ];
  return replaceForbidden(lines.join('\n'));
}

function junitCases(suite: SuiteResult): string[] {
  const testCase = (name: string, duration: number, content: string): string =>
    `<testcase classname="${escapeAttribute(suite.file)}" name="${escapeAttribute(name)}" time="${(duration / 1000).toFixed(3)}">${content}</testcase>`;
  const outcome = (element: string, message: string, lines: readonly string[]): string =>
    `<${element} message="${escapeAttribute(message)}">${escapeText(lines.join('\n'))}</${element}>`;
  const errors = errorsOf(suite);
  if (errors[0]) return [testCase('(deployment)', 0, outcome('error', errors[0].message, errors.map(formatProblem)))];
  return suite.cases.map((result) => {
    const [first] = result.failures;
    return testCase(result.name, result.duration, first ? outcome('failure', first.text, failureLines(result)) : '');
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
  const line = text.replace(/\s+/g, ' ');
  return line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line;
}

function indented(lines: readonly string[], width: number): string[] {
  return lines.map((line) => `${' '.repeat(width)}${line}`);
}
