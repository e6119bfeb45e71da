import type { Problems } from '../../diagnostics/problems.ts';
import type { Delivery, StoreBacking, StoreConsumer, StoreRequest } from '../../engine/message-store.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { STORE_TIMEOUT_MS, unavailableStore } from '../common/broker-store.ts';
import { answered } from '../common/connections.ts';
import { gravityIn, layered } from '../common/options.ts';
import { connect } from './connect.ts';
import type { Broker, JmsConnection, JmsDestination, Received } from './connection.ts';
import { PREFIX } from './names.ts';
import { readProvider } from './provider.ts';
import type { JmsPool } from './sender.ts';

const PREFETCH = 100;
/** A broker pushes, so an empty buffer may only mean that the next message is on its way. */
const ARRIVAL_MS = 100;
const AS_TRANSPORT = { username: 'UserName', password: 'Password', 'connection.factory': 'ConnectionFactoryJNDIName' };
const KNOWN = [
  ...Object.keys(AS_TRANSPORT),
  'destination',
  'JMSSpecVersion',
  'cache.connection',
  'ConsumerReceiveTimeOut',
];

export function prepareStore(
  { name, parameters }: StoreRequest,
  problems: Problems,
  runtime: Runtime,
  pool: JmsPool,
): StoreBacking | undefined {
  parameters.warnOfUnknown(
    'store.jms.',
    KNOWN.map((known) => `store.jms.${known}`),
  );
  const renamed = Object.entries(AS_TRANSPORT).flatMap(([own, general]) => {
    const parameter = parameters.all.get(`store.jms.${own}`);
    return parameter ? [[PREFIX + general, parameter] as const] : [];
  });
  const all = layered([parameters.all, new Map(renamed)], parameters.at, problems);
  const provider = readProvider(all, runtime.settings, problems, gravityIn(runtime));
  if (!provider) return runtime.mode === 'run' ? undefined : unavailableStore(name);
  const { broker } = provider;
  const queue = provider.destination(parameters.text('store.jms.destination') ?? `${name}_Queue`, 'queue');
  return {
    push: ({ bytes, messageId }) =>
      pool.use(broker, STORE_TIMEOUT_MS, (connection) =>
        connection.send(queue, {
          body: { kind: 'bytes', bytes },
          properties: new Map([['OrigMessageID', messageId]]),
          isPersistent: true,
        }),
      ),
    consume: () => new JmsStoreConsumer(broker, queue, runtime),
    size: async () => undefined,
  };
}

class JmsStoreConsumer implements StoreConsumer {
  readonly #opening: Promise<JmsConnection>;
  readonly #subscribed: Promise<unknown>;
  readonly #arrived: Received[] = [];
  #onArrival: (() => void) | undefined;

  constructor(broker: Broker, destination: JmsDestination, runtime: Runtime) {
    const keep = (message: Received): void => {
      this.#arrived.push(message);
      this.#onArrival?.();
    };
    // A stored message is its body and its properties, so it may be larger than any one body.
    this.#opening = connect(broker, runtime, undefined, 2 * runtime.limits.bodyBytes);
    this.#subscribed = this.#opening.then((connection) =>
      answered(connection.subscribe({ destination, prefetch: PREFETCH }, keep)),
    );
    this.#subscribed.catch(() => {});
  }

  async take(limit: number): Promise<Delivery[]> {
    await this.#subscribed;
    const { lifeline } = await this.#opening;
    if (this.#arrived.length === 0) await lifeline.guard(this.#nextArrival());
    if (lifeline.isCut) throw new Error('the connection to the broker is lost');
    return this.#arrived.splice(0, limit).map(({ body, acknowledge }) => {
      if (!('bytes' in body))
        throw new Error('its queue holds a message that no message store wrote, or that is too large');
      return {
        bytes: body.bytes,
        async acknowledge() {
          if (lifeline.isCut) throw new Error('the connection to the broker is lost');
          acknowledge();
        },
      };
    });
  }

  async close(): Promise<void> {
    await (await this.#opening.catch(() => undefined))?.close();
  }

  #nextArrival(): Promise<void> {
    return new Promise((resolve) => {
      this.#onArrival = resolve;
      setTimeout(resolve, ARRIVAL_MS).unref();
    });
  }
}
