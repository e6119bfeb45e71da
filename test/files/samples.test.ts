import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { copySample } from '../support/daemon.ts';
import { filesOf, scratchFolder } from '../support/file-flows.ts';
import { startSftpServer } from '../support/file-servers.ts';
import { startServer } from '../support/server.ts';

const quickly = (file: string) => ({ [`repository/${file}.xml`]: [['>500', '>5']] });

test('folder-to-http', async () => {
  let orders: string;
  const relay = await startBackend(async ({ body, headers }, response) => {
    const answer = await fetch(orders, { method: 'POST', body, headers: { 'content-type': headers['content-type'] } });
    response.writeHead(body.includes('8') ? 409 : answer.status).end(await answer.text());
  });
  const { home, url, log } = await startServer({
    home: copySample('folder-to-http', quickly('orders')),
    env: { ORDERS_URL: relay.url },
  });
  orders = `${url}/orders`;
  const files = filesOf(home);
  for (const [name, text] of Object.entries({ good: '{"id": 7}', refused: '{"id": 8}', torn: '{"id' }))
    files.put(`in/${name}.json`, text);
  await files.untilNames('in', []);
  expect(files.names('data/done')).toEqual(['good.json']);
  expect(files.names('data/failed/OrderFiles')).toHaveLength(4);
  expect(files.text('data/failed/OrderFiles/refused.json.reason.txt')).toContain('409');
  expect(log.map(({ text }) => text)).toContain('order = 7');
});

test('http-to-sftp', async () => {
  const root = scratchFolder();
  const sftp = await startSftpServer(root, scratchFolder());
  onTestFinished(sftp.stop);
  const { url } = await startServer({
    home: copySample('http-to-sftp'),
    env: { UPLOAD_URL: `vfs:${sftp.url('uploads/')}` },
  });
  const body = 'note\n'.repeat(100_000);
  const upload = async (name: string) => (await fetch(`${url}/upload/${name}`, { method: 'PUT', body })).status;
  expect([await upload('my%20notes.md'), await upload('..%2Fout')]).toEqual([202, 400]);
  expect(readdirSync(root, { recursive: true })).toEqual(['uploads', 'uploads/my notes.md']);
  expect(readFileSync(join(root, 'uploads/my notes.md'), 'utf8') === body).toBe(true);
  await sftp.stop();
  expect(await upload('late')).toBe(502);
});

test('file-encoding', async () => {
  const files = filesOf((await startServer({ home: copySample('file-encoding', quickly('recode')) })).home);
  files.put('in/menu.txt', Buffer.from('café\n', 'latin1'));
  await files.untilNames('in', []);
  expect(files.text('data/out/menu.txt')).toBe('café\n');
});
