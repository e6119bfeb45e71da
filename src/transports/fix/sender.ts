import { errorText } from '../../diagnostics/error-text.ts';
import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';
import { sendTimeout } from '../common/connections.ts';
import type { Arrival } from './arrival.ts';
import { type Channel, Origin } from './channel.ts';
import { type Fields, type FixMessage, fieldValue } from './codec/message.ts';
import { Tag } from './codec/tags.ts';
import { toFixMessage } from './outgoing.ts';
import { Expectation } from './pairing.ts';
import type { ProxySettings } from './proxy-settings.ts';
import { routeHeader } from './routing.ts';
import { OversizedError, UnavailableError } from './session/waiting-room.ts';
import type { Turn } from './turns.ts';

/** Where a message goes, and on whose terms. */
export interface Route {
  readonly channel: Channel;
  readonly proxy: ProxySettings;
  readonly deliverTo: Fields;
  /** Absent for a response. */
  readonly destination: Destination | undefined;
  /** While the peer is away, the message may be stored for it. */
  readonly mayStore: boolean;
}

type Sending = Promise<Incoming | undefined>;

/** A flow that has had a reply keeps the order of the session that the reply came from. */
const replyTurns = new WeakMap<Flow, Turn>();

function turnOf({ flow }: FlowMessage): Turn | undefined {
  return replyTurns.get(flow) ?? (flow.client instanceof Origin ? flow.client.arrival.turn : undefined);
}

/** Sends once the messages received before this one have been sent, or their flows have ended. */
export function sendInTurn(message: FlowMessage, route: Route): Sending {
  const turn = turnOf(message);
  if (!turn || turn.hasCome || message.axis2.get('IgnoreOrder')?.toString() === 'true')
    return sendNow(message, route, turn);
  return new Promise((resolve) => turn.whenCome(() => resolve(sendNow(message, route, turn))));
}

function sendNow(message: FlowMessage, route: Route, turn: Turn | undefined): Sending {
  let sending: Sending;
  try {
    sending = transmit(message, prepare(message, route), route);
  } catch (error) {
    // The turn is kept, for what a fault handler may send instead.
    return Promise.reject(error);
  }
  turn?.end();
  return sending;
}

function prepare(message: FlowMessage, { channel, proxy, deliverTo }: Route): FixMessage {
  const { settings } = channel.session;
  const { type, header, body, trailer } = toFixMessage(message, settings);
  const version = proxy.checksBeginString ? fieldValue(header, Tag.BeginString) : undefined;
  if (version !== undefined && version !== settings.id.BeginString) {
    throw new Fault('BeginString validation is on. Cannot forward messages to a session with a different BeginString');
  }
  return { type, header: routeHeader(header, settings.id, settings.role === 'acceptor', deliverTo), body, trailer };
}

function sendingFault(error: unknown): Fault {
  if (error instanceof OversizedError) return new Fault(error.message, { status: 413, public: true });
  if (error instanceof UnavailableError) return Fault.sending(ErrorCode.connectionFailed, error.message);
  return Fault.sending(ErrorCode.senderWrite, `The FIX message could not be stored: ${errorText(error)}`, {
    cause: error,
  });
}

function throwSendingFault(error: unknown): never {
  throw sendingFault(error);
}

function transmit(message: FlowMessage, outgoing: FixMessage, route: Route): Sending {
  const { channel, destination, mayStore } = route;
  const { session } = channel;
  const isPaired = route.proxy.pairsReplies && session.settings.role === 'initiator';
  if (destination && (isPaired || !session.isLoggedOn)) return exchange(message, outgoing, route, isPaired);
  return session.send(outgoing, { mayStore }).catch(throwSendingFault) as Promise<undefined>;
}

/** A send that may take long, for a Logon or for its reply, and so runs against the endpoint's timeout. */
function exchange(message: FlowMessage, outgoing: FixMessage, route: Route, isPaired: boolean): Sending {
  const { session, pairing } = route.channel;
  const { timeout, isOneWay } = route.destination!;
  const wantsReply = isPaired && !isOneWay;
  if (isPaired) pairing.checkRoom();
  return new Promise((resolve, reject) => {
    let isOver = false;
    const finish = (outcome: Incoming | Fault | undefined): void => {
      isOver = true;
      clearTimeout(timer);
      expectation.leave();
      if (outcome instanceof Fault) reject(outcome);
      else resolve(outcome);
    };
    const timer = setTimeout(() => finish(sendTimeout()), Math.min(timeout, LONGEST_TIMER_MS));
    const answer = (reply: Arrival): void => finish(adopt(message.flow, reply, route.proxy));
    const expectation = new Expectation<Arrival>(outgoing, wantsReply ? { answer, fail: finish } : undefined);
    const onNumbered = isPaired ? (seqNum: number): void => pairing.add(expectation, seqNum) : undefined;
    session.send(outgoing, { mayStore: route.mayStore && !wantsReply, isAbandoned: () => isOver, onNumbered }).then(
      () => wantsReply || finish(undefined),
      (error) => {
        pairing.remove(expectation);
        finish(sendingFault(error));
      },
    );
  });
}

/** A reply counts as received when the flow that asked for it has ended. */
function adopt(flow: Flow, reply: Arrival, { proxy }: ProxySettings): Incoming {
  // Holding one place at a time, two flows can never wait for each other.
  replyTurns.get(flow)?.end();
  replyTurns.set(flow, reply.turn);
  flow.onEnd(() => reply.finish(true));
  return reply.incoming(proxy);
}
