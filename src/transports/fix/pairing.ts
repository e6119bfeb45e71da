import { ErrorCode, Fault } from '../../message/fault.ts';
import { type FixMessage, fieldValue } from './codec/message.ts';
import { Tag } from './codec/tags.ts';

const MAX_EXPECTED = 20_000;
/** How long a send that nobody waits on any more keeps its place, for a reply that may still come. */
const LATE_REPLY_MS = 60_000;

interface Asker<Reply> {
  answer(reply: Reply): void;
  fail(fault: Fault): void;
}

export class Expectation<Reply> {
  readonly orderId: string | undefined;
  seqNum = 0;
  #asker: Asker<Reply> | undefined;
  #leftAt = Date.now();

  constructor(request: FixMessage, asker: Asker<Reply> | undefined) {
    this.orderId = fieldValue(request.body, Tag.ClOrdID);
    this.#asker = asker;
  }

  /** Returns who was waiting, the first time. */
  leave(): Asker<Reply> | undefined {
    const asker = this.#asker;
    this.#asker = undefined;
    if (asker) this.#leftAt = Date.now();
    return asker;
  }

  get isAwaited(): boolean {
    return this.#asker !== undefined;
  }

  /** Whether a send that was given up on should be passed over, as one that was never answered. */
  isStale(reply: FixMessage | undefined): boolean {
    if (this.#asker) return false;
    const orderId = reply && fieldValue(reply.body, Tag.ClOrdID);
    if (orderId !== undefined && this.orderId !== undefined) return orderId !== this.orderId;
    return Date.now() - this.#leftAt > LATE_REPLY_MS;
  }
}

/** Pairs replies with sends by order of arrival. A send that timed out keeps its place, so its reply is nobody else's. */
export class Pairing<Reply> {
  readonly #expected = new Set<Expectation<Reply>>();

  get isAwaited(): boolean {
    return [...this.#expected].some(({ isAwaited }) => isAwaited);
  }

  checkRoom(): void {
    if (this.#expected.size < MAX_EXPECTED) return;
    this.#oldest(undefined);
    if (this.#expected.size < MAX_EXPECTED) return;
    throw Fault.sending(ErrorCode.senderWrite, `${MAX_EXPECTED} FIX messages are already waiting for a reply`);
  }

  add(expectation: Expectation<Reply>, seqNum: number): void {
    expectation.seqNum = seqNum;
    this.#expected.add(expectation);
  }

  remove(expectation: Expectation<Reply>): Asker<Reply> | undefined {
    this.#expected.delete(expectation);
    return expectation.leave();
  }

  /** Who waits for this message, if anyone does. */
  claim(reply: FixMessage): Asker<Reply> | undefined {
    const oldest = this.#expected.size > 0 ? this.#oldest(reply) : undefined;
    return oldest && this.remove(oldest);
  }

  /** Fails the send with this sequence number, or all of them. */
  fail(fault: () => Fault, seqNum?: number): void {
    for (const expectation of this.#expected) {
      if (seqNum === undefined || expectation.seqNum === seqNum) this.remove(expectation)?.fail(fault());
    }
  }

  #oldest(reply: FixMessage | undefined): Expectation<Reply> | undefined {
    for (const expectation of this.#expected) {
      if (!expectation.isStale(reply)) return expectation;
      this.#expected.delete(expectation);
    }
    return undefined;
  }
}
