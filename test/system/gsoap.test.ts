import { execFile, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { acceptingSource, numberIn, numbersAt, QUICK, spoiling, startLink, upTo } from '../support/reliable.ts';
import { startServer } from '../support/server.ts';
import { proxyTo } from '../support/soap.ts';

const GSOAP = '/usr/share/gsoap';
const run = promisify(execFile);
let peer: string;

beforeAll(async () => {
  const [folder, own] = [mkdtempSync(join(tmpdir(), 'myelin-gsoap-')), join(import.meta.dirname, 'gsoap')];
  peer = join(folder, 'peer');
  await run('soapcpp2', ['-c', '-a', '-L', '-w', '-x', `-I${GSOAP}/import:${GSOAP}`, join(own, 'echo.h')], {
    cwd: folder,
  });
  const parts = ['plugin/wsaapi', 'plugin/wsrmapi', 'plugin/threads', 'custom/duration'].map(
    (name) => `${GSOAP}/${name}.c`,
  );
  // The library's structures depend on these two, so they must be as Debian built it.
  const flags = ['-w', '-DWITH_IPV6', '-DWITH_DOM', '-I.', `-I${GSOAP}/plugin`, '-o', peer];
  await run('gcc', [...flags, join(own, 'peer.c'), 'soapC.c', 'soapClient.c', 'soapServer.c', ...parts, '-lgsoap'], {
    cwd: folder,
  });
  return () => rmSync(folder, { recursive: true });
}, 120_000);

describe.each([
  ['soap11', '1'],
  ['soap12', '2'],
])('in %s', (format, version) => {
  async function callProxy(operation: 'echo' | 'note', ...acksTo: string[]) {
    const backend = await startBackend(({ body, headers }, response) =>
      operation === 'note'
        ? response.writeHead(202).end()
        : response.setHeader('Content-Type', headers['content-type']!).end(body.replaceAll('t:echo', 't:echoResponse')),
    );
    const { url, log } = await startServer({
      artifacts: [proxyTo('D', backend.url, '<enableRM/>')],
      toml: '[soap]\nreply_hosts = ["127.0.0.1"]',
    });
    const { stdout } = await run(peer, ['call', version, `${url}/services/D`, operation, '3', ...acksTo]).catch(
      (error) => error,
    );
    expect(log.filter(({ level }) => level !== 'info')).toEqual([]);
    expect(numbersAt(backend), stdout).toEqual([1, 2, 3]);
    return stdout.trim().split('\n');
  }

  async function startGsoap() {
    const child = spawn(peer, ['serve', version], { stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    const lines: string[] = [];
    createInterface(child.stdout).on('line', (line) => lines.push(line));
    await eventually(() => expect(lines[0]).toMatch(/^port/));
    const link = await startLink(`http://127.0.0.1:${lines[0].slice(5)}/`);
    return { link, got: () => lines.slice(1).map((line) => Number(line.slice(4))) };
  }

  const inFormat = (artifact: string) => artifact.replace('<address ', `$&format="${format}" `);
  const asking = (name: string, n: number) =>
    soapRequest(`<t:${name} xmlns:t="urn:test"><n>${n}</n></t:${name}>`, `urn:${name}`);

  test("a proxy accepts gSOAP's offer, and numbers its replies in it", async () => {
    expect(await callProxy('echo')).toEqual([
      ...upTo(3).map((n) => `reply ${n} as ${n}`),
      'unacknowledged 0',
      'terminated',
    ]);
  });

  test("a proxy acknowledges gSOAP's one-way messages to their AcksTo", async () => {
    const listener = await startBackend((_, response) => response.writeHead(202).end());
    expect(await callProxy('note', `${listener.url}/acks`)).toEqual(['unacknowledged 0', 'terminated']);
    await eventually(() =>
      expect(listener.requests.map(({ body }) => /Upper="(\d)"/.exec(body)?.[1]).sort()).toEqual(['1', '2', '3']),
    );
  });

  test('gSOAP answers an endpoint, which acknowledges the replies and ends the sequence', async () => {
    const { link, got } = await startGsoap();
    const source = await startServer({
      artifacts: [inFormat(proxyTo('S', link.url, '', '<enableRM/>'))],
      toml: QUICK.replace('= 200', '= "1h"'),
    });
    for (const n of upTo(3)) {
      const { body } = await source.request('/services/S', asking('echo', n));
      expect([numberIn(body), body.includes('<wsrm:')]).toEqual([n, false]);
    }
    await source.server.stop();
    expect(got()).toEqual([1, 2, 3]);
    expect(link.commands()).toEqual(['CreateSequence', 'CloseSequence', 'TerminateSequence']);
    expect(link.requests.at(-2)!.body).toContain('Lower="1" Upper="3"');
    expect(source.log.filter(({ level }) => level !== 'info')).toEqual([]);
  });

  test.each(['echo', 'note'])('gSOAP gets each %s once and in order over a bad link', async (operation) => {
    const { link, got } = await startGsoap();
    link.fate = spoiling().fate;
    const source = await startServer({ artifacts: [inFormat(acceptingSource(link.url))], toml: QUICK });
    for (const n of upTo(30)) await source.request('/services/S', asking(operation, n));
    await source.server.stop();
    await eventually(() => expect(got()).toEqual(upTo(30)));
    expect(source.log.filter(({ level }) => level !== 'info')).toEqual([]);
  });
});
