import type { ResponseHead } from './head.ts';
import type { Body } from './reader.ts';
import type { WireTap } from './writer.ts';

/** How far a failed request got. After `connect` and `connect-timeout`, the server has seen none of it. */
export type SendFailure =
  'connect' | 'connect-timeout' | 'write' | 'read' | 'closed' | 'timeout' | 'protocol' | 'source';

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
  /** A body that is a stream must be read to its end or destroyed. */
  answered(head: ResponseHead, body: Body): void;
  failed(error: SendError): void;
}

/** A request on its way. */
export class Call {
  readonly request: ClientRequest;
  /** The connection or queue that has it now. */
  holder: { drop(call: Call): void } | undefined;
  settled = false;
  /** What has been read from a stream, kept while a second attempt is possible. */
  taken: Buffer[] | undefined;
  /** How many bytes the tap has seen. */
  tapped = 0;

  constructor(request: ClientRequest) {
    this.request = request;
  }

  /** Gives up waiting for the answer, and closes the connection that carries the request. */
  abort(): void {
    if (this.settled) return;
    this.settled = true;
    this.holder?.drop(this);
  }

  fail(error: SendError): void {
    if (this.settled) return;
    this.settled = true;
    this.request.failed(error);
  }

  /** The request's tap for one attempt, less the bytes that it saw on an earlier one. */
  tapForAttempt(): WireTap | undefined {
    const { tap } = this.request;
    if (tap === undefined) return undefined;
    let skip = this.tapped;
    return {
      sent: (bytes) => {
        const fresh = skip === 0 ? bytes : bytes.subarray(skip);
        skip = Math.max(0, skip - bytes.length);
        this.tapped += fresh.length;
        if (fresh.length > 0) tap.sent(fresh);
      },
      received: (bytes) => tap.received?.(bytes),
    };
  }
}
