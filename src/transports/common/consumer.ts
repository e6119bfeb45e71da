import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { artifactOf } from './arrival.ts';
import type { BrokerConnection } from './connections.ts';
import { type ConsumerRules, Inbox } from './inbox.ts';
import { inBackground, keepConnected } from './reconnect.ts';

export const DEFAULT_PREFETCH = 100;

export const DEFAULT_REDELIVERY_DELAY_MS = 1000;

interface Consumption<C extends BrokerConnection> {
  readonly peer: string;
  readonly rules: ConsumerRules;
  connect(signal: AbortSignal): Promise<C>;
  subscribe(connection: C, inbox: Inbox): Promise<unknown>;
}

/** The order that `sequential` asks for. Upstream's inbound endpoints keep it by default, and its proxies do not. */
export function turnRules(
  { kind, parameters }: MessageSource,
  prefetch: number,
  consumers: number,
): Pick<ConsumerRules, 'prefetch' | 'concurrency' | 'yieldsOnSend'> {
  const isSequential = parameters.boolean('sequential');
  return {
    prefetch,
    concurrency: isSequential === false ? prefetch : consumers,
    yieldsOnSend: kind === 'proxy' && !isSequential,
  };
}

/** Feeds a proxy or an inbound endpoint from a broker, through any number of connections. */
export function consume<C extends BrokerConnection>(
  runtime: Runtime,
  source: MessageSource,
  consumption: Consumption<C>,
): Start {
  const { peer, rules } = consumption;
  const log = runtime.log.category(source.protocol);
  const artifact = artifactOf(source);
  const isCoordinated = source.kind !== 'proxy' && source.parameters.boolean('coordination') !== false;
  const session = async (signal: AbortSignal, connected: () => void): Promise<void> => {
    const connection = await consumption.connect(signal);
    const inbox = new Inbox(runtime, source, rules, { artifact });
    try {
      const subscribing = connection.lifeline.guard(consumption.subscribe(connection, inbox));
      await Promise.race([subscribing.then(connected), connection.lifeline.until(signal)]);
      await connection.lifeline.until(signal);
    } finally {
      await inbox.close();
      await connection.close();
    }
  };
  const run = (signal: AbortSignal): Promise<void> =>
    keepConnected({ peer, log, artifact, backOff: rules.reconnect }, session, signal);
  return async () => {
    if (!isCoordinated) return inBackground(run);
    const exclusive = runtime.state.runExclusively(`${source.protocol} ${artifact}`, run);
    return () => exclusive.stop();
  };
}
