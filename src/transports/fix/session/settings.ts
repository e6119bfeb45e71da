import type { Dialect } from '../codec/dictionary.ts';
import type { Fields } from '../codec/message.ts';
import type { Strictness } from '../codec/validate.ts';
import type { SessionId } from './identity.ts';
import type { Schedule } from './schedule.ts';

export type Role = 'acceptor' | 'initiator';

/** How one session speaks the protocol. Times are in milliseconds. */
export interface SessionSettings {
  readonly id: SessionId;
  readonly role: Role;
  readonly dialect: Dialect;
  readonly strictness: Strictness;
  readonly schedule: Schedule;
  /** An initiator proposes this; an acceptor adopts its peer's. */
  readonly heartbeatInterval: number;
  readonly logonTimeout: number;
  readonly logoutTimeout: number;
  /** Infinity turns the SendingTime check off. */
  readonly maxLatency: number;
  readonly checkCompId: boolean;
  readonly requiresOrigSendingTime: boolean;
  readonly resetOnLogon: boolean;
  readonly resetOnLogout: boolean;
  readonly resetOnDisconnect: boolean;
  readonly persistMessages: boolean;
  /** Digits after the seconds of a SendingTime. */
  readonly timestampDigits: number;
  /** Tag 1137, on FIXT sessions. */
  readonly defaultApplVerId: string | undefined;
  /** Added to each Logon that we send. */
  readonly logonFields: Fields;
  /** How the bytes of a value stand for text. */
  readonly encoding: 'latin1' | 'utf8';
  readonly maxMessageLength: number;
}
