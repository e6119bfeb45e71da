import { existsSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Problems } from '../diagnostics/problems.ts';
import { sealNetwork } from '../replay/verify/seal.ts';
import { assemble, builtInCatalog } from '../server/assemble.ts';
import { Coverage } from '../testing/coverage.ts';
import { keptLog } from '../testing/kept-log.ts';
import { closingLines, coveredPercent, junitXml, type SuiteResult, suiteLines, totalsOf } from '../testing/report.ts';
import { type CaseResult, runSuite } from '../testing/runner.ts';
import { findSuites, readSuite } from '../testing/suite.ts';
import { positiveNumber } from './capture-store.ts';
import { type Command, parseArguments } from './command.ts';
import { homeOptions, openHome } from './home.ts';
import { localised, localPath, printable } from './problem-output.ts';

const options = {
  home: { type: 'string' },
  define: homeOptions.define,
  junit: { type: 'string' },
  json: { type: 'boolean' },
  timeout: { type: 'string', default: '30' },
  'min-coverage': { type: 'string' },
} as const;

export const command: Command = {
  help: `Usage: myelin test [PATH…] [OPTIONS]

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
    const timeout = positiveNumber('--timeout', values.timeout, false) * 1000;
    const wanted = values['min-coverage'];
    const least = wanted === undefined ? 0 : positiveNumber('--min-coverage', wanted, false);
    const paths = positionals.length > 0 ? positionals : [values.home ?? '.'];
    const missing = paths.find((path) => !existsSync(path));
    if (missing !== undefined) throw new Error(`there is no file or folder ${missing}`);
    const files = new Set(paths.flatMap((path) => findSuites(resolve(path))));
    if (files.size === 0) throw new Error(`there is no <unit-test> suite in ${paths.join(', ')}`);

    const print = console.log;
    const printLines = (lines: string[]): void => void (values.json || print(printable(lines.join('\n'))));
    // What extensions print must not get into the results.
    console.log = console.info = console.debug = console.error;
    sealNetwork();
    const coverage = new Coverage();
    const suites: SuiteResult[] = [];
    for (const file of files) {
      const problems = new Problems();
      const suite = readSuite(file, values.home && resolve(values.home), builtInCatalog(), problems);
      let cases: CaseResult[] = [];
      if (suite) {
        const log = keptLog();
        const { settings } = openHome({ home: suite.home, define: values.define });
        const runtime = await assemble('offline', settings, log, undefined, problems);
        coverage.watch(runtime.catalog);
        cases = await runSuite(suite, runtime, { log, timeout, problems });
      }
      suites.push({ file: localPath(file), problems: problems.all.map(localised), cases: cases.map(localCase) });
      printLines(suiteLines(suites.at(-1)!));
    }

    const covered = coverage.byFile().map(({ file, mediators, missed }) => ({
      file: localPath(file),
      mediators,
      missed: missed.map(({ element, at }) => ({ element, at: localised(at) })),
    }));
    const percent = coveredPercent(covered);
    const totals = totalsOf(suites);
    printLines(closingLines(suites, covered));
    if (values.json) print(JSON.stringify({ ...totals, suites, coverage: { percent, files: covered } }));
    if (values.junit !== undefined) writeFileSync(values.junit, junitXml(suites));
    if (percent < least) console.error(`Coverage is ${percent}%, and --min-coverage asks for ${least}%.`);
    return totals.failed + totals.broken > 0 || percent < least ? 1 : 0;
  },
};

function localCase(result: CaseResult): CaseResult {
  return { ...result, failures: result.failures.map((failure) => ({ ...failure, at: localised(failure.at) })) };
}
