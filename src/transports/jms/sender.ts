import { randomUUID } from 'node:crypto';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { instruction } from '../common/broker-message.ts';
import type { ConnectionPool } from '../common/pool.ts';
import { Replies, replyWait } from '../common/replies.ts';
import type { Target } from './config.ts';
import type { Broker, JmsConnection, JmsDestination, JmsMessage, Received } from './connection.ts';
import { toIncoming } from './incoming.ts';
import { toJms, wholeNumber } from './outgoing.ts';
import type { Provider } from './provider.ts';

export type JmsPool = ConnectionPool<Broker, JmsConnection>;

interface ReplyQueue {
  readonly replies: Replies<Received>;
  readonly destination: Promise<JmsDestination>;
}

export class JmsSender {
  readonly #runtime: Runtime;
  readonly #pool: JmsPool;
  readonly #replyQueues = new WeakMap<JmsConnection, ReplyQueue>();

  constructor(runtime: Runtime, pool: JmsPool) {
    this.#runtime = runtime;
    this.#pool = pool;
  }

  async send(message: FlowMessage, target: Target, { isOneWay, timeout }: Destination): Promise<Incoming | undefined> {
    const { broker, destination, mapping, provider } = target;
    const outgoing = await toJms(message, mapping);
    if (isOneWay) {
      const replyTo = askedReplyTo(message, provider) ?? target.replyDestination;
      await this.#pool.use(broker, timeout, (connection) => connection.send(destination, { ...outgoing, replyTo }));
      return undefined;
    }
    const wait = replyWait(wholeNumber(message, 'JMS_WAIT_REPLY'), timeout);
    const request = { ...outgoing, correlationId: outgoing.correlationId ?? `urn:uuid:${randomUUID()}` };
    const { replyDestination } = target;
    const reply = await this.#pool.use(broker, wait, (connection) =>
      replyDestination
        ? askViaNamed(connection, destination, { ...request, replyTo: replyDestination }, wait)
        : this.#askViaTemporary(connection, destination, request, wait),
    );
    return toIncoming(reply, replyDestination ?? destination, mapping);
  }

  /** Responders correlate by the request's correlation id or by its message id, so both are listened for. */
  #askViaTemporary(
    connection: JmsConnection,
    to: JmsDestination,
    request: JmsMessage,
    wait: number,
  ): Promise<Received> {
    const { replies, destination } = this.#replyQueueOf(connection);
    return replies.exchange(wait, async (expect) => {
      expect(request.correlationId!);
      await connection.send(to, { ...request, replyTo: await destination }, expect);
    });
  }

  #replyQueueOf(connection: JmsConnection): ReplyQueue {
    const known = this.#replyQueues.get(connection);
    if (known) return known;
    const replies = new Replies<Received>(connection.lifeline);
    const destination = connection.temporaryQueue((reply) => {
      reply.acknowledge();
      if (replies.offer(reply.correlationId, reply)) return;
      this.#runtime.log
        .category('jms')
        .warn(`No request waits for the reply with the correlation id ${reply.correlationId}`);
    });
    destination.catch(() => this.#replyQueues.delete(connection));
    this.#replyQueues.set(connection, { replies, destination });
    return { replies, destination };
  }
}

function askedReplyTo(message: FlowMessage, provider: Provider): JmsDestination | undefined {
  const name = instruction(message, 'JMS_REPLY_TO');
  if (name === undefined) return undefined;
  return name.startsWith('/') ? { type: 'raw', name } : provider.destination(name, 'queue');
}

/** Other servers may share a named destination, so each request selects its own reply from it. */
async function askViaNamed(
  connection: JmsConnection,
  to: JmsDestination,
  request: JmsMessage,
  wait: number,
): Promise<Received> {
  const destination = request.replyTo!;
  const replies = new Replies<Received>(connection.lifeline);
  const ids = [request.correlationId!];
  let subscribing: Promise<() => void> | undefined;
  let isOver = false;
  const subscribe = (): Promise<unknown> => {
    const selector = `JMSCorrelationID IN (${ids.map((id) => `'${id.replaceAll("'", "''")}'`).join(', ')})`;
    subscribing = connection.subscribe({ destination, selector, prefetch: 1 }, (reply) => {
      if (replies.offer(reply.correlationId, reply)) reply.acknowledge();
    });
    return subscribing;
  };
  try {
    return await replies.exchange(wait, async (expect) => {
      // A topic keeps nothing for a subscriber that comes late.
      if (destination.type === 'topic') await subscribe();
      expect(request.correlationId!);
      await connection.send(to, request, (id) => {
        ids.push(id);
        expect(id);
      });
      if (!subscribing && !isOver) await subscribe();
    });
  } finally {
    isOver = true;
    subscribing?.then((unsubscribe) => unsubscribe()).catch(() => {});
  }
}
