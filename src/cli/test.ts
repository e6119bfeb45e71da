import { resolve } from 'node:path';
import { Problems } from '../diagnostics/problems.ts';
import { printableLines } from '../diagnostics/wording.ts';
import { sealNetwork } from '../replay/verify/seal.ts';
import { assemble, builtInCatalog } from '../server/assemble.ts';
import { Coverage, type FileCoverage } from '../testing/coverage.ts';
import { keptLog } from '../testing/kept-log.ts';
import {
  closingLines,
  coveredPercent,
  junitReport,
  type SuiteResult,
  suiteLines,
  totalsOf,
} from '../testing/report.ts';
import { type CaseResult, runSuite } from '../testing/runner.ts';
import { findSuites, readSuite } from '../testing/suite.ts';
import { type Command, numberOption, parseArguments, requirePaths, timeoutOption, type Values } from './command.ts';
import { homeOptions, openHome } from './home.ts';
import { divertConsole, openReport } from './output.ts';
import { localised, localPath } from './problem-output.ts';

const options = {
  home: { type: 'string' },
  define: homeOptions.define,
  junit: { type: 'string' },
  json: { type: 'boolean' },
  timeout: { type: 'string', default: '30' },
  'min-coverage': { type: 'string', default: '0' },
} as const;

export const command: Command = {
  help: `Usage: myelin test [PATH]... [OPTIONS]

Runs the <unit-test> suites in the files and folders given (default: the home folder), offline, with their mock services.
Exits with 1 if a case fails or a suite has errors, and with 2 if there is no suite.

  --home DIR          Where the suites' paths start (default: the nearest folder above a suite that has its artifact)
  -D name=value       Sets a system property
  --junit FILE        Also writes JUnit XML
  --json              Prints {"passed", "failed", "broken", "suites": […], "coverage": {"percent", "files": […]}}
  --min-coverage N    Fails if less than N% of the mediators have run
  --timeout SECONDS   For each case (default: 30)`,

  async run(args) {
    const { values, positionals } = parseArguments(args, options);
    const timeout = timeoutOption(values.timeout);
    const isPercentage = (value: number): boolean => value >= 0 && value <= 100;
    const least = numberOption('--min-coverage', values['min-coverage'], 'a number from 0 to 100', isPercentage);
    const paths = positionals.length > 0 ? positionals : [values.home ?? '.'];
    requirePaths(values.home === undefined ? paths : [values.home, ...paths]);
    const files = new Set(paths.flatMap((path) => findSuites(resolve(path))));
    if (files.size === 0) throw new Error(`there is no <unit-test> suite in ${paths.join(', ')}`);
    const writeJunit = openReport(values.junit);

    const print = console.log;
    const printLines = (lines: string[]): void => void (values.json || print(printableLines(lines.join('\n'))));
    divertConsole();
    sealNetwork();
    const coverage = new Coverage();
    const suites: SuiteResult[] = [];
    for (const file of files) {
      suites.push(await runFile(file, values, coverage, timeout));
      printLines(suiteLines(suites.at(-1)!));
    }

    const covered = coverage.byFile().map(localCoverage);
    const percent = coveredPercent(covered);
    const totals = totalsOf(suites);
    printLines(closingLines(suites, covered));
    if (values.json) print(JSON.stringify({ ...totals, suites, coverage: { percent, files: covered } }));
    writeJunit?.(junitReport(suites));
    if (percent < least) console.error(`Coverage is ${percent}%, and --min-coverage asks for ${least}%.`);
    return totals.failed + totals.broken > 0 || percent < least ? 1 : 0;
  },
};

async function runFile(
  file: string,
  { home, define }: Values<typeof options>,
  coverage: Coverage,
  timeout: number,
): Promise<SuiteResult> {
  const problems = new Problems();
  const suite = readSuite(file, home && resolve(home), builtInCatalog(), problems);
  let cases: CaseResult[] = [];
  if (suite) {
    const log = keptLog();
    const { settings } = openHome({ home: suite.home, define });
    const runtime = await assemble('offline', settings, log, undefined, problems);
    coverage.watch(runtime.catalog);
    cases = await runSuite(suite, runtime, { log, timeout, problems });
  }
  return { file: localPath(file), problems: problems.all.map(localised), cases: cases.map(localCase) };
}

function localCoverage({ file, mediators, missed }: FileCoverage): FileCoverage {
  return {
    file: localPath(file),
    mediators,
    missed: missed.map(({ element, at }) => ({ element, at: localised(at) })),
  };
}

function localCase(result: CaseResult): CaseResult {
  return { ...result, failures: result.failures.map((failure) => ({ ...failure, at: localised(failure.at) })) };
}
