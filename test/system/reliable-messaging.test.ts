import { expect, onTestFinished, test } from 'vitest';
import { soapRequest } from '../support/client.ts';
import { type Daemon, eventually, startDaemon } from '../support/daemon.ts';
import { makeHome } from '../support/home.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { startRedis } from '../support/redis.ts';
import {
  acceptingSource,
  numbersAt,
  PATIENT,
  proxyDoing,
  QUICK,
  reliableEndpoint,
  spoiling,
  startDestination,
  storingSource,
  type TestLink,
  upTo,
} from '../support/reliable.ts';
import { startServer } from '../support/server.ts';

async function post(daemon: Daemon, numbers: number[]): Promise<void> {
  for (const n of numbers) expect((await daemon.request('/services/S', soapRequest(`<n>${n}</n>`))).status).toBe(202);
}

function hasEnded(link: TestLink): Promise<void> {
  return eventually(() => expect(link.commands().slice(-2)).toEqual(['CloseSequence', 'TerminateSequence']));
}

/** Message 1 arrives, but no answer does, and 2 to `count` do not arrive. */
async function strand(daemon: Daemon, link: TestLink, count: number): Promise<void> {
  link.fate = ({ body }) => (body.includes('<n>1<') ? 'unanswered' : body.includes('<n>') ? 'lost' : undefined);
  await post(daemon, upTo(count));
  await eventually(() => expect(upTo(count).flatMap(link.placesOf)).toHaveLength(count));
}

test('1,000 messages arrive once each and in order, over a link that spoils a third of them', async () => {
  const { link, backend } = await startDestination();
  const { fate, spoilt } = spoiling();
  link.fate = fate;
  const split = '<iterate expression="//n" sequential="false"><target><sequence>';
  const join = '<aggregate><onComplete expression="//n"><respond/></onComplete></aggregate>';
  const call = `<call>${reliableEndpoint(link.url)}</call>`;
  const source = await startServer({
    artifacts: [proxyDoing(`${split}${call}</sequence></target></iterate>${join}`)],
    toml: QUICK,
  });
  const all = upTo(1000).map((n) => `<n>${n}</n>`);
  const { body } = await source.request('/services/S', soapRequest(`<all>${all.join('')}</all>`));
  expect(numbersAt(backend)).toEqual(upTo(1000));
  expect(new Set(body.match(/<n>\d+/g)).size).toBe(1000);
  expect(Math.min(...Object.values(spoilt))).toBeGreaterThan(60);
  expect(backend.requests[0].body + body).not.toContain('wsrm:');
  await hasEnded(link);
}, 300_000);

test('after kill -9, what was accepted is sent in the same sequence under the same numbers', async () => {
  const { link, backend } = await startDestination();
  const home = makeHome({ artifacts: [acceptingSource(link.url)], toml: PATIENT });
  const first = await startDaemon(home);
  await strand(first, link, 20);
  await first.stop('SIGKILL');
  await post(await startDaemon(home), [21]);
  link.fate = spoiling().fate;
  await eventually(() => expect(numbersAt(backend)).toEqual(upTo(21)));
  expect(upTo(21).flatMap(link.placesOf)).toEqual(upTo(21).map((n) => `1.${n}`));
  await hasEnded(link);
  expect(numbersAt(backend)).toEqual(upTo(21));
});

test("a store's messages arrive once each and in order, although the daemon is killed again and again", async () => {
  const { link, backend } = await startDestination();
  const home = makeHome({ artifacts: storingSource(link.url), toml: QUICK });
  let daemon = await startDaemon(home);
  link.fate = () => 'lost';
  await post(daemon, upTo(120));
  const { fate } = spoiling();
  // Before the message has arrived, after it has, and at whatever moment follows its answer.
  for (const [n, last] of [
    [20, 'lost'],
    [50, 'unanswered'],
    [80, undefined],
  ] as const) {
    await new Promise((killed) => {
      link.fate = (request) => {
        if (!request.body.includes(`<n>${n}<`)) return fate(request);
        if (last) killed(daemon.stop('SIGKILL'));
        else void eventually(() => expect(numbersAt(backend)).toContain(n)).then(() => killed(daemon.stop('SIGKILL')));
        return last;
      };
    });
    link.fate = (request) => (request.body.includes(`<n>${n + 30}<`) && n < 80 ? 'lost' : fate(request));
    daemon = await startDaemon(home);
  }
  await eventually(() => expect(numbersAt(backend)).toContain(120));
  await hasEnded(link);
  expect(numbersAt(backend)).toEqual(upTo(120));
}, 120_000);

test('workers share one sequence, and take up what a dead one has left', async () => {
  const { link, backend } = await startDestination();
  const daemon = await startDaemon(
    makeHome({ artifacts: [acceptingSource(link.url)], toml: PATIENT, server: 'workers = 2' }),
  );
  await strand(daemon, link, 20);
  process.kill(Number(/is serving, as process (\d+)/.exec(daemon.output())![1]), 'SIGKILL');
  link.fate = spoiling().fate;
  await eventually(() => expect(numbersAt(backend)).toEqual(upTo(20)));
  expect(upTo(20).flatMap(link.placesOf)).toEqual(upTo(20).map((n) => `1.${n}`));
});

test.each([
  ['Redis', startRedis],
  ['PostgreSQL', startPostgresql],
])('a node on %s goes on with the sequence of a dead one, and ends it', async (_, start) => {
  const [store, { link, backend }] = await Promise.all([start(), startDestination()]);
  onTestFinished(() => store.stop());
  const toml = `${PATIENT}\n[cluster]\nurl = "${store.url}"\nlease_time = "2s"\ntimeout = "30s"`;
  const node = () => startDaemon(makeHome({ artifacts: [acceptingSource(link.url)], toml }));
  const [dying, surviving] = await Promise.all([node(), node()]);
  await strand(dying, link, 20);
  await dying.stop('SIGKILL');
  await post(surviving, [21]);
  link.fate = spoiling().fate;
  await hasEnded(link);
  expect(numbersAt(backend)).toEqual(upTo(21));
  expect(upTo(21).flatMap(link.placesOf)).toEqual(upTo(21).map((n) => `1.${n}`));
});
