import { Deployer } from '../deploy/deployer.ts';
import { silentLog } from '../diagnostics/log.ts';
import type { Capture } from '../replay/capture.ts';
import { htmlReport } from '../replay/report/html.ts';
import { junitReport } from '../replay/report/junit.ts';
import { headlineOf, remarksOf } from '../replay/report/summary.ts';
import { refusalCount, sealFilesAndProcesses, sealNetwork } from '../replay/verify/seal.ts';
import { Verifier } from '../replay/verify/verifier.ts';
import { assemble } from '../server/assemble.ts';
import { STORE_HELP, selectedCaptures } from './capture-store.ts';
import { type Command, parseArguments } from './command.ts';
import { Comparison, comparisonOptions } from './comparison.ts';
import { openHome } from './home.ts';
import { divertConsole, openReport, showProgress, warn } from './output.ts';
import { hasErrors, printErrors } from './problem-output.ts';

const options = { ...comparisonOptions, junit: { type: 'string' }, html: { type: 'string' } } as const;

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
    const comparison = new Comparison(values);
    const { ignored, supplied, summary } = comparison;
    const { settings } = openHome(values);
    const captures = selectedCaptures(settings, values);
    const [first] = transactionsIn(captures);
    if (!first)
      throw new Error(`no transaction in ${captures.folder} matches; [replay] transactions = true captures them`);
    // They quote captured payloads.
    const [writeJunit, writeHtml] = [values.junit, values.html].map((path) => openReport(path, 0o600));

    divertConsole();
    sealNetwork();
    const runtime = await assemble('offline', settings, silentLog);
    const deployer = new Deployer(runtime);
    await deployer.deploy();
    printErrors(deployer.problems);
    sealFilesAndProcesses();

    const headline = (): string => headlineOf(summary);
    const verifier = new Verifier(runtime, { ignored, supplied, refusals: refusalCount });
    await verifier.verifyAll(transactionsIn(captures), comparison.add).finally(showProgress(headline));
    await deployer.dispose();

    const { same, different, skipped } = summary;
    if (values.json) for (const remark of remarksOf(summary)) warn(remark);
    await comparison.finish({ same, different, skipped }, headline());
    writeJunit?.(junitReport(summary));
    writeHtml?.(htmlReport(summary));
    if (different > 0 || hasErrors(deployer.problems)) return 1;
    if (same === 0) throw new Error('every transaction was skipped, so nothing is proved');
    return 0;
  },
};

function* transactionsIn(captures: Iterable<Capture>): Generator<Capture, void> {
  for (const capture of captures) if (capture.client) yield capture;
}
