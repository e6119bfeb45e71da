import type { Channel } from 'amqplib';
import type { Problems } from '../../diagnostics/problems.ts';
import type { Delivery, StoreBacking, StoreConsumer, StoreRequest } from '../../engine/message-store.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Settings } from '../../settings/settings.ts';
import { STORE_TIMEOUT_MS } from '../common/broker-store.ts';
import { answered } from '../common/connections.ts';
import { layered, reportUnknown } from '../common/options.ts';
import { type Broker, type Route, readBroker, readRoute } from './config.ts';
import { RabbitConnection } from './connection.ts';
import { KNOWN, PREFIX } from './names.ts';
import type { RabbitPool } from './sender.ts';

const AS_TRANSPORT = new Map(
  Object.entries({
    'host.name': 'server.host.name',
    'host.port': 'server.port',
    username: 'server.user.name',
    password: 'server.password',
    'virtual.host': 'server.virtual.host',
    'queue.name': 'queue.name',
    'exchange.name': 'exchange.name',
    'route.key': 'queue.routing.key',
  }).map(([own, general]) => [`store.rabbitmq.${own}`, PREFIX + general]),
);

export function prepareStore(
  { name, parameters }: StoreRequest,
  problems: Problems,
  { settings }: Runtime,
  pool: RabbitPool,
): StoreBacking {
  reportUnknown(parameters.all, [...AS_TRANSPORT.keys(), ...KNOWN], problems, /^(store\.)?rabbitmq\./);
  const renamed = new Map([...parameters.all].map(([own, parameter]) => [AS_TRANSPORT.get(own) ?? own, parameter]));
  const all = layered([renamed], parameters.at, problems);
  const broker = readBroker(all, settings, problems);
  const route = readRoute(all, `${name}_Queue`);
  return {
    push: ({ bytes, messageId }) =>
      pool.use(broker, STORE_TIMEOUT_MS, (connection) =>
        connection.publish(route, bytes, { messageId, persistent: true, mandatory: true }),
      ),
    consume: () => new RabbitStoreConsumer(broker, route, settings),
    size: () =>
      pool
        .use(broker, STORE_TIMEOUT_MS, (connection) =>
          connection.briefly((channel) => channel.checkQueue(route.queue!.name)),
        )
        .then(
          ({ messageCount }) => messageCount,
          () => undefined,
        ),
  };
}

class RabbitStoreConsumer implements StoreConsumer {
  readonly #queue: string;
  readonly #opening: Promise<RabbitConnection>;
  readonly #channel: Promise<Channel>;

  constructor(broker: Broker, route: Route, settings: Settings) {
    this.#queue = route.queue!.name;
    this.#opening = RabbitConnection.open(broker, settings);
    this.#channel = this.#opening.then((connection) =>
      answered(connection.declare(route).then(() => connection.consumerChannel(0))),
    );
    this.#channel.catch(() => {});
  }

  async take(limit: number): Promise<Delivery[]> {
    const channel = await this.#channel;
    const { lifeline } = await this.#opening;
    const taken: Delivery[] = [];
    while (taken.length < limit) {
      const message = await lifeline.guard(channel.get(this.#queue));
      if (!message) break;
      taken.push({ bytes: message.content, acknowledge: async () => channel.ack(message) });
    }
    return taken;
  }

  async close(): Promise<void> {
    await (await this.#opening.catch(() => undefined))?.close();
  }
}
