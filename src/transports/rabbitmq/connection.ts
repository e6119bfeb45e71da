import type { Channel, ChannelModel, ConfirmChannel, ConsumeMessage, Message, Options } from 'amqplib';
import type { Settings } from '../../settings/settings.ts';
import { tlsConnectOptions } from '../common/client-tls.ts';
import { answered, type BrokerConnection, firstThatAnswers, Lifeline, sayGoodbye } from '../common/connections.ts';
import type { Broker, Queue, Route } from './config.ts';

const NOT_FOUND = 404;
const MAX_OUTLETS = 200;

interface Outlet {
  readonly channel: ConfirmChannel;
  /** Why the broker closed the channel. The library's callbacks say only that it is closed. */
  refusal?: Error;
  /** Those that are not confirmed yet, oldest first. */
  readonly pending: Set<{ readonly key: string; readonly bytes: Buffer; isReturned: boolean }>;
}

export class RabbitConnection implements BrokerConnection {
  readonly lifeline: Lifeline = new Lifeline();
  readonly #model: ChannelModel;
  readonly #destroy: () => void;
  /** A channel for each route, since the broker closes the channel on which a publication is refused. */
  readonly #outlets = new Map<Route, Promise<Outlet>>();
  readonly #consumers: Channel[] = [];

  private constructor(model: ChannelModel, destroy: () => void) {
    this.#model = model;
    this.#destroy = destroy;
    model.on('error', (error) => this.lifeline.cut(error));
    model.on('close', (error) => this.lifeline.cut(error ?? new Error('the broker closed the connection')));
  }

  /** Connects to the first of the broker's nodes that answers. */
  static async open(broker: Broker, settings: Settings, signal?: AbortSignal): Promise<RabbitConnection> {
    const { connect } = await import('amqplib');
    const { tls, user: username, password, heartbeatSeconds: heartbeat } = broker;
    const login = { username, password, heartbeat, vhost: encodeURIComponent(broker.virtualHost) };
    const open = async ({ host, port }: Broker['nodes'][number]): Promise<RabbitConnection> => {
      const socket = new AbortController();
      try {
        const options: object = {
          ...(tls && tlsConnectOptions(tls, host, settings)),
          noDelay: true,
          signal: socket.signal,
        };
        const opening = connect({ protocol: tls ? 'amqps' : 'amqp', hostname: host, port, ...login }, options);
        return new RabbitConnection(await answered(opening, signal, broker.timeout), () => socket.abort());
      } catch (error) {
        socket.abort();
        throw error;
      }
    };
    return firstThatAnswers(broker.nodes, open, signal);
  }

  /** A channel whose end is the connection's too, as what it has not acknowledged goes back to the queue. */
  async consumerChannel(prefetch: number): Promise<Channel> {
    const channel = await this.#model.createChannel();
    channel.on('error', (error) => this.lifeline.cut(error));
    this.#consumers.push(channel);
    await channel.prefetch(prefetch);
    return channel;
  }

  async subscribe(
    channel: Channel,
    queue: string,
    options: Options.Consume,
    receive: (message: ConsumeMessage) => void,
  ): Promise<void> {
    const cancelled = (): void => this.lifeline.cut(new Error(`the broker cancelled the consumer of "${queue}"`));
    await channel.consume(queue, (message) => (message ? receive(message) : cancelled()), options);
  }

