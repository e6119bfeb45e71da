import { version } from '../platform/version.ts';
import type { Capture } from '../replay/capture.ts';
import { curlCommand } from '../replay/export/curl.ts';
import { harEntries } from '../replay/export/har.ts';
import { captureJson, captureText, httpExchanges, listEntry, listLine } from '../replay/export/views.ts';
import { bareId } from '../replay/filter.ts';
import { STORE_HELP, selectedCaptures, storeOptions } from './capture-store.ts';
import { type Command, parseArguments, positiveInteger, UsageError } from './command.ts';
import { openHome } from './home.ts';
import { Output, warn } from './output.ts';

const MOST_CASES = 1000;
const MOST_SHOWN = 100;

/** How a run of captures is printed. */
interface Format {
  readonly start?: string;
  print(capture: Capture, output: Output): void;
  readonly end?: string;
}

export const command: Command = {
  help: `Usage: myelin captures list [OPTIONS]
       myelin captures show ID [OPTIONS]
       myelin captures export [ID] [--as har|curl|test] [--side client|backend] [OPTIONS]

Reads the capture store, oldest first. The daemon may be running. The start of an id is enough.
show prints every capture that has the id: a message's transaction, and then each request that a processor made of it.

${STORE_HELP}
  --limit N        Stops after N captures (default: none, and ${MOST_SHOWN} for show)
  --as FORMAT      har (default): an HTTP Archive. curl: shell commands. test: a suite for \`myelin test\`. Also --format
  --side SIDE      Exports only the clients' requests, or only those to back ends
  --json           list prints {"captures": [{"id", "time", "service", "method", "url", …}]}, and show one object,
                   with any further captures of the id in "later"`,

  async run(args) {
    const text = { type: 'string' } as const;
    const parsed = parseArguments(args, { ...storeOptions, as: text, format: text, side: text, limit: text }, 2);
    const values = { ...parsed.values, format: parsed.values.as ?? parsed.values.format };
    const [action, id] = parsed.positionals;
    if (!['list', 'show', 'export'].includes(action ?? '')) throw new UsageError('It needs list, show or export');
    if (action === 'show' && !id) throw new UsageError('show needs an id');
    if (action !== 'export' && (values.format ?? values.side)) throw new UsageError('--as and --side belong to export');
    const usual = action === 'show' ? MOST_SHOWN : Number.POSITIVE_INFINITY;
    const limit = values.limit === undefined ? usual : positiveInteger('--limit', values.limit);
    const isTest = values.format === 'test';
    if (isTest && (values.side ?? values.json)) throw new UsageError('A test has both sides, and is XML');
    const format = action === 'export' && !isTest ? exportFormat(values) : listFormat(values.json);
    const { settings } = openHome(values);
    const captures = selectedCaptures(settings, id ? { ...values, id: [id] } : values);
    const output = new Output();
    if (isTest) {
      const { exportAsTest } = await import('./export-test.ts');
      output.write(await exportAsTest(firstTransactions(captures, limit), settings));
    } else if (action === 'show') {
      const found = withOneId(captures, bareId(id!), limit);
      if (found.length === 0) throw new Error(`there is no capture ${bareId(id!)} in ${captures.folder}`);
      output.write(values.json ? `${JSON.stringify(shownJson(found))}\n` : found.map(captureText).join('\n'));
    } else if ((await printAll(captures, format, output, limit)) === 0 && !values.json) {
      warn(`No capture in ${captures.folder} matches.`);
    }
    await output.flush();
    return 0;
  },
};

async function printAll(captures: Iterable<Capture>, format: Format, output: Output, limit: number): Promise<number> {
  let count = 0;
  output.write(format.start ?? '');
  for (const capture of captures) {
    format.print(capture, output);
    if (output.isFull) await output.flush();
    if (++count >= limit || output.isClosed) break;
  }
  output.write(format.end ?? '');
  return count;
}

function firstTransactions(captures: Iterable<Capture>, limit: number): Capture[] {
  const transactions: Capture[] = [];
  for (const capture of captures) {
    if (capture.client && transactions.push(capture) >= limit) break;
    if (transactions.length > MOST_CASES)
      throw new Error(`more than ${MOST_CASES} transactions match; narrow them down, or set --limit`);
  }
  return transactions;
}

/** The captures of the one id that is, or else starts with, `start`. */
function withOneId(captures: Iterable<Capture>, start: string, limit: number): Capture[] {
  let found: Capture[] = [];
  let count = 0;
  let rival: string | undefined;
  for (const capture of captures) {
    if (capture.id === start && found[0]?.id !== start) [found, count] = [[], 0];
    if (capture.id !== (found[0] ?? capture).id) rival = capture.id;
    else if (++count <= limit) found.push(capture);
  }
  if (rival && found[0]!.id !== start)
    throw new Error(`more than one id starts with ${start}: ${found[0]!.id}, ${rival}`);
  if (count > limit) warn(`These are the first ${limit} of ${count} captures with this id; --limit shows more.`);
  return found;
}

function shownJson(captures: readonly Capture[]): object {
  const [first, ...later] = captures.map(captureJson);
  return { ...first, ...(later.length > 0 && { later }) };
}

function listFormat(isJson: boolean | undefined): Format {
  if (!isJson) return { print: (capture, output) => output.write(`${listLine(capture)}\n`) };
  return { start: '{"captures":[', print: (capture, output) => output.item(listEntry(capture)), end: '\n]}\n' };
}

interface ExportOptions {
  readonly format: string | undefined;
  readonly side?: string;
  readonly json?: boolean;
}

function exportFormat({ format = 'har', side, json }: ExportOptions): Format {
  if (side !== undefined && side !== 'client' && side !== 'backend')
    throw new UsageError('--side is client or backend');
  if (format !== 'har' && format !== 'curl') throw new UsageError('--as is har, curl or test');
  const ofSide = (capture: Capture): Capture => ({
    ...capture,
    client: side === 'backend' ? undefined : capture.client,
    calls: side === 'client' ? [] : capture.calls,
  });
  const commands = (capture: Capture): string[] =>
    httpExchanges(ofSide(capture)).map(({ request, url }) => curlCommand(request, url));
  if (format === 'har') {
    return {
      start: `{"log":{"version":"1.2","creator":${JSON.stringify({ name: 'Myelin', version: version() })},"entries":[`,
      print(capture, output) {
        for (const entry of harEntries(ofSide(capture))) output.item(entry);
      },
      end: '\n]}}\n',
    };
  }
  if (!json)
    return { print: (capture, output) => output.write(`# ${listLine(capture)}\n${commands(capture).join('\n')}\n\n`) };
  return {
    start: '{"captures":[',
    print: (capture, output) => output.item({ id: capture.id, commands: commands(capture) }),
    end: '\n]}\n',
  };
}
