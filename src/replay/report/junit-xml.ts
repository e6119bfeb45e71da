import { escapeAttribute, escapeText, replaceForbidden } from '../../xml/escape.ts';

interface JunitSuite {
  readonly name: string;
  readonly cases: readonly JunitCase[];
}

export interface JunitCase {
  readonly name: string;
  /** In milliseconds. */
  readonly duration?: number;
  /** Undefined for one that passed. */
  readonly outcome: Outcome | undefined;
}

interface Outcome {
  readonly element: 'failure' | 'error' | 'skipped';
  readonly type?: string;
  readonly message?: string;
  readonly lines?: readonly string[];
}

/** The report that CI servers read. */
export function junitXml(name: string, suites: readonly JunitSuite[]): string {
  const all = suites.flatMap(({ cases }) => cases);
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name, ...countsOf(all) })}>`,
    ...suites.flatMap((suite) => [
      `  <testsuite${attributes({ name: suite.name, ...countsOf(suite.cases) })}>`,
      ...suite.cases.map((one) => `    ${caseXml(one, suite.name)}`),
      '  </testsuite>',
    ]),
    '</testsuites>\n',
  ];
  return replaceForbidden(lines.join('\n'));
}

function countsOf(cases: readonly JunitCase[]): Record<string, number> {
  const count = (element: string): number => cases.filter(({ outcome }) => outcome?.element === element).length;
  return { tests: cases.length, failures: count('failure'), errors: count('error'), skipped: count('skipped') };
}

function caseXml({ name, duration, outcome }: JunitCase, classname: string): string {
  const time = duration === undefined ? undefined : (duration / 1000).toFixed(3);
  const start = `<testcase${attributes({ classname, name, time })}`;
  if (!outcome) return `${start}/>`;
  const { element, type, message, lines = [] } = outcome;
  return `${start}><${element}${attributes({ type, message })}>${escapeText(lines.join('\n'))}</${element}></testcase>`;
}

function attributes(values: Record<string, string | number | undefined>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escapeAttribute(String(value))}"`))
    .join('');
}
