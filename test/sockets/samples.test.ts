import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { copySample } from '../support/daemon.ts';
import { startSmtp } from '../support/mail.ts';
import { rawExchange } from '../support/raw-socket.ts';
import { startServer } from '../support/server.ts';
import { portOf, post } from '../support/transports.ts';

test('tcp-lines answers each line', async () => {
  const server = await startServer({ home: copySample('tcp-lines', { 'repository/readings.xml': [['6060', '0']] }) });
  const lines = '{"meter": "a", "kwh": 3}\n{"meter": "b", "kwh": 5}\n';
  expect(await rawExchange(portOf(server, 'tcp'), lines)).toBe('OK a\nOK b\n');
});

test('websocket-chat passes a message to the other client', async () => {
  const server = await startServer({ home: copySample('websocket-chat', { 'repository/chat.xml': [['9091', '0']] }) });
  const [ann, bob] = [1, 2].map(() => new WebSocket(`ws://127.0.0.1:${portOf(server, 'ws')}/lobby`));
  await Promise.all([once(ann, 'open'), once(bob, 'open')]);
  ann.send('hello');
  expect(String((await once(bob, 'message'))[0])).toBe('hello');
});

test('http-to-mail mails an alert', async () => {
  const smtp = await startSmtp();
  const home = copySample('http-to-mail', { 'conf/deployment.toml': [['2525', String(smtp.port)]] });
  const { request } = await startServer({ home });
  expect((await request('/alerts', post('{"title": "Disk full"}', 'application/json'))).status).toBe(202);
  expect(smtp.sent).toMatchObject([{ recipients: ['ops@example.com'], mail: { subject: 'Disk full' } }]);
});
