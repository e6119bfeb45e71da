import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { answered } from '../common/connections.ts';
import { consume } from '../common/consumer.ts';
import type { Delivery } from '../common/inbox.ts';
import type { Failure } from '../common/mediate.ts';
import { type Listening, readListening } from './config.ts';
import { connect } from './connect.ts';
import type { JmsConnection, JmsDestination, MapValue, Received } from './connection.ts';
import { toIncoming } from './incoming.ts';
import { toJms } from './outgoing.ts';

const NO_BODY =
  'It has no body, as a map, stream or object message has over STOMP. Set transport.jms.AcceptMapMessages for maps, or transport.jms.AcceptEmptyMessages if it is meant to be empty';
const FALLBACK_DEAD_LETTERS: JmsDestination = { type: 'queue', name: 'DLQ' };

export function prepareListener(source: MessageSource, problems: Problems, runtime: Runtime): Start | undefined {
  const listening = readListening(source, problems, runtime);
  if (!listening) return undefined;
  const { broker, rules, subscription } = listening;
  return consume(runtime, source, {
    peer: broker.label,
    rules,
    connect: (signal) => connect(broker, runtime, signal),
    subscribe: (connection, inbox) =>
      connection.subscribe(
        subscription,
        (message) => void inbox.take(deliveryOf(message, connection, listening, source)),
      ),
  });
}

function markOf(value: MapValue): string | Buffer {
  return typeof value === 'object' ? value : String(value);
}

function deliveryOf(
  message: Received,
  connection: JmsConnection,
  listening: Listening,
  source: MessageSource,
): Delivery {
  const { destination, mapping, subscription } = listening;
  const bytes = 'bytes' in message.body ? message.body.bytes : undefined;
  const replyTo = message.replyTo ?? listening.replyDestination;
  // Over AMQP the producer chooses the id, and may reuse it. Each subscriber of a topic has a copy of its own.
  const content = message.body.kind === 'map' ? [...message.body.entries].flat().map(markOf) : [bytes ?? ''];
  const subscriber = destination.type === 'topic' ? `${source.kind} ${source.name}` : '';
  return {
    size: bytes?.length ?? 0,
    comesBack: destination.type !== 'topic' || subscription.durableName !== undefined,
    origin: message.id
      ? { marks: [destination.name, subscriber, message.id, ...content], isRepeat: message.isRedelivered }
      : undefined,
    read(attempt) {
      if (message.mayHaveLostBody && !listening.acceptsEmpty) throw new Error(NO_BODY);
      return toIncoming(message, destination, mapping, attempt);
    },
    respond: replyTo && ((response) => reply(response, replyTo, message, connection, listening)),
    acknowledge: message.acknowledge,
    giveUp: (failure) => deadLetter(message, failure, connection, listening),
  };
}

async function reply(
  response: FlowMessage,
  to: JmsDestination,
  request: Received,
  connection: JmsConnection,
  { mapping }: Listening,
): Promise<void> {
  const message = { ...(await toJms(response, mapping)), correlationId: request.correlationId ?? request.id };
  try {
    await answered(connection.send(to, message));
  } catch (error) {
    const text = `The reply could not be sent to ${to.name}: ${errorText(error)}`;
    if (to.type !== 'raw' || connection.lifeline.isCut) throw new Fault(text, { code: ErrorCode.listenerWrite });
    // A temporary queue goes with its owner, and running the request again would not bring it back.
    response.host.log.warn(text, response.logFields);
  }
}

async function deadLetter(
  message: Received,
  { reason }: Failure,
  connection: JmsConnection,
  listening: Listening,
): Promise<string> {
  const { deadLetters, destination } = listening;
  if (connection.lifeline.isCut) throw new Error('the connection is lost');
  // ActiveMQ's default policy discards a rejected message that is not persistent.
  const isWhole = message.body.kind !== 'unreadable' && !message.mayHaveLostBody;
  const isCopied = isWhole && (deadLetters !== undefined || !message.isPersistent);
  if (connection.keepsRejected && !isCopied) {
    await message.reject();
    return "the broker's dead-letter queue";
  }
  const to = deadLetters ?? FALLBACK_DEAD_LETTERS;
  const properties = new Map(message.properties)
    .set('failureReason', reason.replaceAll('\0', ''))
    .set('failedAt', destination.name);
  await answered(connection.send(to, { ...message, properties, isPersistent: true, expiration: undefined }));
  message.acknowledge();
  return `the ${to.type} ${to.name}`;
}
