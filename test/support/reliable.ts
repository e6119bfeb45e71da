import { setImmediate } from 'node:timers/promises';
import { expect } from 'vitest';
import { type Backend, type Received, startBackend } from './backend.ts';
import { BROKERS_ON } from './broker-flows.ts';
import { request } from './client.ts';
import { eventually, startDaemon } from './daemon.ts';
import { makeHome } from './home.ts';
import { startServer, type TestServer } from './server.ts';
import { proxyTo } from './soap.ts';

export const RM = 'xmlns:r="http://docs.oasis-open.org/ws-rx/wsrm/200702"';
export const QUICK = '[soap]\nretransmission_interval = 2\nmax_retransmissions = 50\nsequence_idle_time = 200';
/** Retransmissions must not run out while a busy machine restarts a daemon. */
export const PATIENT = QUICK.replace('= 50', '= 100000');

/** Test messages are `<n>NUMBER</n>`. */
export const numberIn = (text: string): number => Number(/<n>(\d+)/.exec(text)?.[1]);
export const numbersAt = ({ requests }: Backend): number[] => requests.map(({ body }) => numberIn(body));
export const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);

/** `lost` never arrives, and `unanswered` does but its answer is lost. */
export type Fate = 'lost' | 'unanswered' | 'repeated' | 'overtaken' | undefined;

export interface TestLink extends Backend {
  /** What becomes of each request. */
  fate(request: Received): Fate | Promise<Fate>;
  target: string;
  /** The protocol's own requests so far, such as `CloseSequence`. */
  commands(): string[];
  /** Each place that the message `n` was sent in: its sequence, counted from 1, and its number. */
  placesOf(n: number): string[];
}

/** A relay to `target` that can spoil what passes. */
export async function startLink(target: string): Promise<TestLink> {
  const held: (() => void)[] = [];
  const relay = await startBackend(async (received, response) => {
    const { body, headers } = received;
    const fate = await link.fate(received);
    const options = { body, type: headers['content-type'], headers: { SOAPAction: headers.soapaction ?? '' } };
    const pass = () => request(link.target, new URL(link.target).pathname, options).catch(() => undefined);
    if (fate === 'lost') return response.destroy();
    if (fate === 'overtaken') await new Promise<void>((go) => held.push(go) && setTimeout(go, 30));
    else void setImmediate().then(() => held.pop()?.());
    const [answer] = await Promise.all([pass(), fate === 'repeated' && pass()]);
    if (!answer || fate === 'unanswered') return response.destroy();
    response
      .writeHead(answer.status, { 'Content-Type': answer.headers['content-type'] ?? 'text/xml' })
      .end(answer.bytes);
  });
  const link: TestLink = {
    ...relay,
    target,
    fate: () => undefined,
    commands: () => relay.requests.flatMap(({ body }) => /<wsrm:(\w+Sequence)\b/.exec(body)?.[1] ?? []),
    placesOf(n) {
      const sent = relay.requests.flatMap(({ body }) => {
        const [, id, number] = /Identifier>([^<]+)<\/wsrm:Identifier><wsrm:MessageNumber>(\d+)/.exec(body) ?? [];
        return id ? [{ id, number, n: numberIn(body) }] : [];
      });
      const ids = [...new Set(sent.map(({ id }) => id))];
      return [
        ...new Set(sent.filter((each) => each.n === n).map(({ id, number }) => `${ids.indexOf(id) + 1}.${number}`)),
      ];
    },
  };
  return link;
}

/** Spoils a third of the messages, and counts how. */
export function spoiling(): { fate: TestLink['fate']; spoilt: Record<NonNullable<Fate>, number> } {
  const spoilt = { lost: 0, unanswered: 0, repeated: 0, overtaken: 0 };
  let seed = 7;
  function fate({ body }: Received): Fate {
    seed = (seed * 48_271) % 2_147_483_647;
    const chosen = body.includes('<n>') ? (Object.keys(spoilt) as Fate[])[seed % 12] : undefined;
    if (chosen) spoilt[chosen]++;
    return chosen;
  }
  return { fate, spoilt };
}

/** A link to a reliable proxy in front of a back end. */
export async function startDestination(
  answer?: Parameters<typeof startBackend>[0],
): Promise<{ link: TestLink; backend: Backend; destination: TestServer }> {
  const backend = await startBackend(answer);
  const destination = await startServer({ artifacts: [proxyTo('D', backend.url, '<enableRM/>')] });
  return { link: await startLink(`${destination.url}/services/D`), backend, destination };
}

export function reliableEndpoint(url: string, name = ''): string {
  const neverSuspended = ['markForSuspension', 'suspendOnFailure']
    .map((name) => `<${name}><errorCodes>-1</errorCodes></${name}>`)
    .join('');
  return `<endpoint${name && ` name="${name}"`}><address uri="${url}"><enableRM/>${neverSuspended}</address></endpoint>`;
}

export function proxyDoing(mediators: string): string {
  return `<proxy name="S"><target><inSequence>${mediators}</inSequence></target></proxy>`;
}

/** Tells its client 202 once the message is on record. */
export function acceptingSource(url: string): string {
  const oneWay =
    '<property name="OUT_ONLY" value="true"/><property name="FORCE_SC_ACCEPTED" value="true" scope="axis2"/>';
  return proxyDoing(`${oneWay}<send>${reliableEndpoint(url)}</send>`);
}

/** The proxy `S` fills a durable store, which a processor forwards. */
export function storingSource(url: string): string[] {
  const parameters = { interval: 1, 'client.retry.interval': 10, 'max.delivery.attempts': -1 };
  const given = Object.entries(parameters).map(([name, value]) => `<parameter name="${name}">${value}</parameter>`);
  return [
    proxyDoing('<store messageStore="Q"/>'),
    '<messageStore name="Q" class="myelin.DurableStore"/>',
    reliableEndpoint(url, 'E'),
    `<messageProcessor name="F" messageStore="Q" targetEndpoint="E"
      class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">${given.join('')}</messageProcessor>`,
  ];
}

/**
 * Kills a daemon that relays a queue's messages 1 to 5, when the first has arrived and no answer has. `relaying`
 * gives the proxy that runs the mediators.
 */
export async function expectOnceAfterRedelivery(relaying: (mediators: string) => string): Promise<void> {
  const { link, backend } = await startDestination();
  link.fate = ({ body }) => (numberIn(body) === 1 ? 'unanswered' : body.includes('<n>') ? 'lost' : undefined);
  const artifacts = [relaying(`<call>${reliableEndpoint(link.url)}</call>`)];
  const home = makeHome({ artifacts, toml: BROKERS_ON + PATIENT });
  const daemon = await startDaemon(home);
  await eventually(() => expect(numbersAt(backend)).toEqual([1]));
  await daemon.stop('SIGKILL');
  link.fate = () => undefined;
  await startDaemon(home);
  await eventually(() => expect([numbersAt(backend).at(-1), link.commands().at(-1)]).toEqual([5, 'TerminateSequence']));
  expect(numbersAt(backend)).toEqual(upTo(5));
}
