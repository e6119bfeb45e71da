import { Agent } from 'node:http';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { type Daemon, eventually, startDaemon } from '../support/daemon.ts';
import { makeHome } from '../support/home.ts';
import { startRedis } from '../support/redis.ts';
import { DURABLE, endpointAt, FORWARDER, numbersIn, processor, store, storing } from '../support/stores.ts';

const MESSAGES = 10_000;
const SENDERS = 16;
const FOR_EVER = { 'max.delivery.attempts': -1, 'client.retry.interval': 0 };

test('10,000 messages arrive in order, through kill -9 and a back end that fails half the time', async ({
  annotate,
}) => {
  const delivered: number[] = [];
  const backend = await startBackend(({ body }, response) => {
    const chance = Math.random();
    if (chance < 0.05) return response.destroy();
    if (chance < 0.5) return response.writeHead(503).end();
    delivered.push(JSON.parse(body).n);
    response.end();
  });
  const artifacts = [storing(), store('S', DURABLE), endpointAt(backend.url), processor(FORWARDER, FOR_EVER)];
  const home = makeHome({ artifacts });
  let current = startDaemon(home);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());

  // For each acknowledged message, the first number that was sent after its 202 had come.
  const precedes = new Map<number, number>();
  let next = 0;
  const send = async () => {
    while (precedes.size < MESSAGES) {
      const daemon = await current;
      const n = next++;
      const answer = await daemon.request('/test', { body: `{"n":${n}}`, agent }).catch(() => undefined);
      if (answer?.status === 202) precedes.set(n, next);
    }
  };
  const sending = Promise.all(Array.from({ length: SENDERS }, send));

  // Kills are spaced by progress, so that a slow machine sees as many as a fast one.
  const progress = () => precedes.size + delivered.length;
  let kills = 0;
  while (progress() < 2 * MESSAGES - 2500) {
    const target = progress() + Math.random() * 2500;
    await eventually(() => expect(progress()).toBeGreaterThan(target));
    const daemon = await current;
    current = daemon.stop('SIGKILL').then(() => startDaemon(home));
    kills++;
  }
  await sending;
  await eventually(() => {
    const arrived = new Set(delivered);
    expect([...precedes.keys()].filter((n) => !arrived.has(n)).length).toBe(0);
  }, 120_000);

  const distinct = delivered.filter((n, index) => n !== delivered[index - 1]);
  expect(new Set(distinct).size).toBe(distinct.length);
  expect(delivered.length - distinct.length).toBeLessThanOrEqual(kills);
  let highest = -1;
  const overtaken = distinct.filter((n) => {
    const isLate = highest >= (precedes.get(n) ?? Number.POSITIVE_INFINITY);
    highest = Math.max(highest, n);
    return isLate;
  });
  expect(overtaken).toEqual([]);
  await annotate(
    `${precedes.size} acknowledged, ${kills} kills, ${backend.requests.length} attempts, ${delivered.length - distinct.length} repeats`,
  );
});

async function startCluster(artifacts: string[]): Promise<{ daemons: Daemon[]; url: string }> {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const toml = `[cluster]\nurl = "${redis.url}"\nlease_time = "2s"\ntimeout = "30s"`;
  const start = (node: number) => startDaemon(makeHome({ artifacts, toml }), [], { NODE: String(node) });
  return { daemons: await Promise.all([0, 1, 2].map(start)), url: redis.url };
}

const stamp = (name: string, expression: string) =>
  `<property name="${name}" scope="transport" expression="${expression}"/>`;
const NODE = stamp('Node', "get-property('env', 'NODE')");

test('three daemons on one Redis: a task fires once per tick, and goes on after its node is killed', async () => {
  const backend = await startBackend();
  const task = (name: string, trigger: string) =>
    `<task name="${name}">${trigger}<property name="injectTo" value="sequence"/><property name="sequenceName" value="tell"/><property name="message" value="${name}"/></task>`;
  const tell = `<sequence name="tell">${NODE}<call><endpoint key="E"/></call></sequence>`;
  const { daemons, url } = await startCluster([
    task('tick', '<trigger cron="* * * * * ?"/>'),
    task('once', ''),
    tell,
    endpointAt(backend.url),
  ]);
  const runs = (name: string) =>
    backend.requests.filter(({ body }) => body === name).map(({ headers }) => Number(headers.node));

  // A daemon that stalls runs late, so a run's time does not tell its tick. The ticks that were claimed do.
  const redis = new Redis(url);
  onTestFinished(() => redis.disconnect());
  const ticks = new Set<number>();
  const killed: number[] = [];
  const survivors = () => runs('tick').filter((node) => !killed.includes(node));
  for (let round = 0; round < 3; round++) {
    await eventually(() => expect(survivors().length).toBeGreaterThanOrEqual(3));
    const { length } = runs('tick');
    for (const key of await redis.keys('*:mark:task "tick" *')) ticks.add(Number(key.split(' ').at(-1)) / 1000);
    expect(length).toBeLessThanOrEqual(ticks.size);
    if (round === 2) break;
    killed.push(survivors().at(-1));
    await daemons[killed.at(-1)].stop('SIGKILL');
  }
  expect([...ticks].every(Number.isInteger)).toBe(true);
  expect(new Set(runs('tick')).size).toBe(3);
  expect(runs('once')).toHaveLength(1);
});

test('three daemons on one Redis: one forwards at a time, and another takes over in order', async () => {
  let isHeld = true;
  const backend = await startBackend(({ body }, response) =>
    isHeld && JSON.parse(body).n === 20 ? undefined : response.end(),
  );
  const reply = { ...FOR_EVER, 'message.processor.reply.sequence': 'note' };
  const note = '<sequence name="note"><log level="custom"><property name="forwarded" value="here"/></log></sequence>';
  const { daemons } = await startCluster([
    storing(),
    store(),
    endpointAt(backend.url),
    processor(FORWARDER, reply),
    note,
  ]);
  const numbers = [...Array(40).keys()];
  for (const n of numbers) expect((await daemons[n % 3].request('/test', { body: `{"n":${n}}` })).status).toBe(202);
  await eventually(() => expect(backend.requests).toHaveLength(21));
  const forwarders = () => daemons.filter((daemon) => daemon.output().includes('forwarded = here'));
  await eventually(() => expect(forwarders()).toHaveLength(1));
  isHeld = false;
  await forwarders()[0].stop('SIGKILL');
  await eventually(() => expect(numbersIn(backend.requests)).toEqual([...numbers.slice(0, 21), ...numbers.slice(20)]));
});
