import { randomUUID } from 'node:crypto';
import { ImapFlow } from 'imapflow';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { startDovecot } from '../support/debian-messaging.ts';
import { api, makeHome } from '../support/home.ts';
import { composeMail, email, MAIL_LISTENER, mailProxy } from '../support/mail.ts';
import { startServer } from '../support/server.ts';
import { call, FAIL, logged } from '../support/transports.ts';

let dovecot: Awaited<ReturnType<typeof startDovecot>>;
beforeAll(async () => {
  dovecot = await startDovecot();
});
afterAll(() => dovecot.stop());

const trusting = () => ({
  toml: `${MAIL_LISTENER}\n[truststore]\nfile_name = "conf/ca.pem"`,
  files: { 'conf/ca.pem': dovecot.cert },
});

/** A new user, whose inbox holds these mails. */
async function userWith(...mails) {
  const user = randomUUID();
  const session = async (work) => {
    const auth = { user, pass: 'secret' };
    const client = new ImapFlow({
      host: '127.0.0.1',
      port: dovecot.ports.imap,
      doSTARTTLS: false,
      auth,
      logger: false,
    });
    await client.connect();
    return work(client).finally(() => client.logout());
  };
  const add = (...more) =>
    session(async (client) => {
      for (const mail of more) await client.append('INBOX', await composeMail(mail));
    });
  await add(...mails);
  const subjects = (folder = 'INBOX') =>
    session(async (client) => {
      const { exists } = await client.mailboxOpen(folder);
      const all = exists ? await client.fetchAll('1:*', { envelope: true, flags: true }) : [];
      return all.map(({ envelope, flags }) => envelope.subject + (flags.has('\\Flagged') ? '!' : ''));
    });
  return { user, add, subjects };
}

test.each([
  ['imap', 'imap', {}],
  ['imap', 'imap', { 'starttls.enable': true }],
  ['imap', 'imaps', { 'ssl.enable': true }],
  ['pop3', 'pop3', {}],
  ['pop3', 'pop3', { 'starttls.enable': true }],
  ['pop3', 'pop3s', { 'socketFactory.class': 'javax.net.ssl.SSLSocketFactory' }],
])('%s on the %s port with %j delivers every byte, then deletes', async (protocol, port, security) => {
  const content = Buffer.from(Array.from({ length: 200_000 }, (_, index) => index % 256));
  const { user, subjects } = await userWith({ text: '.\n..é\n' }, { attachments: [{ filename: 'a.bin', content }] });
  const backend = await startBackend();
  const account = { user, port: dovecot.ports[port], ...security };
  await startServer({ ...trusting(), artifacts: [mailProxy(protocol, account, call(backend.url), {}, '1')] });
  await eventually(async () => expect([backend.requests.length, await subjects()]).toEqual([2, []]));
  expect([backend.requests[0].body, backend.requests[1].bytes.equals(content)]).toEqual(['.\n..é\n', true]);
});

test.each(['imap', 'pop3'])('%s refuses a certificate that is not trusted', async (protocol) => {
  const account = { port: dovecot.ports[protocol], 'starttls.enable': true };
  const server = await startServer({ toml: MAIL_LISTENER, artifacts: [mailProxy(protocol, account, '<drop/>')] });
  await eventually(() => expect(logged(server)).toMatch(/Cannot connect.*self.signed/));
});

test('mails move by their outcome, and one that does not parse has failed', async () => {
  const { user, subjects } = await userWith({ subject: 'bad', text: '<a>' }, { subject: 'good', text: '<a/>' });
  const own = {
    ...{ ContentType: 'application/xml', ProcessInParallel: true },
    ...{ ActionAfterProcess: 'MOVE', MoveAfterProcess: 'Done', ActionAfterFailure: 'MOVE', MoveAfterFailure: 'Failed' },
  };
  await startServer({
    ...trusting(),
    artifacts: [mailProxy('imap', { user, port: dovecot.ports.imap }, '<drop/>', own)],
  });
  await eventually(async () => expect(await subjects()).toEqual([]));
  expect([await subjects('Done'), await subjects('Failed')]).toEqual([['good'], ['bad']]);
});

test('a mail that always fails is flagged and left', async () => {
  const { user, subjects } = await userWith({ subject: 'bad', text: 'x' });
  await startServer({
    ...trusting(),
    artifacts: [mailProxy('imap', { user, port: dovecot.ports.imap }, FAIL, {}, '1ms')],
  });
  await eventually(async () => expect(await subjects()).toEqual(['bad!']));
});

test.each(['imap', 'pop3'])('%s loses none of 60 mails when the daemon is killed twice', async (protocol) => {
  const texts = Array.from({ length: 60 }, (_, index) => `mail ${index}`);
  const { user, subjects } = await userWith(...texts.map((text) => ({ text })));
  const taken = new Set();
  const stalls = [10, 35];
  let stalled: (count: unknown) => void;
  const backend = await startBackend(({ body }, response) => {
    if (taken.size === stalls[0]) return stalled(stalls.shift());
    taken.add(body.trim());
    response.end();
  });
  const artifacts = [mailProxy(protocol, { user, port: dovecot.ports[protocol] }, call(backend.url), {}, '1')];
  const home = makeHome({ toml: MAIL_LISTENER, artifacts });
  for (let kill = 0; kill < 2; kill++) {
    const reached = new Promise((resolve) => {
      stalled = resolve;
    });
    const daemon = await startDaemon(home);
    await reached;
    await daemon.stop('SIGKILL');
  }
  await startDaemon(home);
  await eventually(() => expect([...taken].sort()).toEqual(texts.toSorted()));
  await eventually(async () => expect(await subjects()).toEqual([]));
});

test('a server that is down at start-up is polled once it is up', async () => {
  const { user } = await userWith({ text: 'late' });
  const backend = await startBackend();
  await dovecot.halt();
  const artifacts = [mailProxy('imap', { user, port: dovecot.ports.imap }, call(backend.url))];
  const server = await startServer({ ...trusting(), artifacts });
  await eventually(() => expect(logged(server)).toContain('Cannot connect'));
  await dovecot.restart();
  await eventually(() => expect(backend.requests).toHaveLength(1));
});

test('the connector searches, flags and expunges over IMAPS', async () => {
  const { user, subjects } = await userWith(...['1', '11', '2'].map((id) => ({ subject: id, messageId: `<${id}@x>` })));
  const init = {
    connectionType: 'IMAPS',
    host: '127.0.0.1',
    port: dovecot.ports.imaps,
    username: user,
    password: 'secret',
  };
  const steps = [
    email('init', init),
    email('markAsRead', { emailID: '1@x' }),
    email('markAsDeleted', { emailID: '2@x' }),
    email('expungeFolder', {}),
    email('list', { seen: false, receivedSince: '2001-01-01T00:00:00', overwriteBody: true }),
  ];
  const { request } = await startServer({ ...trusting(), artifacts: [api(`${steps.join('')}<respond/>`)] });
  expect(JSON.parse((await request('/test')).body).emails).toMatchObject([{ subject: '11' }]);
  expect(await subjects()).toEqual(['1', '11']);
});
