import { counted, Summary } from '../replay/report/summary.ts';
import { printable, terminalReport } from '../replay/report/terminal.ts';
import { type Resend, Resender, type ResendResult } from '../replay/resend.ts';
import { readSupplied } from '../replay/supplied.ts';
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
import { type Command, type ExitStatus, parseArguments, UsageError } from './command.ts';
import { openHome } from './home.ts';

const PACED_CONCURRENCY = '256';
const MAX_FAILURES_SHOWN = 10;

const options = {
  ...storeOptions,
  ...comparingOptions,
  target: { type: 'string' },
  rate: { type: 'string' },
  concurrency: { type: 'string' },
  'original-timing': { type: 'boolean' },
  speed: { type: 'string' },
  timeout: { type: 'string', default: '30' },
  'compare-headers': { type: 'boolean' },
  'dry-run': { type: 'boolean' },
} as const;

export const command: Command = {
  help: `Usage: myelin replay --target URL [OPTIONS]

Sends the captured back-end requests again, to the target and nowhere else, and compares each answer with the captured one
where that was kept. Exits with 1 if a request fails or an answer differs.

  --target URL       Takes the place of each request's scheme, host and port. Its path goes before the request's
  --dry-run          Lists the requests and sends nothing
  --concurrency N    Requests at a time (default: 1, in order; ${PACED_CONCURRENCY} with a rate or the original timing)
  --rate N           Requests a second
  --original-timing  Keeps the captured pauses; --speed 10 does so ten times as fast
  --timeout SECONDS  For one answer (default: 30)
  --header 'N: V'    Sets a header on each request, such as one that was masked
  --query N=V        Replaces a query parameter's value
  --ignore WHAT      Leaves out of the comparison a header, a $.json.path or an //xml/path
  --compare-headers  Compares all headers, and not only the status, Content-Type and body
  --limit N          Names at most N differing requests for each path (default: 100)
  --json             Prints {"differences": […], "sent", "failed", "different", "skipped"}

${STORE_HELP}`,

  async run(args) {
    const { values } = parseArguments(args, options, 0);
    const { target, json } = values;
    if (target === undefined)
      throw new UsageError('It needs --target URL, as it never sends to the captured addresses');
    const speed = values.speed ? positiveNumber('--speed', values.speed) : values['original-timing'] ? 1 : undefined;
    const rate = values.rate === undefined ? undefined : positiveNumber('--rate', values.rate);
    if (rate && speed) throw new UsageError('--rate does not go with the original timing');
    const { settings } = openHome(values);
    const resender = new Resender(settings, {
      target,
      rate,
      speed,
      concurrency: positiveNumber(
        '--concurrency',
        values.concurrency ?? (rate || speed ? PACED_CONCURRENCY : '1'),
        true,
      ),
      timeout: Math.ceil(1000 * positiveNumber('--timeout', values.timeout)),
      supplied: fromOptions(() => readSupplied(values.header, values.query)),
      ignored: ignoredBy(values),
      comparesHeaders: values['compare-headers'] ?? false,
      warn,
    });
    const plan = resender.plan(selectedCaptures(settings, values));
    if (values['dry-run']) return listPlan(plan, json);
    return sendPlan(resender, plan, new Summary(positiveNumber('--limit', values.limit, true)), json);
  },
};

async function listPlan(plan: Iterable<Resend>, json: boolean | undefined): Promise<ExitStatus> {
  const output = new Output();
  let planned = 0;
  if (json) output.write('{"requests":[');
  for (const { capture, request } of plan) {
    if (request.form === 'missing') continue;
    planned++;
    if (json) output.item({ id: capture.id, method: request.method, url: request.url });
    else output.write(`${printable(`${capture.id}  ${request.method} ${request.url}`)}\n`);
    if (output.isFull) await output.flush();
  }
  output.write(
    json
      ? `\n],"planned":${planned},"sent":0,"failed":0,"different":0}\n`
      : `${counted(planned, 'request')} would be sent.\n`,
  );
  await output.flush();
  return 0;
}

async function sendPlan(
  resender: Resender,
  plan: Iterable<Resend>,
  summary: Summary,
  json: boolean | undefined,
): Promise<ExitStatus> {
  const output = new Output();
  let failed = 0;
  const counts = (): Record<string, number> => ({
    sent: summary.same + summary.different + failed,
    failed,
    different: summary.different,
  });
  const headline = (): string =>
    Object.entries(counts())
      .map(([name, count]) => `${count} ${name}`)
      .join(', ');
  const report = (result: ResendResult): void => {
    if (result.failure === undefined) summary.add(result);
    else if (++failed <= MAX_FAILURES_SHOWN)
      warn(`${result.id}  ${result.method} ${result.url} failed: ${result.failure}`);
    if (json && result.changes.length > 0) output.item(result);
    if (output.isFull) void output.flush();
  };
  if (json) output.write('{"differences":[');
  await resender.sendAll(plan, report).finally(showProgress(headline));
  const totals = JSON.stringify({ ...counts(), skipped: summary.skipped }).slice(1);
  output.write(json ? `\n],${totals}\n` : terminalReport(summary, `${headline()}.`, isColoured() && failed === 0));
  await output.flush();
  return failed + summary.different > 0 ? 1 : 0;
}
