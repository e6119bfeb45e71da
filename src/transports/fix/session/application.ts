import type { DecodedMessage } from '../codec/decode.ts';
import type { FixMessage } from '../codec/message.ts';
import type { SessionSettings } from './settings.ts';

export interface Delivery {
  readonly message: DecodedMessage;
  /** It may have been acted on already, as by a run of this program that died before recording that. */
  readonly mayBeRepeat: boolean;
  /**
   * Counts the message as received; until then, a restart has the peer send it again. With `false` the connection is
   * dropped instead, so that the peer sends it again after its next Logon. Call it once.
   */
  settle(isHandled: boolean): void;
}

/** Sees messages as they pass the session layer. */
export interface Inspector {
  /** False refuses a Logon. */
  incoming(message: FixMessage): boolean;
  outgoing(message: FixMessage, settings: SessionSettings): FixMessage;
}

export interface Application {
  readonly inspector?: Inspector | undefined;
  receive(delivery: Delivery): void;
  /** Our session layer has rejected an application message, which is therefore not received. */
  refused(message: FixMessage, text: string): void;
  loggedOn(): void;
  loggedOut(): void;
  /** The peer's session layer refused the message that we sent with this number. */
  rejected(seqNum: number, text: string): void;
  /** Sequence numbers started again, so nothing sent before will be answered. */
  reset(): void;
}
