import type { Channel, ConsumeMessage } from 'amqplib';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { pause } from '../../platform/pause.ts';
import { answered } from '../common/connections.ts';
import { consume } from '../common/consumer.ts';
import type { Delivery } from '../common/inbox.ts';
import type { Failure } from '../common/mediate.ts';
import { type Listening, type Route, readListening } from './config.ts';
import { RabbitConnection } from './connection.ts';
import { toIncoming, toPublication } from './messages.ts';
import { PREFIX } from './names.ts';

const DEFAULT_EXCHANGE: Route = { queue: undefined, exchange: undefined, routingKey: '' };
/** So that a message that is always requeued does not spin. */
const LEAST_REQUEUE_DELAY_MS = 100;

export function prepareListener(source: MessageSource, problems: Problems, runtime: Runtime): Start | undefined {
  const listening = readListening(source, problems, runtime);
  if (!listening) return undefined;
  const { broker, rules, route, queue, parameters } = listening;
  const consumerTag = parameters.text(`${PREFIX}consumer.tag`);
  return consume(runtime, source, {
    peer: broker.label,
    rules,
    connect: (signal) => RabbitConnection.open(broker, runtime.settings, signal),
    async subscribe(connection, inbox) {
      await connection.declare(route);
      const channel = await connection.consumerChannel(rules.prefetch);
      await connection.subscribe(channel, queue.name, { ...(consumerTag && { consumerTag }) }, (message) => {
        void inbox.take(new RabbitDelivery(message, channel, connection, listening));
      });
    },
  });
}

class RabbitDelivery implements Delivery {
  readonly size: number;
  readonly comesBack: boolean;
  readonly respond: Delivery['respond'];
  readonly #message: ConsumeMessage;
  readonly #channel: Channel;
  readonly #connection: RabbitConnection;
  readonly #listening: Listening;

  constructor(message: ConsumeMessage, channel: Channel, connection: RabbitConnection, listening: Listening) {
    const { autoDelete, exclusive } = listening.queue.options;
    this.size = message.content.length;
    this.comesBack = !autoDelete && !exclusive;
    this.respond = message.properties.replyTo ? (response) => this.#reply(response) : undefined;
    this.#message = message;
    this.#channel = channel;
    this.#connection = connection;
    this.#listening = listening;
  }

  /** Publishers choose the id, and may reuse it. */
  get origin(): Delivery['origin'] {
    const { properties, fields, content } = this.#message;
    const marks = [this.#listening.queue.name, String(properties.messageId), content];
    return properties.messageId ? { marks, isRepeat: fields.redelivered } : undefined;
  }

  read(attempt: number): ReturnType<Delivery['read']> {
    return toIncoming(this.#message, this.#listening.parameters.text(`${PREFIX}message.content.type`), attempt);
  }

  acknowledge(): void {
    if (!this.#connection.lifeline.isCut) this.#channel.ack(this.#message);
  }

  takeOver(failure: Failure, closing: AbortSignal): Promise<void> | 'give up' | undefined {
    const { maxDeadLettered, rules } = this.#listening;
    if (failure.kind === 'requeue') {
      return pause(Math.max(rules.redeliveryDelay.initialMs, LEAST_REQUEUE_DELAY_MS), closing).then(() =>
        this.#reject(true),
      );
    }
    if (maxDeadLettered === undefined)
      return failure.kind === 'rollback' ? Promise.resolve(this.#reject(false)) : undefined;
    // The broker's dead-letter loop does the retrying.
    return this.#deaths() < maxDeadLettered ? Promise.resolve(this.#reject(false)) : 'give up';
  }

  async giveUp({ reason }: Failure): Promise<string> {
    const { errorRoute, maxDeadLettered, prefersDeadLetterExchange, queue } = this.#listening;
    const isLooping = maxDeadLettered !== undefined;
    // Outside a loop, a dead-letter exchange that we do not know of gets its turn as well.
    const release = (): void => (isLooping ? this.acknowledge() : this.#reject(false));
    // A queue that existed already has not been given our arguments.
    if (!errorRoute || (prefersDeadLetterExchange && !isLooping && (await this.#connection.isAsDescribed(queue)))) {
      release();
      return isLooping ? 'no queue, as none is set for errors' : "the queue's dead-letter exchange, if it has one";
    }
    const { content, properties } = this.#message;
    const headers = { ...properties.headers, CC: undefined, failureReason: reason, failedAt: queue.name };
    const options = {
      ...properties,
      headers,
      userId: undefined,
      expiration: undefined,
      persistent: true,
      mandatory: true,
    };
    await answered(this.#connection.lifeline.guard(this.#connection.publish(errorRoute, content, options)));
    release();
    return errorRoute.exchange ? `the exchange ${errorRoute.exchange.name}` : `the queue ${errorRoute.routingKey}`;
  }

  #reject(requeue: boolean): void {
    if (!this.#connection.lifeline.isCut) this.#channel.reject(this.#message, requeue);
  }

  #deaths(): number {
    const deaths = this.#message.properties.headers?.['x-death'];
    const own = Array.isArray(deaths)
      ? deaths.find((death) => death?.queue === this.#listening.queue.name && death.reason === 'rejected')
      : undefined;
    return Number(own?.count ?? 0);
  }

  async #reply(response: FlowMessage): Promise<void> {
    const { replyTo, correlationId, messageId } = this.#message.properties;
    const { bytes, options } = await toPublication(response);
    const reply = { ...options, messageId: response.id, correlationId: correlationId ?? messageId };
    try {
      await answered(
        this.#connection.lifeline.guard(this.#connection.publish(DEFAULT_EXCHANGE, bytes, reply, replyTo)),
      );
    } catch (error) {
      throw new Fault(`The reply could not be sent to ${replyTo}: ${errorText(error)}`, {
        code: ErrorCode.listenerWrite,
      });
    }
  }
}
