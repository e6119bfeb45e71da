import { Agent } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { request } from './support/client.ts';
import { eventually, startDaemon } from './support/daemon.ts';
import { api, makeHome } from './support/home.ts';

test('SIGTERM under load answers every request that was accepted, and exits with 0', async () => {
  const held: (() => void)[] = [];
  let holds = false;
  const backend = await startBackend(({ bytes }, response) =>
    holds ? held.push(() => response.end(bytes)) : response.end(bytes),
  );
  const relay = `<call><endpoint><address uri="${backend.url}"/></endpoint></call><respond/>`;
  const daemon = await startDaemon(makeHome({ artifacts: [api(relay)] }));
  const answered: string[] = [];
  const client = async (_: unknown, id: number) => {
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    for (let count = 0; ; count++) {
      const body = `${id}.${count}`.padEnd(id % 10 === 0 ? 300_000 : 10);
      const answer = await request(daemon.url, '/test', { body, agent });
      expect([answer.status, answer.body === body]).toEqual([200, true]);
      answered.push(body.trim());
      if (answer.headers.connection === 'close') return;
    }
  };
  const clients = Promise.all(Array.from({ length: 40 }, client));
  await eventually(() => expect(answered.length).toBeGreaterThan(400));

  // Every client is inside a request when the signal comes.
  holds = true;
  await eventually(() => expect(held).toHaveLength(40));
  const status = daemon.stop();
  await eventually(() => expect(daemon.output()).toContain('Stopping'));
  holds = false;
  for (const release of held) release();

  await clients;
  expect(await status).toBe(0);
  expect(backend.requests.map(({ body }) => body.trim()).sort()).toEqual(answered.sort());
});
