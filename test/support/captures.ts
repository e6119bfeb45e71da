import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Capture } from '../../src/replay/capture.ts';
import { readCaptures } from '../../src/replay/store/reader.ts';
import { myelin } from './daemon.ts';
import { withNamespace, writeFile } from './home.ts';

export const OPT_IN = '<property name="ENABLE_REPLAY_TRANSACTION" value="true" scope="axis2" type="BOOLEAN"/>';
export const SWITCH_ON = 'pass_through_transport_enableReplayTransaction = true';
export const ALL_TRANSACTIONS = '[replay]\ntransactions = true\nservices = ["*"]';

export function callTo(url: string, more = ''): string {
  return `<call><endpoint><http uri-template="${url}">${more}</http></endpoint></call>`;
}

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
  const changes = result.differences.flatMap(({ changes }) =>
    changes.map(({ kind, path, before, after }) => `${kind} ${path}: ${before ?? ''} > ${after ?? ''}`),
  );
  return { ...result, status, stderr, changes };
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
