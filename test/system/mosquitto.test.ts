import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { ifPoison, inbound, postTo } from '../support/broker-flows.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { startMosquitto } from '../support/debian-brokers.ts';
import { makeHome } from '../support/home.ts';

test('nothing is lost when the daemon is killed in mid-flow, and poison does not hold up the rest', async () => {
  const broker = await startMosquitto();
  onTestFinished(broker.stop);
  const answered = new Set<string>();
  let limit = 100;
  const backend = await startBackend(
    ({ body }, response) => answered.size < limit && answered.add(body) && response.end(),
  );
  const values = {
    'mqtt.server.host.name': '127.0.0.1',
    'mqtt.server.port': broker.port,
    'mqtt.topic.name': 'a',
    'mqtt.subscription.qos': 2,
  };
  const home = makeHome({ artifacts: [inbound('in', 'mqtt', values, ifPoison() + postTo(backend.url))] });
  const first = await startDaemon(home);
  await eventually(() => expect(first.output()).toContain('Connected to the MQTT broker'));
  const client = await connectAsync(broker.url);
  await Promise.all(
    ['poison', ...Array.from({ length: 500 }, (_, n) => `n${n}`)].map((text) =>
      client.publishAsync('a', text, { qos: 1 }),
    ),
  );
  await client.endAsync();
  await eventually(() => expect(backend.requests).toHaveLength(101));
  await first.stop('SIGKILL');
  limit = Infinity;
  const second = await startDaemon(home);
  await eventually(() => expect(answered.size).toBe(500));
  expect(second.output()).not.toContain('Lost the connection');
  expect(await second.stop()).toBe(0);
});
