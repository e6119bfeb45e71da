import { closeSync, openSync, writeSync } from 'node:fs';
import { Deployer } from '../deploy/deployer.ts';
import { silentLog } from '../diagnostics/log.ts';
import type { Capture } from '../replay/capture.ts';
import type { Verdict } from '../replay/report/difference.ts';
import { htmlReport } from '../replay/report/html.ts';
import { junitReport } from '../replay/report/junit.ts';
import { headlineOf, remarksOf, Summary } from '../replay/report/summary.ts';
import { terminalReport } from '../replay/report/terminal.ts';
import { readSupplied } from '../replay/supplied.ts';
import { refusalCount, sealFilesAndProcesses, sealNetwork } from '../replay/verify/seal.ts';
import { Verifier } from '../replay/verify/verifier.ts';
import { assemble } from '../server/assemble.ts';
import {
  comparingOptions,
  fromOptions,
  ignoredBy,
  isColoured,
  Output,
  positiveNumber,
  STORE_HELP,
  selectedCaptures,
  showProgress,
  storeOptions,
  warn,
} from './capture-store.ts';
import { type Command, parseArguments } from './command.ts';
import { openHome } from './home.ts';
import { hasErrors, printProblems } from './problem-output.ts';

const options = { ...storeOptions, ...comparingOptions, junit: { type: 'string' }, html: { type: 'string' } } as const;

export const command: Command = {
  help: `Usage: myelin verify [OPTIONS]

Runs the captured transactions through today's artifacts, with the captured answers standing in for the back ends, and
reports each change in what back ends and clients would get. It opens no socket and changes no file.
Exits with 1 if a transaction differs or an artifact has errors, and with 2 if there is nothing to verify.

  --ignore WHAT    Leaves out a header, a ?parameter, a $.json.path or an //xml/path. May be repeated
  --header 'N: V'  The value of a masked header, for artifacts that go by it
  --query N=V      The same for a masked query parameter
  --limit N        Names at most N differing transactions for each path (default: 100)
  --json           Prints {"differences": […], "same", "different", "skipped"}, with every difference
  --junit FILE     Also writes JUnit XML
  --html FILE      Also writes one self-contained page

${STORE_HELP}`,

  async run(args) {
    const { values } = parseArguments(args, options, 0);
    const ignored = ignoredBy(values);
    const supplied = fromOptions(() => readSupplied(values.header, values.query));
    const summary = new Summary(positiveNumber('--limit', values.limit, true));
    const { settings } = openHome(values);
    const captures = selectedCaptures(settings, values);
    const [first] = transactionsIn(captures);
    if (!first)
      throw new Error(`no transaction in ${captures.folder} matches; [replay] transactions = true captures them`);
    const [junit, html] = [values.junit, values.html].map((file) =>
      file === undefined ? file : openSync(file, 'w', 0o600),
    );

    // What extensions print must not get into the results.
    console.log = console.info = console.debug = console.error;
    sealNetwork();
    const runtime = await assemble('offline', settings, silentLog);
    const deployer = new Deployer(runtime);
    await deployer.deploy();
    printProblems(
      deployer.problems.filter(({ severity }) => severity === 'error'),
      process.stderr,
    );
    sealFilesAndProcesses();

    const output = new Output();
    const report = (verdict: Verdict): void => {
      summary.add(verdict);
      if (values.json && verdict.changes.length > 0) output.item(verdict);
      if (output.isFull) void output.flush();
    };
    const headline = (): string => headlineOf(summary, 'transaction');
    if (values.json) output.write('{"differences":[');
    const verifier = new Verifier(runtime, { ignored, supplied, refusals: refusalCount });
    await verifier.verifyAll(transactionsIn(captures), report).finally(showProgress(headline));
    await deployer.dispose();

    const { same, different, skipped } = summary;
    if (values.json) for (const remark of remarksOf(summary)) warn(remark);
    const totals = JSON.stringify({ same, different, skipped }).slice(1);
    output.write(values.json ? `\n],${totals}\n` : terminalReport(summary, headline(), isColoured()));
    await output.flush();
    if (junit !== undefined) writeReport(junit, junitReport(summary));
    if (html !== undefined) writeReport(html, htmlReport(summary, headline()));
    if (different > 0 || hasErrors(deployer.problems)) return 1;
    if (same === 0) throw new Error('every transaction was skipped, so nothing is proved');
    return 0;
  },
};

function* transactionsIn(captures: Iterable<Capture>): Generator<Capture, void> {
  for (const capture of captures) if (capture.client) yield capture;
}

function writeReport(file: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; ) at += writeSync(file, bytes, at);
  closeSync(file);
}
