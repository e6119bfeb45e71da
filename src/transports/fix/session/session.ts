import { errorText } from '../../../diagnostics/error-text.ts';
import type { DecodedMessage } from '../codec/decode.ts';
import { type FixMessage, fieldNumber, fieldValue } from '../codec/message.ts';
import { isAdminType, Tag } from '../codec/tags.ts';
import type { Link } from '../net/link.ts';
import type { SessionStore } from '../stores/store.ts';
import type { Application } from './application.ts';
import { Conversation } from './conversation.ts';
import type { Host } from './host.ts';
import { sessionName } from './identity.ts';
import { Journal } from './journal.ts';
import type { Reporter } from './reporter.ts';
import type { SessionSettings } from './settings.ts';
import { Stamper } from './stamper.ts';
import { OversizedError, type SendOptions, UnavailableError, WaitingRoom } from './waiting-room.ts';

const TICK_MS = 200;
/** Reading pauses while this much is being worked on. */
const MAX_OPEN_MESSAGES = 1000;
const MAX_OPEN_BYTES = 16 * 1024 * 1024;
const MAX_UNSTORED_BYTES = 32 * 1024 * 1024;

/** One FIX session, over any number of connections in turn. */
export class Session {
  readonly name: string;
  readonly settings: SessionSettings;
  readonly reporter: Reporter;
  readonly #application: Application;
  readonly #store: SessionStore;
  readonly #journal: Journal;
  readonly #stamper: Stamper;
  readonly #waiting: WaitingRoom;
  readonly #timer = setInterval(() => this.#tick(), TICK_MS).unref();
  #conversation: Conversation | undefined;
  #hasLogon = false;
  #open = { messages: 0, bytes: 0 };
  /** Stored while the peer was away, and not yet asked for. */
  #undelivered = { messages: 0, bytes: 0 };
  /** Numbers below this one may have been delivered before, in this run or an earlier one. Set by the first Logon. */
  #firstNew: number | undefined;
  #isDraining = false;
  #isStopping = false;
  #onEnded: (() => void) | undefined;
  #onIdle: (() => void) | undefined;
  /** Changes whenever incoming numbers go back. */
  #era = 0;

