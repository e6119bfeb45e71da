// Artifacts and checks that the tests of all brokers share.
import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { expect, onTestFinished } from 'vitest';
import { startBackend } from './backend.ts';
import { makeCertificate } from './certificates.ts';
import { eventually, startDaemon } from './daemon.ts';
import { address, api, makeHome } from './home.ts';
import type { TestServer } from './server.ts';
import type { StoreServer } from './server-process.ts';
import { ONE_WAY, parameters } from './transports.ts';

export type Values = Record<string, string | number | boolean>;

export const BROKERS_ON = ['jms', 'rabbitmq']
  .map((name) => `[transport.${name}]\nlistener_enable = true\nsender_enable = true\n`)
  .concat('[transport.mqtt]\nlistener.enable = true\nsender.enable = true\n')
  .join('');

export function uri(start: string, values: Values): string {
  return `${start}?${Object.entries(values)
    .map((pair) => pair.join('='))
    .join('&amp;')}`;
}

export function proxy(name: string, transport: string, values: Values, inSequence: string, rest = ''): string {
  return `<proxy name="${name}" transports="${transport}">
    <target><inSequence>${inSequence}</inSequence>${rest}</target>${parameters(values)}</proxy>`;
}

export function inbound(name: string, protocol: string, values: Values, sequence: string): string {
  return `<definitions><sequence name="${name}">${sequence}</sequence>
    <inboundEndpoint name="${name}" protocol="${protocol}" sequence="${name}"><parameters>${parameters(values)}</parameters></inboundEndpoint>
  </definitions>`;
}

/** Posts the message to `url`, and tries again at once after a failure. */
export function postTo(url: string): string {
  const neverSuspended =
    '<suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure><markForSuspension><errorCodes>-1</errorCodes></markForSuspension>';
  return `<call>${address(url, '', neverSuspended)}</call>`;
}

/** An API at /NAME that hands each request to `to` and answers 202. */
export function publisher(name: string, to: string, before = ''): string {
  return api(`${before}${ONE_WAY}<send>${address(to)}</send>`, '', name);
}

/** An API at /NAME that answers with the reply of `to`. */
export function requester(name: string, to: string, before = ''): string {
  return api(`${before}<call>${address(to)}</call><respond/>`, '', name);
}

/** Runs `mediators` for messages that hold the word "poison". */
export function ifPoison(mediators = '<throwError type="BAD" errorMessage="It is poison"/>'): string {
  return `<filter xpath="contains(., 'poison')"><then>${mediators}</then></filter>`;
}

export function post(server: Pick<TestServer, 'request'>, path: string, body: string | Buffer, headers = {}) {
  return server.request(path, { method: 'POST', body, headers: { 'Content-Type': 'text/plain', ...headers } });
}

export function logged(server: TestServer, pattern: RegExp, times = 1): Promise<void> {
  return eventually(() => {
    const lines = server.log.map(({ text }) => text);
    expect(lines.filter((text) => pattern.test(text)).length, lines.join('\n')).toBeGreaterThanOrEqual(times);
  });
}

/** Puts TLS in front of a broker's plain port. */
export async function withTls(brokerPort: number): Promise<{ port: number; cert: string }> {
  const { key, cert } = makeCertificate();
  const server = createServer({ key, cert }, (socket) =>
    pipeline(socket, connect(brokerPort, '127.0.0.1'), socket, () => {}),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { port: (server.address() as AddressInfo).port, cert };
}

/** A store whose processor forwards to `url`, and an API at /store that fills it. */
function storeAndForward(className: string, values: Values, url: string): string[] {
  const processor = 'org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor';
  return [
    `<messageStore name="orders" class="org.apache.synapse.message.store.impl.${className}">${parameters(values)}</messageStore>`,
    `<endpoint name="backend"><address uri="${url}"/></endpoint>`,
    `<messageProcessor name="forward" class="${processor}" messageStore="orders" targetEndpoint="backend">
      ${parameters({ interval: 10, 'client.retry.interval': 10, 'max.delivery.attempts': -1 })}</messageProcessor>`,
    api('<store messageStore="orders"/>', '', 'store'),
  ];
}

/** Stores three messages, of which the back end refuses the first three times. Gives the server, still running. */
export async function expectStoreKeepsOrder(
  className: string,
  values: Values,
  start: (artifacts: string[]) => Promise<TestServer>,
): Promise<TestServer> {
  let refusals = 3;
  const backend = await startBackend((_, response) => response.writeHead(refusals-- > 0 ? 503 : 200).end());
  const server = await start(storeAndForward(className, values, backend.url));
  for (const text of ['a', 'b', 'c']) expect((await post(server, '/store', text)).status).toBe(202);
  await eventually(() => expect(backend.requests.map(({ body }) => body).join('')).toBe('aaaabc'));
  return server;
}

/** Posts many requests to /ask at once, each of which must get the reply to its own text. */
export async function expectOwnReplies(server: TestServer, replyTo: (text: string) => string): Promise<void> {
  const words = Array.from({ length: 20 }, (_, index) => `word ${index}`);
  const answers = await Promise.all(words.map((word) => post(server, '/ask', word)));
  expect(answers.map(({ body }) => body)).toEqual(words.map(replyTo));
}

/** Drains `count` messages, `{"n":0}` and up, to a back end while the daemon and the broker are each killed twice. */
export async function drainThroughCrashes(
  broker: StoreServer,
  count: number,
  artifact: (url: string) => string,
): Promise<void> {
  const seen = new Set<number>();
  let stopAt = 0;
  const held: (() => void)[] = [];
  // A message counts once it is answered. At each kill, some are in flight and never are.
  const backend = await startBackend(({ body }, response) => {
    if (seen.size >= stopAt) return held.push(() => response.destroy());
    seen.add(JSON.parse(body).n);
    return response.end();
  });
  const home = makeHome({ artifacts: [artifact(backend.url)], toml: BROKERS_ON });
  let daemon = await startDaemon(home);
  const resumeUntil = (target: number) => {
    stopAt = target;
    for (const drop of held.splice(0)) drop();
  };
  for (const [index, victim] of ['daemon', 'broker', 'daemon', 'broker'].entries()) {
    resumeUntil((count / 5) * (index + 1));
    await eventually(
      () => expect([seen.size, held.length > 0], daemon.output().slice(-2000)).toEqual([stopAt, true]),
      90_000,
    );
    if (victim === 'daemon') {
      await daemon.stop('SIGKILL');
      daemon = await startDaemon(home);
    } else {
      await broker.crash();
      await broker.restart();
    }
  }
  resumeUntil(Infinity);
  await eventually(() => expect(seen.size, daemon.output().slice(-2000)).toBe(count), 90_000);
  console.info(`${seen.size} of ${count} messages arrived, in ${backend.requests.length} requests`);
  expect(await daemon.stop()).toBe(0);
}
