import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { connect } from 'amqplib';
import { StompConnection } from '../src/transports/jms/stomp/connection.ts';
import { startActiveMq, startRabbitMq } from '../test/support/debian-brokers.ts';
import { type Bench, type Benchmark, median } from './support/bench.ts';
import { Server, spawnMyelin } from './support/servers.ts';

const BODY = Buffer.from(JSON.stringify({ id: 1, note: 'x'.repeat(1004) }));
const PREFETCH = 100;
const WARM_UP = 3000;

interface Queues {
  readonly name: string;
  readonly protocol: 'stomp' | 'amqp';
  readonly port: number;
  readonly transport: string;
  readonly parameters: Record<string, string | number>;
  fill(count: number): Promise<void>;
}

/** Messages a second that reach the back end, after the warm-up. */
async function drain(
  queues: Queues,
  count: number,
  start: (backendPort: number) => Server | Promise<Server>,
): Promise<number> {
  await queues.fill(WARM_UP + count);
  let [seen, began] = [0, 0];
  const backend = createServer((request, response) => {
    request.resume().on('end', () => {
      response.end();
      if (++seen === WARM_UP) began = performance.now();
      if (seen === WARM_UP + count) backend.emit('drained', performance.now() - began);
    });
  }).listen(0, '127.0.0.1');
  await once(backend, 'listening');
  const drained = once(backend, 'drained', { signal: AbortSignal.timeout(120_000) });
  const consumer = await start((backend.address() as AddressInfo).port);
  const [ms] = await drained;
  await consumer.stop();
  backend.close().closeAllConnections();
  return (count * 1000) / ms;
}

function proxy({ transport, parameters }: Queues, backendPort: number): string {
  const written = Object.entries(parameters).map(([name, value]) => `<parameter name="${name}">${value}</parameter>`);
  return `<proxy name="bench" transports="${transport}"><target><inSequence>
    <call><endpoint><address uri="http://127.0.0.1:${backendPort}/"/></endpoint></call>
  </inSequence></target>${written.join('')}</proxy>`;
}

async function compare(bench: Bench, queues: Queues): Promise<void> {
  const { name, protocol, port, transport } = queues;
  const count = bench.quick ? 4000 : 20_000;
  const toml = `[transport.${transport}]\nlistener_enable = true`;
  const script = join(import.meta.dirname, 'support/bare-consumer.mjs');
  const rounds: [number, number][] = [];
  for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
    rounds.push([
      await drain(queues, count, (backend) => spawnMyelin(bench, { artifacts: proxy(queues, backend), toml })),
      await drain(
        queues,
        count,
        (backend) =>
          new Server(bench, 0, process.execPath, [script, protocol, `${port}`, 'bench', `${backend}`, `${PREFETCH}`]),
      ),
    ]);
  }
  const rate = (column: 0 | 1): number => Math.round(median(rounds.map((round) => round[column])));
  bench.report(`${name} to HTTP, rate beside a bare consumer`, median(rounds.map(([ours, bare]) => ours / bare)), 'x', {
    atLeast: 0.5,
    note: `${rate(0)} against ${rate(1)} messages a second`,
  });
}

async function rabbitMq(bench: Bench): Promise<void> {
  const { url, port, stop } = await startRabbitMq();
  bench.defer(stop);
  const fill = async (count: number): Promise<void> => {
    const connection = await connect(url);
    const channel = await connection.createConfirmChannel();
    await channel.assertQueue('bench');
    for (let i = 0; i < count; i++)
      channel.sendToQueue('bench', BODY, { persistent: true, contentType: 'application/json' });
    await channel.waitForConfirms();
    await connection.close();
  };
  const parameters = { 'rabbitmq.server.host.name': '127.0.0.1', 'rabbitmq.server.port': port };
  await compare(bench, { name: 'RabbitMQ', protocol: 'amqp', port, transport: 'rabbitmq', parameters, fill });
  await stop();
}

async function activeMq(bench: Bench): Promise<void> {
  const { url, port, stop } = await startActiveMq();
  bench.defer(stop);
  const fill = async (count: number): Promise<void> => {
    const address = { protocol: 'stomp', host: '127.0.0.1', port, isSecure: false, virtualHost: undefined } as const;
    const connection = new StompConnection(connectTcp(port, address.host), 0);
    await connection.logIn(address, { label: url, addresses: [], user: undefined, password: undefined });
    const message = { body: { kind: 'text', bytes: BODY }, properties: new Map(), isPersistent: true } as const;
    await Promise.all(Array.from({ length: count }, () => connection.send({ type: 'queue', name: 'bench' }, message)));
    await connection.close();
  };
  const parameters = { 'java.naming.provider.url': url, 'transport.jms.ContentType': 'application/json' };
  await compare(bench, { name: 'ActiveMQ', protocol: 'stomp', port, transport: 'jms', parameters, fill });
  await stop();
}

export default {
  summary: "a queue of 1 KB messages to HTTP, beside a bare consumer (needs Debian's rabbitmq-server and activemq)",
  async run(bench) {
    await rabbitMq(bench);
    await activeMq(bench);
  },
} satisfies Benchmark;
