import type { DecodedMessage } from '../codec/decode.ts';
import type { FixMessage } from '../codec/message.ts';
import type { Link } from '../net/link.ts';
import type { Application } from './application.ts';
import type { Journal } from './journal.ts';
import type { Reporter } from './reporter.ts';
import type { SessionSettings } from './settings.ts';

/** What a conversation needs of the session that outlives it. */
export interface Host {
  readonly settings: SessionSettings;
  readonly journal: Journal;
  readonly reporter: Reporter;
  readonly application: Application;
  sendAdmin(message: FixMessage, link: Link): void;
  resend(first: number, last: number, link: Link): void;
  reset(reason: string): void;
  loggedOn(seqNum: number): void;
  /** Takes the next incoming number for an application message. */
  deliver(message: DecodedMessage, seqNum: number): void;
  rejected(reject: DecodedMessage): void;
  ended(reason: string, wasLogout: boolean): void;
}
