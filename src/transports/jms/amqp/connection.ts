import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import rhea, {
  type Connection,
  type ConnectionOptions,
  type Delivery,
  type EventContext,
  type Sender,
  type Session,
  type Source,
} from 'rhea';
import { Lifeline, sayGoodbye } from '../../common/connections.ts';
import { REPLY_PREFETCH } from '../../common/replies.ts';
import {
  type Broker,
  type BrokerAddress,
  HEARTBEAT_MS,
  type JmsConnection,
  type JmsDestination,
  type JmsMessage,
  type Receiver,
  type Subscription,
} from '../connection.ts';
import { fromAmqp, toAmqp } from './messages.ts';

const MAX_SENDERS = 100;
/** rhea's window does not move past an unsettled message, so it must outlast one that waits to be tried again. */
const WINDOW = 65_536;
const NO_LOCAL_FILTER = 0x468c00000003;
const KEPT_FOR_EVER = { durable: 2, expiry_policy: 'never' };

interface Outlet {
  readonly link: Sender;
  readonly lifeline: Lifeline;
  readonly opened: Promise<unknown>;
  readonly unsettled: Map<Delivery, (error?: Error) => void>;
}

/** AMQP 1.0. Each link has a session of its own, since some brokers end the session to refuse a link. */
export class AmqpConnection implements JmsConnection {
  readonly lifeline: Lifeline = new Lifeline();
  readonly #socket: Socket;
  readonly #outlets = new Map<string, Outlet>();
  #connection!: Connection;
  #family: 'activemq' | 'rabbitmq' | 'other' = 'other';

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.on('error', (error) => this.lifeline.cut(error));
    socket.on('close', () => this.lifeline.cut(new Error('the broker closed the connection')));
    this.lifeline.onCut((error) => socket.destroy(error));
  }

  get keepsRejected(): boolean {
    return this.#family !== 'rabbitmq';
  }

  async logIn(
    { host, port, isSecure, virtualHost }: BrokerAddress,
    { user, password, clientId }: Broker,
  ): Promise<void> {
    await once(this.#socket, isSecure ? 'secureConnect' : 'connect');
    const container = rhea.create_container({ id: clientId ?? `myelin-${randomUUID()}` });
    container.on('error', (error) => this.lifeline.cut(error));
    const adopt = (_port: number, _host: string, _options: unknown, connected: () => void): Socket => {
      queueMicrotask(connected);
      return this.#socket;
    };
    const connection = container.connect({
      port,
      hostname: virtualHost ?? host,
      // A name without a password selects SASL ANONYMOUS.
      username: user ?? 'anonymous',
      ...(password !== undefined && { password }),
      reconnect: false,
      idle_time_out: 2 * HEARTBEAT_MS,
      connection_details: () => ({ host, port, connect: adopt }),
    } as ConnectionOptions);
    this.#connection = connection;
    connection.on('protocol_error', (error) => this.lifeline.cut(error));
    for (const event of ['connection_error', 'connection_close', 'disconnected']) {
      connection.on(event, (context: EventContext) => this.lifeline.cut(refusal(context.error ?? connection.error)));
    }
    await new Promise((resolve) => connection.once('connection_open', resolve));
    const product = String(connection.properties?.product);
    this.#family = product === 'ActiveMQ' ? 'activemq' : product === 'RabbitMQ' ? 'rabbitmq' : 'other';
  }

  async send(destination: JmsDestination, message: JmsMessage, onId?: (id: string) => void): Promise<void> {
    const { link, lifeline, opened, unsettled } = this.#outletFor(destination);
    const id = `ID:${randomUUID()}`;
    const encoded = toAmqp(message, id, (to) => this.#addressOf(to));
    onId?.(id);
    await opened;
    await lifeline.guard(
      new Promise<void>((resolve, reject) => {
        unsettled.set(link.send(encoded), (error) => (error ? reject(error) : resolve()));
      }),
    );
  }

  async subscribe(subscription: Subscription, receiver: Receiver): Promise<() => void> {
    const { destination, selector, durableName, noLocal, prefetch } = subscription;
    const filter = {
      ...(selector && rhea.filter.selector(selector)),
      ...(noLocal && { 'no-local': rhea.types.wrap_described('NoLocalFilter{}', NO_LOCAL_FILTER) }),
    };
    const source = {
      ...this.#terminus(destination),
      ...((selector || noLocal) && { filter }),
      ...(durableName && KEPT_FOR_EVER),
    };
    return (await this.#receive(source, durableName, prefetch, receiver)).stop;
  }

  async temporaryQueue(receiver: Receiver): Promise<JmsDestination> {
    // RabbitMQ 3 makes no queue on demand, but declares a transient one for a new name.
    const source =
      this.#family === 'rabbitmq'
        ? { address: `/queue/myelin-${randomUUID()}` }
        : ({ dynamic: true, capabilities: ['temporary-queue'] } as Source);
    return { type: 'raw', name: (await this.#receive(source, undefined, REPLY_PREFETCH, receiver)).address };
  }

  async close(): Promise<void> {
    // The last acknowledgements must leave before the close does.
    await new Promise(setImmediate);
    if (!this.lifeline.isCut) this.#connection.close();
    await sayGoodbye(this.lifeline.guard(new Promise(() => {})));
    this.lifeline.cut(new Error('the connection was closed'));
  }

  #addressOf({ type, name }: JmsDestination): string {
    if (type === 'raw' || this.#family === 'other') return name;
    return this.#family === 'activemq' ? `${type}://${name}` : `/${type}/${name}`;
  }

  #terminus(destination: JmsDestination): Source {
    const { type } = destination;
    // RabbitMQ declares a queue as durable only when the terminus is.
    const isDurable = this.#family === 'rabbitmq' && type === 'queue';
    return {
      address: this.#addressOf(destination),
      ...(type !== 'raw' && { capabilities: [type] }),
      ...(isDurable && KEPT_FOR_EVER),
    };
  }

  #session(onEnd: (error: Error) => void): Session {
    const session = this.#connection.create_session(WINDOW);
    for (const event of [
      'session_error',
      'session_close',
      'sender_error',
      'sender_close',
      'receiver_error',
      'receiver_close',
    ]) {
      session.on(event, ({ sender, receiver }: EventContext) => onEnd(refusal((sender ?? receiver ?? session).error)));
    }
    session.begin();
    return session;
  }

  async #receive(
    source: Source,
    name: string | undefined,
    prefetch: number,
    receiver: Receiver,
  ): Promise<{ address: string; stop(): void }> {
    let isStopped = false;
    const session = this.#session((error) => isStopped || this.lifeline.cut(error));
    const link = session.attach_receiver({ source, credit_window: 0, autoaccept: false, ...(name && { name }) });
    const settle = (action: () => void): void => {
      if (isStopped || this.lifeline.isCut) return;
      action();
      link.add_credit(1);
    };
    link.on('message', ({ message, delivery }: EventContext) => {
      // rhea merges the outcomes of two neighbours settled in one tick, so a rejection gets a tick of its own.
      const reject = (): Promise<void> =>
        new Promise((resolve) => setImmediate(() => resolve(settle(() => delivery!.reject()))));
      receiver(fromAmqp(message!, { acknowledge: () => settle(() => delivery!.accept()), reject }));
    });
    await this.lifeline.guard(new Promise((resolve) => link.once('receiver_open', resolve)));
    // A refusal is an attach with no source, followed by its reason.
    if (!link.source?.address) await this.lifeline.guard(new Promise(() => {}));
    const stop = (): void => {
      isStopped = true;
      setImmediate(() => this.lifeline.isCut || session.close());
    };
    if (source.filter?.['jms-selector'] && !link.source.filter?.['jms-selector']) {
      stop();
      throw new Error('the broker does not support message selectors');
    }
    link.add_credit(prefetch);
    return { address: link.source.address, stop };
  }

  #outletFor(destination: JmsDestination): Outlet {
    const key = `${destination.type} ${destination.name}`;
    const known = this.#outlets.get(key);
    if (known) return known;
    if (this.#outlets.size >= MAX_SENDERS) {
      [...this.#outlets.values()]
        .find(({ unsettled }) => unsettled.size === 0)
        ?.lifeline.cut(new Error('too many destinations are in use'));
    }
    const lifeline = new Lifeline();
    const session = this.#session((error) => lifeline.cut(error));
    const link = session.attach_sender({ target: this.#terminus(destination) });
    const unsettled: Outlet['unsettled'] = new Map();
    for (const outcome of ['accepted', 'rejected', 'released', 'settled']) {
      link.on(outcome, ({ delivery }: EventContext) => {
        unsettled.get(delivery!)?.(
          outcome === 'accepted' ? undefined : new Error(`the broker ${outcome} the message without accepting it`),
        );
        unsettled.delete(delivery!);
      });
    }
    const opened = lifeline.guard(new Promise((resolve) => link.once('sendable', resolve)));
    opened.catch(() => {});
    const outlet = { link, lifeline, unsettled, opened };
    this.#outlets.set(key, outlet);
    const unhook = this.lifeline.onCut((error) => lifeline.cut(error));
    lifeline.onCut(() => {
      unhook();
      this.#outlets.delete(key);
      if (!this.lifeline.isCut) session.close();
    });
    return outlet;
  }
}

function refusal(error: unknown): Error {
  if (error instanceof Error) return error;
  const { condition, description } = (error ?? {}) as { condition?: string; description?: string };
  return new Error(condition ? `the broker said: ${description ?? condition}` : 'the broker closed the connection');
}
