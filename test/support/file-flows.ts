// Artifacts and a server for tests of the VFS transport and the file connector. Paths are relative to the home.
import * as fs from 'node:fs';
import type { ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import { expect, vi } from 'vitest';
import { startBackend } from './backend.ts';
import { api as anyApi, temporaryFolder, writeFile } from './home.ts';
import { startServer } from './server.ts';

type Contents = Record<string, string | Buffer>;

export const MOVE = { ActionAfterProcess: 'MOVE', MoveAfterProcess: 'done', CreateFolder: true };

export const until = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 45_000, interval: 5 });

/** Names get the prefix `transport.vfs.` unless they start with `/`. */
function parameters(values: object) {
  return Object.entries({ FileURI: 'in', ContentType: 'text/plain', ...values })
    .map(([name, value]) => [name.startsWith('/') ? name.slice(1) : `transport.vfs.${name}`, String(value)])
    .map(([name, value]) => `<parameter name="${name}">${value.replaceAll('&', '&amp;')}</parameter>`)
    .join('\n');
}

export function proxy(steps: string, values: object = {}, onFault?: string) {
  return `<proxy name="Files" transports="vfs">
    <target><inSequence>${steps}</inSequence>${onFault ? `<faultSequence>${onFault}</faultSequence>` : ''}</target>
    ${parameters({ '/transport.PollInterval': '5ms', ...values })}
  </proxy>`;
}

export function inbound(steps: string, values: object = {}, onFault?: string) {
  return `<sequence name="Take">${steps}</sequence>${onFault ? `<sequence name="Fail">${onFault}</sequence>` : ''}
    <inboundEndpoint name="Files" protocol="file" sequence="Take" onError="${onFault ? 'Fail' : 'fault'}">
      <parameters>${parameters({ '/interval': 5, ...values })}</parameters>
    </inboundEndpoint>`;
}

export const api = (steps: string, onFault?: string) =>
  anyApi(steps, onFault && `<faultSequence>${onFault}</faultSequence>`);

export const sendTo = (address: string) =>
  `<property name="OUT_ONLY" value="true"/><send><endpoint><address uri="vfs:${address.replaceAll('&', '&amp;')}"/></endpoint></send>`;

/** Sends to a folder, under the name of the file that came. */
export const echoTo = (folder: string) =>
  `<property name="transport.vfs.ReplyFileName" expression="$trp:FILE_NAME" scope="transport"/>${sendTo(folder)}`;

export function scratchFolder(files: Contents = {}) {
  const folder = temporaryFolder();
  for (const [path, content] of Object.entries(files)) writeFile(folder, path, content);
  return folder;
}

/** Answers only when the test ends a response. */
export async function heldBackend() {
  const waiting: ServerResponse[] = [];
  return { url: (await startBackend((_, response) => waiting.push(response))).url, waiting };
}

export function filesOf(home: string) {
  const path = (relative: string) => join(home, relative);
  const names = (folder: string) => (fs.existsSync(path(folder)) ? fs.readdirSync(path(folder)).sort() : []);
  return {
    path,
    names,
    text: (file: string) => fs.readFileSync(path(file), 'utf8'),
    untilNames: (folder: string, expected: string[]) => until(() => expect(names(folder)).toEqual(expected.toSorted())),
    /** Makes a file appear whole. */
    put(file: string, content: string | Buffer, modified?: Date) {
      const draft = writeFile(home, 'draft', content);
      if (modified) fs.utimesSync(draft, modified, modified);
      fs.mkdirSync(dirname(path(file)), { recursive: true });
      fs.renameSync(draft, path(file));
    },
  };
}

export async function startFiles(artifacts: string, files: Contents = {}, toml = '') {
  let running = await startServer({ artifacts: [`<definitions>${artifacts}</definitions>`], files, toml });
  const { home, url } = running;
  return {
    ...filesOf(home),
    url,
    log: () => JSON.stringify(running.log),
    post: (body: string, headers = {}) => fetch(`${url}/test/rest?x=1`, { method: 'POST', body, headers }),
    stop: () => running.server.stop(),
    async restart() {
      running = await startServer({ home });
    },
  };
}