  constructor(settings: SessionSettings, store: SessionStore, reporter: Reporter, application: Application) {
    this.name = sessionName(settings.id);
    this.settings = settings;
    this.reporter = reporter;
    this.#application = application;
    this.#store = store;
    this.#journal = new Journal(store, (error) => this.#storeFailed(error));
    this.#stamper = new Stamper(settings);
    this.#waiting = new WaitingRoom(this.name, settings.logonTimeout, (message, options) =>
      this.#append(message, options),
    );
    this.#tick();
  }

  get isLoggedOn(): boolean {
    return this.#conversation?.isLoggedOn ?? false;
  }

  /** Whether the session has ever logged on with its present sequence numbers, or in this run. */
  get hasHistory(): boolean {
    return this.#firstNew !== undefined || this.#journal.nextTarget > 1;
  }

  get hasWaitingSends(): boolean {
    return !this.#waiting.isEmpty;
  }

  /** Why the session cannot take a connection now, if it cannot. */
  get refusal(): string | undefined {
    if (this.#isStopping || this.#isDraining) return 'is stopping';
    if (this.#conversation) return 'is already connected';
    return this.settings.schedule.isOpen(Date.now()) ? undefined : 'is outside its StartTime and EndTime';
  }

  /** Starts the protocol on a connection. An acceptor passes on the Logon that it has read. */
  attach(link: Link, logon?: string): void {
    this.#tick();
    const conversation = new Conversation(this.#host(), link);
    this.#conversation = conversation;
    if (logon === undefined) conversation.sendLogon();
    else conversation.frame(logon);
    this.#reportLoad();
  }

  /**
   * Sends messages in the order of the calls. Settles once the message is in the store and, if the peer is there, on
   * its way. Rejects with an UnavailableError if it was neither stored nor sent.
   */
  send(message: FixMessage, options: SendOptions): Promise<void> {
    if (this.isLoggedOn) return this.#append(message, options);
    if (this.#isStopping) return this.#refuse('is stopping');
    if (!this.settings.schedule.isOpen(Date.now())) return this.#refuse('is outside its StartTime and EndTime');
    const { role, resetOnLogon, resetOnLogout, resetOnDisconnect, persistMessages } = this.settings;
    // A stored message reaches the peer through a resend, which a reset would rule out.
    const survives = persistMessages && !resetOnLogon && !resetOnLogout && !resetOnDisconnect;
    const mayStore = options.mayStore && survives;
    const isAway = role === 'acceptor' || this.#undelivered.messages > 0;
    if (mayStore && isAway && this.#waiting.isEmpty) return this.#append(message, options);
    return this.#waiting.add(message, { ...options, mayStore });
  }

  /** Takes no more application messages, which the peer sends again after its next Logon. Waits for those it took. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    this.#conversation?.drain();
    if (this.#open.messages === 0) return;
    await new Promise<void>((resolve) => {
      this.#onIdle = resolve;
    });
  }

  /** Logs out, and closes the store and the log. */
  async stop(): Promise<void> {
    this.#conversation?.drain();
    this.#isStopping = true;
    this.#waiting.clear('is stopping');
    if (this.#conversation) {
      await new Promise<void>((resolve) => {
        this.#onEnded = resolve;
        this.#timer.ref();
        this.#conversation?.logOut();
      });
    }
    clearInterval(this.#timer);
    await this.#journal.close();
    await this.reporter.close();
  }

  #refuse(why: string): Promise<never> {
    return Promise.reject(new UnavailableError(`The FIX session ${this.name} ${why}`));
  }

  #append(message: FixMessage, options: SendOptions): Promise<void> {
    const journal = this.#journal;
    const conversation = this.isLoggedOn ? this.#conversation : undefined;
    if (journal.backlog > MAX_UNSTORED_BYTES) return this.#refuse('has a store that cannot keep up');
    const text = this.#stamp(message);
    if (text.length > this.settings.maxMessageLength) {
      return Promise.reject(new OversizedError(`A FIX message of ${text.length} bytes is over limits.frame_bytes`));
    }
    if (conversation) {
      conversation.noteSent();
      this.reporter.traffic('outgoing', text);
    } else if (this.#undelivered.bytes + text.length > this.#store.capacity) {
      return this.#refuse('is not logged on, and its memory store is full');
    } else {
      this.#undelivered.messages++;
      this.#undelivered.bytes += text.length;
    }
    options.onNumbered?.(journal.nextSender);
    return journal.append(text, this.settings.persistMessages && !isAdminType(message.type), conversation?.link);
  }

  #stamp(message: FixMessage): string {
    const inspected = this.#application.inspector?.outgoing(message, this.settings) ?? message;
    return this.#stamper.stamp(inspected, this.#journal.nextSender);
  }

  #host(): Host {
    return {
      settings: this.settings,
      journal: this.#journal,
      reporter: this.reporter,
      application: this.#application,
      sendAdmin: (message, link) => this.#sendAdmin(message, link),
      resend: (first, last, link) => this.#journal.transmit(link, this.#resend(first, last)),
      reset: (reason) => this.#reset(reason),
      loggedOn: (seqNum) => this.#loggedOn(seqNum),
      deliver: (message, seqNum) => this.#deliver(message, seqNum),
      rejected: (reject) => this.#rejected(reject),
      ended: (reason, wasLogout) => this.#ended(reason, wasLogout),
    };
  }

  #sendAdmin(message: FixMessage, link: Link): void {
    const text = this.#stamp(message);
    this.reporter.traffic('outgoing', text);
    this.#journal.append(text, false, link);
    if (this.#journal.backlog > 2 * MAX_UNSTORED_BYTES) this.#conversation?.end('the store cannot keep up');
  }

  async *#resend(first: number, last: number): AsyncIterable<string> {
    const { createdAt } = this.#journal;
    this.reporter.info(`Sending messages ${first} to ${last} again`);
    for await (const texts of this.#stamper.resend(this.#store.read(first, last), first, last)) {
      if (createdAt !== this.#journal.createdAt) return;
      for (const text of texts) this.reporter.traffic('outgoing', text);
      yield texts.join('');
    }
  }

  #loggedOn(seqNum: number): void {
    this.#firstNew ??= seqNum;
    this.#undelivered = { messages: 0, bytes: 0 };
    this.reporter.info(`Logged on with ${this.#conversation?.link.peer}`);
    if (!this.#hasLogon) this.#application.loggedOn();
    this.#hasLogon = true;
    this.#waiting.admitAll();
  }

  #deliver(message: DecodedMessage, seqNum: number): void {
    this.#application.inspector?.incoming(message);
    const open = this.#open;
    const { length } = message.text;
    const count = this.#journal.beginReceiving();
    open.messages++;
    open.bytes += length;
    this.#reportLoad();
    const era = this.#era;
    const settle = (isHandled: boolean): void => {
      open.messages--;
      open.bytes -= length;
      if (isHandled) count();
      else if (era === this.#era) this.#giveBack(seqNum);
      this.#reportLoad();
      if (open.messages === 0) this.#onIdle?.();
    };
    this.#application.receive({ message, mayBeRepeat: seqNum < (this.#firstNew ?? 0), settle });
  }

  #giveBack(seqNum: number): void {
    this.#era++;
    this.#firstNew = Math.max(this.#firstNew ?? 0, this.#journal.nextTarget);
    this.#journal.rewind();
    if (!this.#isStopping) this.#conversation?.end(`message ${seqNum} could be neither handled nor rejected`);
  }

  #reportLoad(): void {
    const { messages, bytes } = this.#open;
    this.#conversation?.setLoad(messages > 0, messages >= MAX_OPEN_MESSAGES || bytes >= MAX_OPEN_BYTES);
  }

  #rejected({ body }: DecodedMessage): void {
    const seqNum = fieldNumber(body, Tag.RefSeqNum) ?? 0;
    const tag = fieldValue(body, Tag.RefTagID);
    const text = `${fieldValue(body, Tag.Text) ?? 'no reason given'}${tag ? ` (${tag})` : ''}`;
    this.reporter.warn(`The peer rejected message ${seqNum}: ${text}`);
    this.#application.rejected(seqNum, text);
  }

  #ended(reason: string, wasLogout: boolean): void {
    const hadLogon = this.#hasLogon;
    this.#conversation = undefined;
    this.#hasLogon = false;
    this.#waiting.lastFailure = reason;
    this.reporter[wasLogout ? 'info' : 'warn'](`Disconnected: ${reason}`);
    if (hadLogon) this.#application.loggedOut();
    if (this.settings.resetOnDisconnect) this.#reset('ResetOnDisconnect is set');
    else if (this.settings.resetOnLogout && wasLogout) this.#reset('ResetOnLogout is set');
    this.#onEnded?.();
  }

  /** An initiator tells why it could not connect, for the sends that wait in vain. */
  connectFailed(reason: string): void {
    if (reason !== this.#waiting.lastFailure) this.reporter.warn(`Not connected: ${reason}`);
    this.#waiting.lastFailure = reason;
  }

  #reset(reason: string): void {
    const { messages } = this.#undelivered;
    if (messages > 0) this.reporter.warn(`${messages} messages stored while the peer was away will never reach it`);
    if (this.#journal.nextSender > 1) this.reporter.info(`Sequence numbers start again at 1: ${reason}`);
    this.#undelivered = { messages: 0, bytes: 0 };
    if (this.#firstNew !== undefined) this.#firstNew = 0;
    this.#era++;
    this.#journal.reset();
    this.#application.reset();
  }

  #storeFailed(error: unknown): void {
    this.reporter.warn(`The store failed: ${errorText(error)}`);
    this.#conversation?.end('the store failed');
  }

  #tick(): void {
    const now = Date.now();
    const { schedule } = this.settings;
    const isOver = schedule.period(now) > schedule.period(this.#journal.createdAt);
    if (this.#conversation && (isOver || !schedule.isOpen(now))) this.#conversation.logOut('End of session');
    else if (isOver && schedule.isOpen(now)) this.#reset('a new session period has begun');
    this.#conversation?.tick(now);
    this.#waiting.expire(now);
  }
}
