import { type DecodedMessage, decodeMessage, GarbledError } from '../codec/decode.ts';
import { type FixMessage, fieldNumber, fieldValue } from '../codec/message.ts';
import { Reason, type Rejection, rejectionText } from '../codec/rejection.ts';
import { isAdminType, MsgType, Tag } from '../codec/tags.ts';
import { Validator } from '../codec/validate.ts';
import type { Link, LinkReceiver } from '../net/link.ts';
import * as admin from './admin-messages.ts';
import { checkCompIds, checkLatency } from './header-checks.ts';
import type { Host } from './host.ts';
import type { Journal } from './journal.ts';
import { Pulse } from './pulse.ts';
import { isHardReset, Sequencer } from './sequencer.ts';
import type { SessionSettings } from './settings.ts';

/** How long the answer to a Logout waits for messages still being worked on. Peers allow 2 s by default. */
const LOGOUT_GRACE_MS = 1000;
/** A peer that takes our answer to a reset for a new one would go on for ever. */
const MOST_LOGONS_IN_A_ROW = 10;

type Phase = 'logging-on' | 'active' | 'answering-logout' | 'logout-sent' | 'ended';

/** The session protocol on one connection, from Logon to disconnection. */
export class Conversation implements LinkReceiver {
  readonly link: Link;
  readonly #host: Host;
  readonly #settings: SessionSettings;
  readonly #journal: Journal;
  readonly #validator: Validator;
  readonly #pulse: Pulse;
  readonly #sequencer: Sequencer;
  #phase: Phase = 'logging-on';
  /** When the current phase must be over. */
  #deadline: number;
  #hasSentReset = false;
  #logonsInARow = 0;
  #peerApplVerId: string | undefined;
  #isBusy = false;
  #isPaused = false;

