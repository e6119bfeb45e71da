import type { Position, Problems } from '../diagnostics/problems.ts';
import type { Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';
import type { Settings } from '../settings/settings.ts';
import type { FlowMessage } from './flow-message.ts';
import type { StoreBacking, StoreRequest } from './message-store.ts';
import type { Parameters } from './parameters.ts';
import type { Runtime } from './runtime.ts';

/**
 * Whoever sent the message that started a flow. A listener makes a message with `runtime.newMessage(incoming, client)`
 * and hands it to `source.deliver` or `runtime.dispatch`. One that must acknowledge, move or roll back awaits
 * `message.flow.ended()` and then looks at `flow.failure`.
 */
export interface Client {
  /**
   * Writes a response, using `serialize` (message/output.ts). It throws when nothing was written, so that a fault
   * handler may still answer. A promise keeps the flow alive until the response has gone; its rejection is a fault.
   */
  respond(message: FlowMessage): void | Promise<void>;
  /** There will be no response, and nothing failed: HTTP's 202. It may come before the flow ends. */
  accept?(): void;
  /** Although it can be told 202, it takes the flow's end as proof of delivery, so that must wait for a one-way send. */
  readonly awaitsOutcome?: boolean;
  /** The flow has ended in a failure, with no response. */
  fail?(fault: Fault): void;
  /** A branch, or a fault handler, has run to its end. For verdicts that a flow leaves on its message. */
  branchEnded?(message: FlowMessage): void;
  /** A non-blocking send is starting. Upstream, the thread that took the message is then free for the next. */
  sending?(): void;
  /** The connection carries any number of responses to one message. */
  readonly takesManyResponses?: boolean;
}

/** A proxy's or an inbound endpoint's wish for messages from one transport. */
export interface MessageSource {
  readonly kind: 'proxy' | 'inboundEndpoint';
  readonly name: string;
  /** The one of the transport's `names` that was asked for. */
  readonly protocol: string;
  readonly parameters: Parameters;
  readonly at: Position;
  /** Starts the flow, in whichever version of the artifact is deployed by then. Never throws. */
  deliver(message: FlowMessage): void;
}

/** Takes no more messages, and resolves when those that it took have been settled. */
export type Stop = () => Promise<void>;

/** Rejects when it cannot start, as for a port in use. A peer that is down is retried in the background instead. */
export interface Start {
  (): Promise<Stop>;
  /** Stands for what it was prepared from besides its parameters, such as a file. A change restarts it. */
  readonly fingerprint?: string;
}

export interface Destination {
  readonly address: string;
  /** OUT_ONLY: resolve to undefined, once the message has been handed over. */
  readonly isOneWay: boolean;
  /** In milliseconds. The transport rejects with `Fault.sending(ErrorCode.timeout, 'Send timeout')` when it has passed. */
  readonly timeout: number;
  /** No endpoint named the address: it is the message's To, which its caller may have chosen. */
  readonly isCallerChosen: boolean;
}

/** One per runtime. Making it opens nothing, since `myelin check` makes it too. */
export interface Transport {
  /** Opens the listeners that belong to the server rather than to an artifact. */
  start?(): Promise<Stop>;
  /** Checks a source's parameters and opens nothing. Undefined when there is nothing to start. */
  prepare?(source: MessageSource, problems: Problems): Start | undefined | Promise<Start | undefined>;
  /** Checks the parameters of a proxy that has some of `senderParameterPrefix` and does not listen on this transport. */
  prepareSender?(proxy: string, parameters: Parameters, problems: Problems): void;
  /** Checks an endpoint's address at load. */
  checkAddress?(address: string, at: Position, problems: Problems): void;
  /** Writes the message with `serialize` (message/output.ts). Throws or rejects with `Fault.sending(…)`. */
  send?(message: FlowMessage, destination: Destination): Promise<Incoming | undefined>;
  /** Checks the parameters of a `<messageStore>` of one of `storeClasses`, and opens nothing. Undefined when they are wrong. */
  prepareStore?(
    request: StoreRequest,
    problems: Problems,
  ): StoreBacking | undefined | Promise<StoreBacking | undefined>;
  /** Closes pooled connections, after the last flow has ended. */
  close?(): Promise<void>;
}

/** What is known of a transport before its code is loaded. */
export interface TransportSpec {
  /** As in a proxy's `transports` and an inbound endpoint's `protocol`. */
  readonly names: readonly string[];
  /** Of the addresses that it sends to. */
  readonly schemes: readonly string[];
  /** For a transport whose senders the settings name, each name being a scheme. */
  hasNamedScheme?(settings: Settings, scheme: string): boolean;
  /** A proxy that names no transports listens on this one if it has one of these parameters. */
  readonly sourceParameters?: readonly string[];
  /** A proxy's parameters that start with this govern its sends too. */
  readonly senderParameterPrefix?: string;
  /** The `class` names of the message stores that its `prepareStore` backs. */
  readonly storeClasses?: readonly string[];
  /** It has listeners of its own, so it is loaded and started with the server. */
  startsWithServer?(settings: Settings): boolean;
  /** Says which setting to change when a proxy's listener, or the sender, is switched off. */
  whyDisabled?(settings: Settings, side: 'listener' | 'sender', name: string): string | undefined;
  /** For `myelin check`: reports what is wrong with settings that the transport reads only when it starts or sends. */
  checkSettings?(settings: Settings, problems: Problems): Promise<void>;
  /** The reply comes long after the request has left, so FORCE_SC_ACCEPTED answers before the send rather than after. */
  readonly acceptsBeforeSending?: boolean;
  /** Offline, its `send` opens nothing and hands what it would write to the flow's witness. No other `send` runs then. */
  readonly sendsToWitness?: boolean;
  /** Every worker may listen, as the port is shared. Other sources run in one worker only. */
  readonly listensInEveryWorker?: boolean;
  /** Its sessions must exist once, so other workers hand their messages, as XML, to worker 0 for sending. */
  readonly sendsFromFirstWorker?: boolean;
  /** `import()`s the transport's code. */
  load(runtime: Runtime): Promise<Transport>;
}
