import type { ResponseHead } from './head.ts';
import type { Body } from './reader.ts';
import { deadlineIn, NEVER, unwatch, type Watched, watch } from './watchdog.ts';
import type { WireTap } from './writer.ts';

/** How far a failed request got. After `connect` and `connect-timeout`, the server has seen none of it. */
export type SendFailure =
  | 'connect'
  | 'connect-timeout'
  | 'write'
  | 'read'
  | 'unanswered'
  | 'closed'
  | 'silence'
  | 'timeout'
  | 'protocol'
  | 'source';

export class SendError extends Error {
  readonly failure: SendFailure;

  constructor(failure: SendFailure, message: string, cause?: unknown) {
    super(message, { cause });
    this.failure = failure;
  }
}

/** One request and the receiver of its outcome: `answered` or `failed` is called once, never from within `send`. */
export interface ClientRequest {
  readonly method: string;
  /** The request line and finished header lines, each ending in CRLF, without the framing headers and `Connection`. */
  readonly head: string;
  readonly body: Body;
  /** The size of a stream, if known; otherwise it is chunked. */
  readonly length?: number | undefined;
  /** Do not use the connection again. */
  readonly close?: boolean;
  /** Sees this request's bytes once, even if a stale connection makes it go out a second time. */
  readonly tap?: WireTap | undefined;
  /** How long to wait for the answer, not counting the time in which a stream is making progress. */
  readonly timeoutMs?: number | undefined;
  /** The whole request has been handed to the system. It may be called again. */
  readonly sent?: (() => void) | undefined;
  /** A body that is a stream must be read to its end or destroyed. */
  answered(head: ResponseHead, body: Body): void;
  failed(error: SendError): void;
  /** What the stream of an answer fails with, when the connection breaks after `answered`. */
  readonly streamError?: ((error: SendError) => Error) | undefined;
}

/** A shorter time limit gets a timer of its own, since the watchdog may be some tenths of a second late. */
const EXACT_BELOW_MS = 60_000;

/** A request on its way. */
export class Call implements Watched {
  deadline = NEVER;
  slot = -1;
  readonly request: ClientRequest;
  /** The connection or queue that has it now. */
  holder: { drop(call: Call): void } | undefined;
  /** What has been read from a stream, kept while a second attempt is possible. */
  taken: Buffer[] | undefined;
  #tapped = 0;
  #settled = false;
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(request: ClientRequest) {
    this.request = request;
    const { timeoutMs = 0 } = request;
    if (timeoutMs >= EXACT_BELOW_MS) {
      this.deadline = deadlineIn(timeoutMs);
      watch(this);
    } else if (timeoutMs > 0) {
      this.#timer = setTimeout(() => this.expire(), timeoutMs);
    }
  }

  progress(): void {
    if (this.#settled) return;
    this.#timer?.refresh();
    this.deadline = deadlineIn(this.request.timeoutMs ?? 0);
  }

  expire(): void {
    this.holder?.drop(this);
    this.fail(new SendError('timeout', `no answer within ${this.request.timeoutMs} ms`));
  }

  answer(head: ResponseHead, body: Body): void {
    if (this.#settle()) this.request.answered(head, body);
  }

  fail(error: SendError): void {
    this.discardBody();
    if (this.#settle()) this.request.failed(error);
  }

  /** Tells the source of a stream that the rest is not wanted. */
  discardBody(): void {
    const { body } = this.request;
    if (body !== undefined && !Buffer.isBuffer(body)) body.destroy();
  }

  #settle(): boolean {
    if (this.#settled) return false;
    this.#settled = true;
    if (this.#timer === undefined) unwatch(this);
    else clearTimeout(this.#timer);
    return true;
  }

  /** The request's tap for one attempt, less the bytes that it saw on an earlier one. */
  tapForAttempt(): WireTap | undefined {
    const { tap } = this.request;
    if (tap === undefined) return undefined;
    let skip = this.#tapped;
    return {
      sent: (bytes) => {
        const fresh = skip === 0 ? bytes : bytes.subarray(skip);
        skip = Math.max(0, skip - bytes.length);
        this.#tapped += fresh.length;
        if (fresh.length > 0) tap.sent(fresh);
      },
      received: (bytes) => tap.received?.(bytes),
    };
  }
}
