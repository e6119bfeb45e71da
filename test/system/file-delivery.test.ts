import { renameSync } from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { startDaemon } from '../support/daemon.ts';
import { startOpenSsh, startVsftpd } from '../support/debian-file-servers.ts';
import { echoTo, filesOf, inbound, MOVE, proxy, scratchFolder, until } from '../support/file-flows.ts';
import { makeHome } from '../support/home.ts';

const namesUpTo = (count: number) => Array.from({ length: count }, (_, index) => `order ${index}.txt`).sort();
const staged = (names: string[]) => Object.fromEntries(names.map((name) => [`in/${name}`, name]));
const call = (url: string) => `<call><endpoint><address uri="${url}"/></endpoint></call>`;

test('2,000 files survive 20 kills: each is delivered, and none stays locked', async () => {
  const names = namesUpTo(2000);
  let onRequest = () => {};
  const backend = await startBackend(({ bytes }, response) => {
    response.setHeader('Content-Type', 'text/plain').end(bytes);
    onRequest();
  });
  const steps = `<property name="name" expression="$trp:FILE_NAME"/>${call(backend.url)}
    <property name="FILE_NAME" expression="$ctx:name" scope="transport"/>${echoTo('out/')}`;
  const home = makeHome({ artifacts: [`<definitions>${proxy(steps, MOVE)}</definitions>`], files: staged(names) });
  const files = filesOf(home);
  const moments = fc.sample(fc.noBias(fc.tuple(fc.integer({ min: 1, max: 80 }), fc.nat(1500))), {
    seed: 5,
    numRuns: 20,
  });
  let killsWithLocks = 0;
  for (const [requests, micros] of moments) {
    const daemon = await startDaemon(home);
    let left = requests;
    await new Promise((resolve) => {
      onRequest = () => {
        if (--left !== 0) return;
        // Timers are too coarse to fall between two system calls.
        for (const end = performance.now() + micros / 1000; performance.now() < end; );
        resolve(daemon.stop('SIGKILL'));
      };
    });
    if (files.names('in').some((name) => name.endsWith('.lock'))) killsWithLocks++;
  }
  await startDaemon(home);
  await files.untilNames('in', []);
  expect(killsWithLocks).toBeGreaterThan(0);
  expect([...new Set(backend.requests.map(({ body }) => body))].sort()).toEqual(names);
  expect(backend.requests.length).toBeLessThanOrEqual(names.length + moments.length);
  expect([files.names('done'), files.names('out'), files.names('data/failed')]).toEqual([names, names, []]);
  expect(names.filter((name) => files.text(`out/${name}`) !== name)).toEqual([]);
});

test.each([
  ['a local folder', 2000, undefined],
  ['OpenSSH', 200, startOpenSsh],
  ['vsftpd', 100, startVsftpd],
])('two daemons on %s deliver each of %i files exactly once', async (_, count, startServer) => {
  const names = namesUpTo(count);
  const shared = scratchFolder(Object.fromEntries(names.map((name) => [`staged/${name}`, name])));
  const server = await startServer?.(shared, scratchFolder());
  onTestFinished(() => server?.stop());
  const at = (path: string) => server?.url(path) ?? `${shared}/${path}`;
  const backend = await startBackend();
  const parameters = { ...MOVE, FileURI: at('in'), MoveAfterProcess: at('done'), AutoLockRelease: true };
  for (const [index, service] of [proxy, inbound].entries()) {
    const artifacts = [`<definitions>${service(call(`${backend.url}/${index}`), parameters)}</definitions>`];
    const daemon = await startDaemon(makeHome({ artifacts }));
    await until(() => expect(daemon.output()).toContain('polling goes on'));
  }
  const files = filesOf(shared);
  renameSync(files.path('staged'), files.path('in'));
  await files.untilNames('in', []);
  expect(backend.requests.map(({ body }) => body).sort()).toEqual(names);
  expect(new Set(backend.requests.map(({ url }) => url)).size).toBe(2);
  expect(files.names('done')).toEqual(names);
});
