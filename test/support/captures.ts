import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Deployer } from '../../src/deploy/deployer.ts';
import { silentLog } from '../../src/diagnostics/log.ts';
import { Problems } from '../../src/diagnostics/problems.ts';
import type { Capture } from '../../src/replay/capture.ts';
import { compileFilter, type FilterText } from '../../src/replay/filter.ts';
import type { Verdict } from '../../src/replay/report/difference.ts';
import { Summary } from '../../src/replay/report/summary.ts';
import { Selectors } from '../../src/replay/selectors.ts';
import { readCaptures } from '../../src/replay/store/reader.ts';
import { readSupplied } from '../../src/replay/supplied.ts';
import { Verifier } from '../../src/replay/verify/verifier.ts';
import { assemble } from '../../src/server/assemble.ts';
import { loadSettings } from '../../src/settings/load.ts';
import { myelin } from './daemon.ts';
import { withNamespace, writeFile } from './home.ts';

export const OPT_IN = '<property name="ENABLE_REPLAY_TRANSACTION" value="true" scope="axis2" type="BOOLEAN"/>';
export const SWITCH_ON = 'pass_through_transport_enableReplayTransaction = true';
export const ALL_TRANSACTIONS = '[replay]\ntransactions = true\nservices = ["*"]';

export function callTo(url: string, more = ''): string {
  return `<call><endpoint><http uri-template="${url}">${more}</http></endpoint></call>`;
}

export const header = (name: string, expression: string) =>
  `<property name="${name}" scope="transport" expression="${expression}"/>`;

export function storedIn(home: string): Capture[] {
  return [...readCaptures(`${home}/data/captures`, (warning) => expect.fail(warning))];
}

export function edit(home: string, name: string | number, artifact: string): void {
  writeFile(home, `repository/${name}.xml`, withNamespace(artifact));
}

/** Each file under a folder, with the time of its last change. */
export function snapshot(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((path) => `${path} ${statSync(join(folder, path)).mtimeMs}`)
    .sort();
}

/** `myelin verify --json`, with each change as one line of text. */
export async function verify(home: string, ...args: string[]) {
  const { status, stdout, stderr } = await myelin(['verify', '--home', home, '--json', ...args]);
  const result = stdout ? JSON.parse(stdout) : { differences: [] };
  return { ...result, status, stderr, changes: changesIn(result.differences) };
}

/**
 * The same without the start of a process, and without the command's guard against side effects: here, only the
 * product's own care keeps a run from touching anything.
 */
export async function verifyHere(home: string, filter: FilterText = {}) {
  const runtime = await assemble('offline', loadSettings({ home, env: {}, problems: new Problems() }), silentLog);
  const deployer = new Deployer(runtime);
  await deployer.deploy();
  expect(deployer.problems.filter(({ severity }) => severity === 'error')).toEqual([]);
  const summary = new Summary(undefined);
  const verdicts: Verdict[] = [];
  const verifier = new Verifier(runtime, { ignored: new Selectors([]), supplied: readSupplied() });
  const transactions = storedIn(home).filter(({ client }) => client);
  await verifier.verifyAll(transactions.filter(compileFilter(filter)), (verdict) => {
    summary.add(verdict);
    verdicts.push(verdict);
  });
  await deployer.dispose();
  const { same, different, skipped } = summary;
  return { same, different, skipped, changes: changesIn(verdicts) };
}

/** What `verifyHere` gives for that many transactions when none differs. */
export const allSame = (same: number) => ({ same, different: 0, skipped: 0, changes: [] });

function changesIn(verdicts: readonly Verdict[]): string[] {
  return verdicts.flatMap(({ changes }) =>
    changes.map(({ kind, path, before, after }) => `${kind} ${path}: ${before ?? ''} > ${after ?? ''}`),
  );
}

export function sampleCapture(id: string, time: number, body = Buffer.from('{"a":1}'), headers = ''): Capture {
  const request = { method: 'POST', url: '/orders?x=1', headers, body, form: 'whole' as const };
  const response = { status: 200, reason: 'OK', headers: '', body, form: 'whole' as const };
  const call = { stretch: '', start: 0, duration: 0, timeout: 0, order: 0, response, failure: undefined };
  return {
    id,
    time,
    duration: 0,
    service: 'Orders',
    version: '',
    isMasked: false,
    client: { source: '', protocol: 'http', address: '127.0.0.1', request, response },
    calls: [{ ...call, request: { ...request, url: 'http://127.0.0.1:1/orders' } }],
    details: undefined,
  };
}
