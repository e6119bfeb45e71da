// A stop that runs out of time closes connections under their flows. Whatever their fault handlers make of that, the
// sources must keep those messages.
import { expect, test, vi } from 'vitest';
import { silentLog } from '../src/diagnostics/log.ts';
import { Problems } from '../src/diagnostics/problems.ts';
import { Server } from '../src/server/server.ts';
import { loadSettings } from '../src/settings/load.ts';
import { ALL_TRANSACTIONS } from './support/captures.ts';
import { eventually } from './support/daemon.ts';
import { filesOf, heldBackend, inbound, proxy } from './support/file-flows.ts';
import { address, api, makeHome } from './support/home.ts';
import { composeMail, MAIL_LISTENER, mailProxy, startPop3 } from './support/mail.ts';
import { type ServerOptions, startServer } from './support/server.ts';

const HANDLED = '<sequence name="handled"><drop/></sequence>';

/** Starts a server whose flow, the sequence `hang`, waits for a back end, stops it while it does, and cuts the connection. */
async function cutOff(options: ServerOptions, onError: string) {
  const backend = await heldBackend();
  const hang = `<sequence name="hang" ${onError}><call>${address(backend.url)}</call></sequence>`;
  const artifacts = [...options.artifacts, hang, HANDLED].map((xml) => `<definitions>${xml}</definitions>`);
  const running = await startServer({ ...options, artifacts, server: 'graceful_shutdown_enabled = false' });
  await eventually(() => expect(backend.waiting).toHaveLength(1));
  expect(await running.server.stop()).toBe(false);
  backend.waiting[0].destroy();
  return running;
}

const HANG = '<sequence key="hang"/>';

for (const onError of ['', 'onError="handled"']) {
  test.each([
    ['a proxy', proxy],
    ['an inbound endpoint', inbound],
  ])(`%s keeps its file ${onError}`, async (_, service) => {
    const artifacts = [service(HANG, { ActionAfterFailure: 'DELETE' })];
    const { home } = await cutOff({ artifacts, files: { 'in/a': '1' } }, onError);
    await eventually(() => expect(filesOf(home).names('in')).not.toContain('a.lock'));
    expect(filesOf(home).names('in')).toEqual(['a']);
  });

  test(`a mailbox keeps its mail ${onError}`, async () => {
    const pop3 = await startPop3();
    pop3.box.add(await composeMail({ text: '1' }));
    const artifacts = [mailProxy('pop3', { port: pop3.port }, HANG, { ActionAfterFailure: 'DELETE' })];
    await cutOff({ artifacts, toml: MAIL_LISTENER }, onError);
    await eventually(() => expect(pop3.sessions).toBe(1));
    expect(pop3.box.size).toBe(1);
  });
}

test('a part that fails to close keeps neither the captures nor the state from being written out', async () => {
  const home = makeHome({ artifacts: [api('<respond/>')], toml: ALL_TRANSACTIONS });
  const server = await Server.start(loadSettings({ home, problems: new Problems() }), silentLog);
  const { transports, state } = server.runtime;
  const closeTransports = transports.close.bind(transports);
  const failure = new Error('stuck');
  vi.spyOn(transports, 'close').mockImplementation(() => closeTransports().then(() => Promise.reject(failure)));
  const later = [vi.spyOn(server.capture, 'close'), vi.spyOn(state, 'close')];
  await expect(server.stop()).rejects.toMatchObject({ errors: [failure] });
  for (const close of later) expect(close).toHaveResolvedTimes(1);
});
