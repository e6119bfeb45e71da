const MAX_MESSAGES = 5000;
const MAX_BYTES = 16 * 1024 * 1024;
/** A resend that has made no progress for this long is asked for again. */
const RETRY_MS = 10_000;

/** The messages that came early, while those before them are being sent again. */
export class Gap {
  /** Buffers, because a slice of a string would keep its whole chunk alive. `null` needs only to be counted. */
  readonly #early = new Map<number, Buffer | null>();
  #bytes = 0;
  #request: { last: number; expected: number; at: number } | undefined;

  get isEmpty(): boolean {
    return this.#early.size === 0;
  }

  /** What there is no room for is dropped: the request has no end, so the peer sends that again too. */
  keep(seqNum: number, text: string | null): void {
    if (this.#early.has(seqNum) || this.#early.size >= MAX_MESSAGES || this.#bytes > MAX_BYTES) return;
    this.#early.set(seqNum, text === null ? null : Buffer.from(text, 'latin1'));
    this.#bytes += text?.length ?? 0;
  }

  take(seqNum: number): string | null | undefined {
    const bytes = this.#early.get(seqNum);
    this.#early.delete(seqNum);
    this.#bytes -= bytes?.length ?? 0;
    return bytes ? bytes.toString('latin1') : bytes;
  }

  /** Takes those that a SequenceReset is about to jump over, lowest first. */
  takeBelow(seqNum: number): string[] {
    const passed = [...this.#early.keys()].filter((early) => early < seqNum).sort((a, b) => a - b);
    return passed.flatMap((early) => this.take(early) ?? []);
  }

  /** Whether a message that came early calls for a ResendRequest, which is then taken as sent. */
  needsRequest(expected: number, received: number, now: number): boolean {
    const request = this.#request;
    if (request && expected <= request.last) {
      if (expected > request.expected) this.#request = { last: request.last, expected, at: now };
      if (expected > request.expected || now - request.at < RETRY_MS) return false;
    }
    this.#request = { last: received - 1, expected, at: now };
    return true;
  }
}