  /** Makes what is missing. What exists is left as it is, since declaring it with other options would be refused. */
  async declare({ queue, exchange, routingKey }: Route): Promise<void> {
    if (exchange?.isDeclared) {
      await this.#ensure(
        (channel) => channel.checkExchange(exchange.name),
        (channel) => channel.assertExchange(exchange.name, exchange.type, exchange.options),
      );
    }
    if (!queue?.isDeclared) return;
    await this.#ensure(
      (channel) => channel.checkQueue(queue.name),
      (channel) => channel.assertQueue(queue.name, queue.options),
    );
    if (exchange) await this.briefly((channel) => channel.bindQueue(queue.name, exchange.name, routingKey));
  }

  /** Whether the broker's queue has these very options. It tells only by refusing to declare a queue that differs. */
  isAsDescribed({ name, options }: Queue): Promise<boolean> {
    const declaring = this.briefly((channel) => channel.assertQueue(name, options));
    return answered(this.lifeline.guard(declaring)).then(
      () => true,
      () => false,
    );
  }

  /** Runs `work` on a channel of its own. */
  async briefly<T>(work: (channel: Channel) => Promise<T>): Promise<T> {
    const channel = await this.#model.createChannel();
    // The same error rejects `work`.
    channel.on('error', () => {});
    try {
      return await work(channel);
    } finally {
      await this.lifeline.guard(channel.close()).catch(() => {});
    }
  }

  /** Resolves when the broker has confirmed the message. With `mandatory`, it rejects if no queue took it. */
  async publish(route: Route, bytes: Buffer, options: Options.Publish, key: string = route.routingKey): Promise<void> {
    const outlet = await this.#outletFor(route);
    const { channel, pending } = outlet;
    const sent = { key, bytes, isReturned: false };
    pending.add(sent);
    try {
      await new Promise<void>((resolve, reject) => {
        channel.publish(route.exchange?.name ?? '', key, bytes, options, (error) =>
          error ? reject(error) : resolve(),
        );
      });
    } catch (error) {
      throw outlet.refusal ?? error;
    } finally {
      pending.delete(sent);
    }
    if (!sent.isReturned) return;
    // Its queue may have been deleted, and the next outlet declares it again.
    this.#retire(route);
    throw new Error(`no queue takes the routing key "${key}"`);
  }

  async close(): Promise<void> {
    // A connection's close can overtake its channels' last acknowledgements.
    const closeAll = async (): Promise<void> => {
      await Promise.allSettled(this.#consumers.map(async (channel) => channel.close()));
      await this.#model.close();
    };
    await sayGoodbye(this.lifeline.isCut ? Promise.resolve() : closeAll());
    this.lifeline.cut(new Error('the connection was closed'));
    this.#destroy();
  }

  async #ensure(
    check: (channel: Channel) => Promise<unknown>,
    make: (channel: Channel) => Promise<unknown>,
  ): Promise<void> {
    try {
      await this.briefly(check);
    } catch (error) {
      if ((error as { code?: unknown }).code !== NOT_FOUND) throw error;
      await this.briefly(make);
    }
  }

  #outletFor(route: Route): Promise<Outlet> {
    const known = this.#outlets.get(route);
    if (known) return known;
    if (this.#outlets.size >= MAX_OUTLETS) this.#retire(this.#outlets.keys().next().value!);
    const forget = (): unknown => this.#outlets.get(route) === opening && this.#outlets.delete(route);
    const opening = this.#openOutlet(route, forget);
    opening.catch(forget);
    this.#outlets.set(route, opening);
    return opening;
  }

  async #openOutlet(route: Route, onClose: () => void): Promise<Outlet> {
    await this.declare(route);
    const outlet: Outlet = { channel: await this.#model.createConfirmChannel(), pending: new Set() };
    outlet.channel.on('close', onClose).on('error', (error) => {
      outlet.refusal = error;
    });
    outlet.channel.on('return', ({ fields, content }: Message) => {
      const returned = [...outlet.pending].find(
        ({ key, bytes, isReturned }) => !isReturned && key === fields.routingKey && bytes.equals(content),
      );
      if (returned) returned.isReturned = true;
    });
    return outlet;
  }

  #retire(route: Route): void {
    const opening = this.#outlets.get(route);
    this.#outlets.delete(route);
    opening?.then(({ channel }) => channel.waitForConfirms().finally(() => channel.close())).catch(() => {});
  }
}
