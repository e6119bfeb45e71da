import { setTimeout as sleep } from 'node:timers/promises';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Client } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { Arrival } from './arrival.ts';
import { type FixMessage, fieldValue } from './codec/message.ts';
import { MsgType, Tag } from './codec/tags.ts';
import type { SessionPlan } from './config/session-plan.ts';
import { EventHandler } from './event-handler.ts';
import { Pairing } from './pairing.ts';
import type { ProxySettings } from './proxy-settings.ts';
import { businessReject } from './session/admin-messages.ts';
import type { Application, Delivery } from './session/application.ts';
import type { Session } from './session/session.ts';
import { Line } from './turns.ts';

const COUNTER_LIMIT = 1_000_000_000;
const REPLY_GRACE_MS = 5000;

export type Respond = (message: FlowMessage, origin: Origin) => Promise<void>;

/** The proxy that a session belongs to. */
export interface Owner {
  readonly settings: ProxySettings;
  deliver(message: FlowMessage): void;
}

/** The peer whose message started a flow. */
export class Origin implements Client {
  readonly takesManyResponses = true;
  readonly channel: Channel;
  readonly arrival: Arrival;
  readonly #respond: Respond;

  constructor(channel: Channel, arrival: Arrival, respond: Respond) {
    this.channel = channel;
    this.arrival = arrival;
    this.#respond = respond;
  }

  respond(message: FlowMessage): Promise<void> {
    return this.#respond(message, this);
  }
}

/** Joins one session to mediation: each message that it receives starts a flow, or answers one that waits. */
export class Channel implements Application {
  session!: Session;
  readonly owner: Owner;
  readonly inspector: EventHandler | undefined;
  readonly pairing = new Pairing<Arrival>();
  readonly #runtime: Runtime;
  readonly #respond: Respond;
  readonly #line = new Line();
  #counter = 0;

  private constructor(plan: SessionPlan, owner: Owner, runtime: Runtime, respond: Respond) {
    const handler = owner.settings.handlers[plan.role];
    this.inspector = handler && new EventHandler(handler, plan.name, runtime.log.category('fix'));
    this.owner = owner;
    this.#runtime = runtime;
    this.#respond = respond;
  }

  static async open(plan: SessionPlan, owner: Owner, runtime: Runtime, respond: Respond): Promise<Channel> {
    const channel = new Channel(plan, owner, runtime, respond);
    channel.session = await plan.open(channel);
    channel.inspector?.notify('onCreate');
    return channel;
  }

  /** Waits for the replies that are due, then takes no more messages and waits for the flows of those it took. */
  async drain(): Promise<void> {
    const deadline = Date.now() + REPLY_GRACE_MS;
    while (this.pairing.isAwaited && this.session.isLoggedOn && Date.now() < deadline) await sleep(20);
    await this.session.drain();
  }

  async close(): Promise<void> {
    this.reset();
    await this.session.stop();
  }

  receive(delivery: Delivery): void {
    const { session } = this;
    const { pairsReplies, dropsExtraReplies } = this.owner.settings;
    this.#counter = (this.#counter % COUNTER_LIMIT) + 1;
    const arrival = new Arrival(session, delivery, this.#counter, this.#line.join());
    const asker = this.pairing.claim(delivery.message);
    if (asker) {
      asker.answer(arrival);
    } else if (pairsReplies && dropsExtraReplies && session.settings.role === 'initiator') {
      const seqNum = fieldValue(delivery.message.header, Tag.MsgSeqNum);
      this.#runtime.log.category('fix').debug(`${session.name}: Dropped message ${seqNum}, for which nothing waits`);
      arrival.finish(true);
    } else {
      this.#mediate(arrival);
    }
  }

  /** An invalid reply is still the reply: the next one belongs to the next send. */
  refused(message: FixMessage, text: string): void {
    this.pairing.claim(message)?.fail(Fault.sending(ErrorCode.mediation, `The FIX reply is invalid: ${text}`));
  }

  loggedOn(): void {
    this.inspector?.notify('onLogon');
  }

  loggedOut(): void {
    this.#counter = 0;
    this.inspector?.notify('onLogout');
  }

  rejected(seqNum: number, text: string): void {
    const fault = (): Fault =>
      Fault.sending(ErrorCode.mediation, `The FIX peer rejected the message: ${text}`, { public: true });
    this.pairing.fail(fault, seqNum);
  }

  reset(): void {
    this.pairing.fail(() => Fault.sending(ErrorCode.connectionClosed, 'The FIX session ended before the reply came'));
  }

  #mediate(arrival: Arrival): void {
    const message = this.#runtime.newMessage(
      arrival.incoming(this.owner.settings.proxy),
      new Origin(this, arrival, this.#respond),
    );
    const { flow } = message;
    message.isResponse = this.session.settings.role === 'initiator';
    message.action = 'urn:mediate';
    message.properties.set('TRANSPORT_IN_NAME', 'fix');
    flow.onEnd(() => {
      if (flow.failure) this.#refuse(arrival, `Not processed: error ${flow.failure.code}, message ${message.id}`);
      else arrival.finish(true);
    });
    this.owner.deliver(message);
  }

  /** A message whose flow failed counts as received only once the peer is sure to hear of that. */
  #refuse(arrival: Arrival, text: string): void {
    const { session } = this;
    // Rejecting a reject could go on for ever.
    if (arrival.message.type === MsgType.BusinessMessageReject) {
      arrival.finish(true);
      return;
    }
    session.send(businessReject(session.settings.id, arrival.message, text), { mayStore: true }).then(
      () => arrival.finish(true),
      () => arrival.finish(false),
    );
    arrival.turn.end();
  }
}
