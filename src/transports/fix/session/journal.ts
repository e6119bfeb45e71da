import type { Link, Output } from '../net/link.ts';
import type { SequenceState, SessionStore, StoredMessage } from '../stores/store.ts';

/** All that a session does in one turn of the event loop: one write to the store, then one to the socket. */
class Batch {
  isReset = false;
  messages: StoredMessage[] = [];
  /** With no output, the link is to be ended. */
  readonly outputs: { link: Link; output: Output | undefined }[] = [];
  bytes = 0;
  resolve!: (value?: Promise<void>) => void;
  reject!: (error: unknown) => void;
  readonly done = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor() {
    // The session hears of a failure in any case, so a sender need not listen.
    this.done.catch(() => {});
  }
}

/** A session's sequence numbers, and the rule that nothing reaches the wire before it has reached the store. */
export class Journal {
  nextSender: number;
  /** The next incoming number. The store's lags behind it while messages are being worked on. */
  #nextTarget: number;
  #createdAt: number;
  #unfinished = new Set<number>();
  readonly #store: SessionStore;
  readonly #onFailure: (error: unknown) => void;
  #storedSender: number;
  #owesReset = false;
  #isClosed = false;
  #open: Batch | undefined;
  #writing: Batch | undefined;

  constructor(store: SessionStore, onFailure: (error: unknown) => void) {
    const state = store.initial ?? { nextSender: 1, nextTarget: 1, createdAt: Date.now() };
    this.#store = store;
    this.#onFailure = onFailure;
    this.nextSender = state.nextSender;
    this.#storedSender = state.nextSender;
    this.#nextTarget = state.nextTarget;
    this.#createdAt = state.createdAt;
  }

  get nextTarget(): number {
    return this.#nextTarget;
  }

  set nextTarget(seqNum: number) {
    this.#nextTarget = seqNum;
    this.#batch();
  }

  get createdAt(): number {
    return this.#createdAt;
  }

  /** Bytes that wait for the store. */
  get backlog(): number {
    return this.#open?.bytes ?? 0;
  }

  /** Takes the next incoming number. It counts as received only once the returned function has been called. */
  beginReceiving(): () => void {
    const unfinished = this.#unfinished;
    const seqNum = this.#nextTarget++;
    unfinished.add(seqNum);
    return () => {
      unfinished.delete(seqNum);
      if (unfinished === this.#unfinished) this.#batch();
    };
  }

  /** Expects the unfinished messages, and all after them, once more. */
  rewind(): void {
    this.nextTarget = this.#firstUnfinished;
    this.#unfinished = new Set();
  }

  get #firstUnfinished(): number {
    return this.#unfinished.values().next().value ?? this.#nextTarget;
  }

  /** Takes the next outgoing number for this message. Settles when it is stored and the link can take more. */
  append(text: string, isKept: boolean, link: Link | undefined): Promise<void> {
    const batch = this.#batch();
    const seqNum = this.nextSender++;
    if (isKept) batch.messages.push({ seqNum, text });
    batch.bytes += text.length;
    if (link) this.transmit(link, text);
    return batch.done;
  }

  transmit(link: Link, output: Output): void {
    const { outputs } = this.#batch();
    const last = outputs.at(-1);
    if (last?.link === link && typeof last.output === 'string' && typeof output === 'string') last.output += output;
    else outputs.push({ link, output });
  }

  /** Ends the link behind what has been sent on it. */
  end(link: Link): void {
    this.#batch().outputs.push({ link, output: undefined });
  }

  reset(): void {
    const batch = this.#batch();
    batch.isReset = true;
    batch.messages = [];
    this.nextSender = 1;
    this.#nextTarget = 1;
    this.#createdAt = Date.now();
    this.#unfinished = new Set();
  }

  /** Stores what is outstanding. Messages that finish later are not counted, and so will be asked for again. */
  async close(): Promise<void> {
    for (let batch = this.#open ?? this.#writing; batch; batch = this.#open ?? this.#writing) {
      await batch.done.catch(() => {});
    }
    this.#isClosed = true;
    await this.#store.close();
  }

  #batch(): Batch {
    if (this.#open) return this.#open;
    if (!this.#writing) setImmediate(() => this.#flush());
    this.#open = new Batch();
    return this.#open;
  }

  #flush(): void {
    const batch = this.#open;
    if (!batch || this.#writing || this.#isClosed) return;
    this.#open = undefined;
    this.#writing = batch;
    const nextTarget = this.#firstUnfinished;
    const state: SequenceState = { nextSender: this.nextSender, nextTarget, createdAt: this.#createdAt };
    const stored = (): void => this.#release(batch, state);
    const failed = (error: unknown): void => this.#fail(batch, error);
    let writing: void | Promise<void>;
    try {
      writing = this.#store.write({ isReset: batch.isReset || this.#owesReset, messages: batch.messages, state });
    } catch (error) {
      writing = Promise.reject(error);
    }
    if (writing) writing.then(stored, failed);
    else stored();
  }

  #release(batch: Batch, state: SequenceState): void {
    this.#storedSender = state.nextSender;
    this.#owesReset = false;
    for (const { link, output } of batch.outputs) {
      if (output === undefined) link.end();
      else link.write(output);
    }
    batch.resolve(batch.outputs.at(-1)?.link.congestion);
    this.#writing = undefined;
    if (this.#open) setImmediate(() => this.#flush());
  }

  /** Nothing of these batches was sent, so their numbers are free again. */
  #fail(failed: Batch, error: unknown): void {
    const batches = this.#open ? [failed, this.#open] : [failed];
    this.#open = undefined;
    this.#writing = undefined;
    this.#owesReset ||= batches.some(({ isReset }) => isReset);
    this.nextSender = this.#owesReset ? 1 : this.#storedSender;
    for (const batch of batches) {
      for (const { link, output } of batch.outputs) if (output === undefined) link.end();
      batch.reject(error);
    }
    this.#onFailure(error);
  }
}
