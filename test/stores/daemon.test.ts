import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { makeHome } from '../support/home.ts';
import { DURABLE, endpointAt, FORWARDER, numbersIn, processor, store, storing } from '../support/stores.ts';

test('a shutdown that cuts a delivery short does not count against the message', async () => {
  const backend = await startBackend((_, response) => backend.requests.length > 1 && response.end());
  const forwarder = processor(FORWARDER, { 'max.delivery.attempts': 1, 'max.delivery.drop': 'Enabled' });
  const artifacts = [storing(), store('S', DURABLE), endpointAt(backend.url), forwarder];
  const home = makeHome({ artifacts, server: 'graceful_shutdown_timeout = 50' });
  const first = await startDaemon(home);
  await first.request('/test', { body: '{"n":1}' });
  await eventually(() => expect(backend.requests).toHaveLength(1));
  await first.stop();
  await startDaemon(home);
  await eventually(() => expect(numbersIn(backend.requests)).toEqual([1, 1]));
});

test('workers fill one store, which one of them empties in order', async () => {
  const backend = await startBackend();
  const artifacts = [storing(), store(), endpointAt(backend.url), processor(FORWARDER)];
  const daemon = await startDaemon(makeHome({ artifacts, server: 'workers = 2' }));
  const numbers = [...Array(20).keys()];
  for (const n of numbers) await daemon.request('/test', { body: `{"n":${n}}` });
  await eventually(() => expect(numbersIn(backend.requests)).toEqual(numbers));
});
