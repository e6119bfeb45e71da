import { randomUUID } from 'node:crypto';
import type { ConsumeMessage } from 'amqplib';
import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Destination } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import type { ConnectionPool } from '../common/pool.ts';
import { REPLY_PREFETCH, Replies, replyWait } from '../common/replies.ts';
import { type Broker, routeToQueue, type Target } from './config.ts';
import type { RabbitConnection } from './connection.ts';
import { CORRELATION_ID, MESSAGE_ID, REPLY_TO, toIncoming, toPublication } from './messages.ts';
import { PREFIX } from './names.ts';

export type RabbitPool = ConnectionPool<Broker, RabbitConnection>;

const MAX_REPLY_QUEUES = 100;

interface ReplyQueue {
  readonly name: string;
  readonly replies: Replies<ConsumeMessage>;
}

export class RabbitSender {
  readonly #pool: RabbitPool;
  readonly #log: Log;
  /** By the name that the address gives; an empty one for the connection's own queue. */
  readonly #replyQueues = new WeakMap<RabbitConnection, Map<string, Promise<ReplyQueue>>>();

  constructor(pool: RabbitPool, log: Log) {
    this.#pool = pool;
    this.#log = log;
  }

  async send(message: FlowMessage, target: Target, { isOneWay, timeout }: Destination): Promise<Incoming | undefined> {
    const { broker, route, parameters } = target;
    const { bytes, options: own } = await toPublication(message);
    const named = parameters.text(`${PREFIX}replyto.name`);
    const options = {
      ...own,
      messageId: parameters.text(MESSAGE_ID) ?? own.messageId,
      correlationId: parameters.text(CORRELATION_ID) ?? own.correlationId,
      persistent: parameters.text(`${PREFIX}queue.delivery.mode`) !== '1',
      // To an exchange alone, having no subscriber is normal. A message meant for a queue must reach one.
      mandatory: route.queue !== undefined || route.exchange === undefined,
    };
    if (isOneWay) {
      const replyTo = named ?? (valueText(message.axis2.get(REPLY_TO) ?? '') || undefined);
      await this.#pool.use(broker, timeout, (connection) => connection.publish(route, bytes, { ...options, replyTo }));
      return undefined;
    }
    const wait = replyWait(Number(parameters.text(`${PREFIX}replyto.timeout`)), timeout);
    const correlationId = options.correlationId ?? randomUUID();
    const reply = await this.#pool.use(broker, wait, async (connection) => {
      const { name, replies } = await this.#replyQueueOf(connection, named ?? '');
      return replies.exchange(wait, (expect) => {
        expect(correlationId);
        return connection.publish(route, bytes, { ...options, correlationId, replyTo: name });
      });
    });
    return toIncoming(reply, parameters.text(`${PREFIX}message.content.type`));
  }

  #replyQueueOf(connection: RabbitConnection, name: string): Promise<ReplyQueue> {
    const queues = this.#replyQueues.get(connection) ?? new Map<string, Promise<ReplyQueue>>();
    this.#replyQueues.set(connection, queues);
    if (!queues.has(name)) {
      if (queues.size >= MAX_REPLY_QUEUES) throw new Error(`${MAX_REPLY_QUEUES} reply queues are in use already`);
      const opening = this.#openReplyQueue(connection, name);
      opening.catch(() => queues.delete(name));
      queues.set(name, opening);
    }
    return queues.get(name)!;
  }

  async #openReplyQueue(connection: RabbitConnection, named: string): Promise<ReplyQueue> {
    if (named) await connection.declare(routeToQueue(named));
    const channel = await connection.consumerChannel(REPLY_PREFETCH);
    const name = named || (await channel.assertQueue('', { exclusive: true, durable: false })).queue;
    const replies = new Replies<ConsumeMessage>(connection.lifeline);
    await connection.subscribe(channel, name, {}, (reply) => {
      const { correlationId } = reply.properties;
      if (connection.lifeline.isCut) return;
      if (replies.offer(correlationId, reply)) return channel.ack(reply);
      // Another worker or server may wait for it on a named queue, so it is offered round once more.
      const isOfferedAgain = named !== '' && !reply.fields.redelivered;
      if (!isOfferedAgain) this.#log.warn(`No request waits for the reply with the correlation id ${correlationId}`);
      channel.reject(reply, isOfferedAgain);
    });
    return { name, replies };
  }
}