  constructor(host: Host, link: Link) {
    const { settings } = host;
    this.link = link;
    this.#host = host;
    this.#settings = settings;
    this.#journal = host.journal;
    this.#validator = new Validator(settings.dialect, settings.strictness);
    this.#pulse = new Pulse(settings.heartbeatInterval);
    this.#sequencer = new Sequencer(host, {
      isActive: () => this.#phase === 'active',
      decode: (text) => this.#decode(text),
      send: (message) => this.#send(message),
      resend: (first, last) => host.resend(first, last, link),
      reject: (message, seqNum, rejection) => this.#reject(message, seqNum, rejection),
      abandon: (text) => this.#abandon(text),
    });
    this.#deadline = Date.now() + settings.logonTimeout;
    link.listen(this, settings.maxMessageLength);
  }

  /** Whether application messages may be written. */
  get isLoggedOn(): boolean {
    return this.#phase === 'active' || this.#phase === 'answering-logout';
  }

  /** An initiator's first move. */
  sendLogon(): void {
    const settings = this.#settings;
    if (settings.resetOnLogon) this.#host.reset('ResetOnLogon is set');
    const isFresh = this.#journal.nextSender === 1 && this.#journal.nextTarget === 1;
    this.#hasSentReset = isFresh && (settings.resetOnLogon || settings.resetOnLogout || settings.resetOnDisconnect);
    this.#send(admin.logon(settings, settings.heartbeatInterval, this.#hasSentReset, settings.defaultApplVerId));
  }

  noteSent(): void {
    this.#pulse.noteSent();
  }

  /** Whether messages are being worked on, and whether so many that reading must wait. */
  setLoad(isBusy: boolean, isFull: boolean): void {
    this.#isBusy = isBusy;
    if (isFull !== this.#isPaused) this.link.setPaused(isFull);
    this.#isPaused = isFull;
    if (!isBusy && this.#phase === 'answering-logout') this.#answerLogout();
  }

  /** Leaves application messages uncounted from now on, so that the peer sends them again after the next Logon. */
  drain(): void {
    this.#sequencer.drain();
  }

  logOut(text?: string): void {
    if (this.#phase === 'logging-on') this.end(text ?? 'the Logon was refused');
    if (this.#phase !== 'active') return;
    this.#send(admin.logout(text));
    this.#enter('logout-sent', this.#settings.logoutTimeout);
  }

  end(reason: string, wasLogout = false): void {
    if (this.#phase === 'ended') return;
    const hasLoggedOut = wasLogout || this.#phase === 'answering-logout' || this.#phase === 'logout-sent';
    this.#phase = 'ended';
    this.link.stopReading();
    this.#journal.end(this.link);
    this.#host.ended(reason, hasLoggedOut);
  }

  tick(now: number): void {
    if (this.#phase === 'active') this.#keepAlive(now);
    else if (now < this.#deadline) return;
    else if (this.#phase === 'answering-logout') this.#answerLogout();
    else this.end(`no ${this.#phase === 'logging-on' ? 'Logon' : 'Logout'} came in time`);
  }

  lost(reason: string): void {
    this.end(reason);
  }

  garbled(reason: string): void {
    if (this.#phase === 'logging-on') this.end(`the Logon is garbled: ${reason}`);
    else this.#host.reporter.warn(`Ignored a garbled message: ${reason}`);
  }

  frame(text: string): void {
    if (this.#phase === 'answering-logout') return;
    this.#host.reporter.traffic('incoming', text);
    this.#receive(text, false);
    for (let early = this.#sequencer.nextEarly(); early; early = this.#sequencer.nextEarly())
      this.#receive(early, true);
  }

  #keepAlive(now: number): void {
    // The peer's silence says nothing while we are not listening.
    if (this.#isPaused) this.#pulse.noteReceived(now);
    const due = this.#pulse.due(now);
    if (due === 'heartbeat') this.#send(admin.heartbeat());
    else if (due === 'test-request') this.#send(admin.testRequest());
    else if (due === 'disconnect') this.end('the peer did not answer a TestRequest');
  }

  #decode(text: string): DecodedMessage {
    return decodeMessage(text, this.#settings.dialect, this.#peerApplVerId);
  }

  #receive(text: string, hasWaited: boolean): void {
    let message: DecodedMessage;
    try {
      message = this.#decode(text);
    } catch (error) {
      if (!(error instanceof GarbledError)) throw error;
      this.garbled(error.message);
      return;
    }
    const now = Date.now();
    this.#pulse.noteReceived(now);
    const seqNum = fieldNumber(message.header, Tag.MsgSeqNum);
    const { type } = message;
    if (this.#phase === 'logging-on' && type !== MsgType.Logon) {
      const explanation = fieldValue(message.body, Tag.Text) ?? 'no reason given';
      if (type === MsgType.Logout) this.#sequencer.count(seqNum);
      this.end(
        type === MsgType.Logout ? `the peer refused the Logon: ${explanation}` : `35=${type} came before a Logon`,
      );
    } else if (message.header[0]!.value !== this.#settings.id.BeginString) {
      this.#sequencer.count(seqNum);
      this.#complain('Incorrect BeginString');
    } else if (seqNum === undefined) {
      this.#abandon('Received message without MsgSeqNum');
    } else if (this.#passesChecks(message, seqNum, hasWaited ? undefined : now)) {
      if (!hasWaited && isAdminType(type) && type !== MsgType.Logon)
        this.#host.application.inspector?.incoming(message);
      this.#dispatch(message, seqNum);
    }
  }

  /** Without `now`, the message has waited for a gap to close, and its time was checked when it came. */
  #passesChecks(message: DecodedMessage, seqNum: number, now: number | undefined): boolean {
    const rejection =
      this.#validator.check(message) ??
      (now === undefined ? undefined : checkLatency(message.header, this.#settings, now)) ??
      checkCompIds(message.header, this.#settings);
    if (rejection) this.#reject(message, seqNum, rejection);
    return !rejection;
  }

  #dispatch(message: DecodedMessage, seqNum: number): void {
    const { type } = message;
    this.#logonsInARow = type === MsgType.Logon ? this.#logonsInARow + 1 : 0;
    if (this.#logonsInARow > MOST_LOGONS_IN_A_ROW) this.#abandon('Every Logon is answered with another reset');
    else if (type === MsgType.Logon) this.#onLogon(message, seqNum);
    else if (type === MsgType.Logout) this.#onLogout(message, seqNum);
    else this.#sequencer.take(message, seqNum);
  }

  #onLogon(message: DecodedMessage, seqNum: number): void {
    const settings = this.#settings;
    const interval = fieldNumber(message.body, Tag.HeartBtInt);
    const asksReset = fieldValue(message.body, Tag.ResetSeqNumFlag) === 'Y';
    const isAcceptor = settings.role === 'acceptor';
    this.#peerApplVerId = settings.defaultApplVerId && fieldValue(message.body, Tag.DefaultApplVerID);
    if (this.#phase !== 'logging-on' && (this.#phase !== 'active' || !asksReset)) {
      this.#abandon('Logon received while already logged on');
    } else if (interval === undefined) {
      this.#abandon('HeartBtInt must be a number that is not negative');
    } else if (settings.defaultApplVerId && !this.#peerApplVerId) {
      this.end('the Logon has no DefaultApplVerID');
    } else if (this.#host.application.inspector?.incoming(message) === false) {
      this.#abandon('Logon refused');
    } else {
      const mustReset = asksReset ? !this.#hasSentReset : isAcceptor && settings.resetOnLogon;
      this.#hasSentReset = false;
      if (mustReset) this.#host.reset(asksReset ? 'the peer asked for it' : 'ResetOnLogon is set');
      if (isAcceptor) this.#pulse.interval = interval * 1000;
      const answer = admin.logon(settings, this.#pulse.interval, asksReset, this.#peerApplVerId);
      this.#completeLogon(seqNum, isAcceptor || mustReset ? answer : undefined);
    }
  }

  #completeLogon(seqNum: number, answer: FixMessage | undefined): void {
    if (seqNum < this.#journal.nextTarget) {
      this.#sequencer.refuseAsTooLow(seqNum);
      return;
    }
    if (answer) this.#send(answer);
    this.#phase = 'active';
    this.#sequencer.begin(seqNum);
    this.#host.loggedOn(seqNum);
  }

  #onLogout({ body }: DecodedMessage, seqNum: number): void {
    const text = fieldValue(body, Tag.Text);
    if (text) this.#host.reporter.info(`The peer's Logout says: ${text}`);
    this.#sequencer.count(seqNum);
    if (this.#phase === 'logout-sent') this.end('logged out');
    else if (this.#isBusy) this.#enter('answering-logout', LOGOUT_GRACE_MS);
    else this.#answerLogout();
  }

  #answerLogout(): void {
    this.#send(admin.logout());
    this.end('the peer logged out', true);
  }

  #reject(message: DecodedMessage, seqNum: number, rejection: Rejection): void {
    if (this.#phase === 'logging-on') {
      this.end(`the Logon is invalid: ${rejectionText(rejection)}`);
      return;
    }
    this.#host.reporter.warn(`Rejected message ${seqNum}: ${rejectionText(rejection)}`);
    this.#send(admin.reject(this.#settings.id, message, rejection));

    const isAnswer = seqNum === this.#journal.nextTarget && !isAdminType(message.type);
    if (isAnswer) this.#host.application.refused(message, rejectionText(rejection));
    if (!isHardReset(message)) this.#sequencer.count(seqNum);
    if (rejection.reason === Reason.sendingTime || rejection.reason === Reason.compId) this.logOut();
  }

  #complain(text: string): void {
    this.#host.reporter.warn(text);
    this.logOut(text);
  }

  /** Logs out without waiting for an answer. */
  #abandon(text: string): void {
    if (this.#phase !== 'logout-sent') this.#send(admin.logout(text));
    this.end(text);
  }

  #enter(phase: Phase, duration: number): void {
    this.#phase = phase;
    this.#deadline = Date.now() + duration;
  }

  #send(message: FixMessage): void {
    this.#pulse.noteSent();
    this.#host.sendAdmin(message, this.link);
  }
}
