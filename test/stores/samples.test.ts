import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { copySample, eventually } from '../support/daemon.ts';
import { startServer } from '../support/server.ts';
import { loggedBy } from '../support/stores.ts';

test('store-and-forward delivers an order after a restart', async () => {
  let isUp = false;
  const backend = await startBackend((_, response) => response.writeHead(isUp ? 200 : 503).end());
  const home = copySample('store-and-forward', { 'repository/orders.xml': [['9000', String(backend.port)]] });
  const first = await startServer({ home });
  expect((await first.request('/orders', { body: '{"item":"tea"}' })).status).toBe(202);
  await first.server.stop();
  isUp = true;
  backend.requests.length = 0;
  await startServer({ home });
  await eventually(() => expect(backend.requests).toMatchObject([{ url: '/orders', body: '{"item":"tea"}' }]));
});

test('scheduled-task logs its heartbeat', async () => {
  const server = await startServer({ home: copySample('scheduled-task') });
  await eventually(() => expect(loggedBy(server, 'heartbeat')[0]).toBe('alive'));
});
