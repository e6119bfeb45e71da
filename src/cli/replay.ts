import { counted, printable } from '../diagnostics/wording.ts';
import { type Resend, Resender, type ResendResult } from '../replay/resend.ts';
import { STORE_HELP, selectedCaptures } from './capture-store.ts';
import {
  type Command,
  type ExitStatus,
  parseArguments,
  positiveInteger,
  positiveNumber,
  timeoutOption,
  UsageError,
} from './command.ts';
import { Comparison, comparisonOptions } from './comparison.ts';
import { openHome } from './home.ts';
import { Output, showProgress, warn } from './output.ts';

const PACED_CONCURRENCY = '256';
const MAX_FAILURES_SHOWN = 10;

const options = {
  ...comparisonOptions,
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
    const { target } = values;
    if (target === undefined)
      throw new UsageError('It needs --target URL, as it never sends to the captured addresses');
    const pace = values.speed ?? (values['original-timing'] ? '1' : undefined);
    const speed = pace === undefined ? undefined : positiveNumber('--speed', pace);
    const rate = values.rate === undefined ? undefined : positiveNumber('--rate', values.rate);
    if (rate && speed) throw new UsageError('--rate does not go with the original timing');
    const comparison = new Comparison(values);
    const { settings } = openHome(values);
    const resender = new Resender(settings, {
      target,
      rate,
      speed,
      concurrency: positiveInteger('--concurrency', values.concurrency ?? (rate || speed ? PACED_CONCURRENCY : '1')),
      timeout: timeoutOption(values.timeout),
      supplied: comparison.supplied,
      ignored: comparison.ignored,
      comparesHeaders: values['compare-headers'] ?? false,
      warn,
    });
    const captures = selectedCaptures(settings, values);
    const plan = resender.plan(captures);
    if (values['dry-run']) return listPlan(plan, values.json);
    const status = await sendPlan(resender, plan, comparison);
    if (status === 0 && comparison.summary.total === 0)
      warn(`No HTTP request to a back end in ${captures.folder} matches.`);
    return status;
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
    if (output.isClosed) break;
  }
  output.write(
    json
      ? `\n],"planned":${planned},"sent":0,"failed":0,"different":0}\n`
      : `${counted(planned, 'request')} would be sent.\n`,
  );
  await output.flush();
  return 0;
}

async function sendPlan(resender: Resender, plan: Iterable<Resend>, comparison: Comparison): Promise<ExitStatus> {
  const { summary } = comparison;
  let failed = 0;
  const sent = (): number => summary.same + summary.different + failed;
  const headline = (): string => `${sent()} sent, ${failed} failed, ${summary.different} different.`;
  const report = (result: ResendResult): void => {
    if (result.failure === undefined) comparison.add(result);
    else if (++failed <= MAX_FAILURES_SHOWN)
      warn(`${result.id}  ${result.method} ${result.url} failed: ${result.failure}`);
  };
  await resender.sendAll(plan, report).finally(showProgress(headline));
  const { different, skipped } = summary;
  await comparison.finish({ sent: sent(), failed, different, skipped }, headline());
  return failed + different > 0 ? 1 : 0;
}
