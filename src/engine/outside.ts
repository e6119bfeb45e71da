import { ErrorCode, Fault } from '../message/fault.ts';
import type { Observable } from '../message/host.ts';
import type { Incoming } from '../message/message.ts';
import type { FlowMessage } from './flow-message.ts';
import type { Destination, MessageSource } from './transport.ts';

// A flow changes the world outside in two ways only: `Transports.send` and `reachOutside`. An offline runtime does
// neither. Its state and registry writes stay in memory, and it starts no listener, poller or timer.

/** A request to something that is not a transport: a database, a file system, a mail server, a token service. */
export interface OutsideCall {
  /** Names the target, without its credentials: `jdbc:postgresql://db/orders`, `store:Orders`. */
  readonly address: string;
  /** Such as `query` or `write`. */
  readonly operation: string;
  /**
   * What is asked, which `verify` compares. It is called only for a flow that is watched, before `perform`.
   * `{ headers, body }`, with names and values in turn and a Buffer, is masked and compared as a message.
   */
  request(): Observable;
  /** Nothing waits for its result, so a run may go on without one. */
  readonly isOneWay?: boolean;
}

export interface SourceName extends Pick<MessageSource, 'name' | 'protocol'> {
  /** `service` is a proxy that the message has named to a listener of the whole server. */
  readonly kind: MessageSource['kind'] | 'service';
}

export type Cancel = () => void;

/** Watches all that one flow sends out, to record it or to stand in for the other side. */
export interface Witness {
  /** A proxy or an inbound endpoint is about to run the flow's first message. */
  entered(message: FlowMessage, source: SourceName): void;
  /** The message is about to go to the client. */
  answering(message: FlowMessage): void;
  send(
    message: FlowMessage,
    destination: Destination,
    perform: () => Promise<Incoming | undefined>,
  ): Promise<Incoming | undefined>;
  reach<T extends Observable>(message: FlowMessage, call: OutsideCall, perform: () => Promise<T>): Promise<T>;
  /** See `setTimeLimit`. */
  timeLimit?(message: FlowMessage, milliseconds: number, expire: () => void): Cancel;
}

export interface Recorder {
  /** Sees each flow's first message before it runs, and may give it a clock and its flow a witness. */
  watch(message: FlowMessage): void;
  /** Mediation has written this property, so it is state rather than configuration. */
  noteWrite(scope: 'registry' | 'system', name: string): void;
}

/** Has `perform` reach outside, unless the runtime is offline: the result is then the one that was captured. */
export function reachOutside<T extends Observable>(
  message: FlowMessage,
  call: OutsideCall,
  perform: () => Promise<T>,
): Promise<T> {
  const { witness, runtime } = message.flow;
  const allowed = runtime.mode === 'run' ? perform : refuseOffline;
  return witness ? witness.reach(message, call, allowed) : allowed();
}

/** A timer that races against the flow's calls. In `verify`, the answers that came too late for it do so again. */
export function setTimeLimit(message: FlowMessage, milliseconds: number, expire: () => void): Cancel {
  return message.flow.witness?.timeLimit?.(message, milliseconds, expire) ?? startTimer(milliseconds, expire);
}

export function startTimer(milliseconds: number, expire: () => void): Cancel {
  const timer = setTimeout(expire, milliseconds);
  return () => clearTimeout(timer);
}

export function refuseOffline(): Promise<never> {
  return Promise.reject(Fault.sending(ErrorCode.connectionFailed, 'Nothing is sent in an offline run'));
}
