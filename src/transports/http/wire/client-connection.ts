import type { OnReadOpts, Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { errorText } from '../../../diagnostics/error-text.ts';
import { type Call, SendError } from './client-request.ts';
import { type ResponseHead, readResponseHead } from './head.ts';
import type { SizeLimits } from './parser.ts';
import { sharedReads } from './read-memory.ts';
import { type BodySource, MessageReader } from './reader.ts';
import { deadlineIn, hasPassed, NEVER, unwatch, type Watched, watch } from './watchdog.ts';
import { MessageWriter, sliced } from './writer.ts';

export interface ClientOptions extends SizeLimits {
  readonly socketTimeoutMs: number;
  readonly maxConnections: number;
  /** Resolves with a socket that is ready for requests and may be half-open. It need not use `onread`. */
  connect(onread: OnReadOpts, signal: AbortSignal): Promise<Socket>;
}

export interface ConnectionOwner {
  released(connection: ClientConnection): void;
  closed(connection: ClientConnection): void;
  /** The call met a connection that the server had closed, and needs a new one. */
  resend(call: Call): void;
}

const EMPTY = Buffer.alloc(0);
/** Below the five seconds after which Apache httpd and Node drop an idle connection. */
const DEFAULT_IDLE_MS = 4000;
/** A close that comes later than this after a request did not cross it on the wire. */
const CROSSING_MS = 1000;
const MAX_TAKEN_BYTES = 1024 * 1024;
const MAX_INTERIM_RESPONSES = 32;
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
const BODY_METHODS = new Set(['POST', 'PUT', 'PATCH']);

/** One connection to a server, which carries one request at a time. */
export class ClientConnection implements BodySource, Watched {
  deadline = NEVER;
  slot = -1;
  /** Until when it counts as just used. */
  freshUntil = 0;
  readonly #options: ClientOptions;
  readonly #owner: ConnectionOwner;
  readonly #connecting = new AbortController();
  #socket!: Socket;
  #reader!: MessageReader<ResponseHead>;
  #writer!: MessageWriter;
  #call: Call | undefined;
  #connected = false;
  #closed = false;
  #reused = false;
  #sending = false;
  #paused = false;
  /** Until when a failure may mean that the server had closed this connection already; 0 once that is ruled out. */
  #staleUntil = 0;
  #interimResponses = 0;
  #connectMs = 0;
  #idleHint: string | undefined;
  #idleMs = DEFAULT_IDLE_MS;

  /** Connects, and sends `call` first. */
  constructor(options: ClientOptions, owner: ConnectionOwner, call: Call) {
    this.#options = options;
    this.#owner = owner;
    this.#call = call;
    call.holder = this;
    const began = performance.now();
    const onread = sharedReads((chunk) => this.#onData(chunk));
    options.connect(onread, this.#connecting.signal).then(
      (socket) => {
        this.#connectMs = performance.now() - began;
        this.#attach(socket, call);
      },
      (error) => this.#fail(error instanceof SendError ? error : new SendError('connect', errorText(error), error)),
    );
  }

  send(call: Call): void {
    const { request } = call;
    const { body } = request;
    const length = Buffer.isBuffer(body) ? body.length : request.length;
    this.#call = call;
    call.holder = this;
    this.#interimResponses = 0;
    this.#staleUntil = this.#reused ? deadlineIn(CROSSING_MS) : 0;
    this.deadline = deadlineIn(this.#options.socketTimeoutMs);
    this.#writer.tap = call.tapForAttempt();

    let head = request.close ? `${request.head}Connection: close\r\n` : request.head;
    if (body === undefined) head += BODY_METHODS.has(request.method) ? 'Content-Length: 0\r\n\r\n' : '\r\n';
    else head += length === undefined ? 'Transfer-Encoding: chunked\r\n\r\n' : `Content-Length: ${length}\r\n\r\n`;
    const content = body && sliced(body);
    if (content === undefined || Buffer.isBuffer(content)) {
      this.#writer.write(head, content);
      this.#reportSent(call);
    } else {
      this.#stream(call, head, content, length);
    }
  }

  drop(): void {
    this.close();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#sending) this.#call?.discardBody();
    this.#call = undefined;
    unwatch(this);
    if (this.#connected) {
      this.#writer.stop();
      this.#reader.fail();
      this.#socket.destroy();
    } else {
      this.#connecting.abort();
    }
    this.#owner.closed(this);
  }

  pauseBody(): void {
    this.#paused = true;
    this.#socket.pause();
  }

  resumeBody(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#socket.resume();
  }

  abandonBody(): void {
    this.close();
  }

  expire(): void {
    const silence = `${this.#options.socketTimeoutMs} ms ([transport.http] socket_timeout)`;
    this.#fail(new SendError('silence', `the connection was silent for ${silence}`));
  }

  #attach(socket: Socket, call: Call): void {
    socket.on('error', (error) => this.#onError(error));
    if (this.#closed) return void socket.destroy();
    const readHead = (text: string): ResponseHead => readResponseHead(text, this.#call!.request.method);
    this.#socket = socket;
    this.#reader = new MessageReader(readHead, this.#options, this);
    this.#writer = new MessageWriter(socket);
    this.#connected = true;
    watch(this);
    socket.on('data', (chunk: Buffer) => this.#onData(chunk));
    socket.on('end', () => this.#onEnd());
    socket.on('close', () => this.#closed || this.#fail(this.#closedEarly()));
    this.send(call);
  }

  #stream(call: Call, head: string, body: Readable, length: number | undefined): void {
    const { taken } = call;
    let takenBytes = taken?.reduce((sum, chunk) => sum + chunk.length, 0) ?? 0;
    call.taken = this.#reused && body === call.request.body ? [...(taken ?? [])] : undefined;
    this.#sending = true;
    this.#writer.stream(head, body, {
      length,
      chunked: length === undefined,
      taken,
      keepsChunks: () => call.taken !== undefined,
      progress: (chunk) => {
        this.deadline = deadlineIn(this.#options.socketTimeoutMs);
        call.progress();
        if (call.taken === undefined) return;
        call.taken.push(chunk);
        takenBytes += chunk.length;
        if (takenBytes <= MAX_TAKEN_BYTES) return;
        call.taken = undefined;
        this.#staleUntil = 0;
      },
      done: (error) => {
        this.#sending = false;
        if (error) this.#fail(new SendError('source', `the request's body broke off: ${error.message}`, error));
        else if (this.#reader.done) this.#release(this.#reader.head!);
        else this.#reportSent(call);
      },
    });
  }

  #reportSent({ request: { sent } }: Call): void {
    if (sent !== undefined) this.#socket.write(EMPTY, (error) => error || sent());
  }

  #onData(chunk: Buffer): void {
    const call = this.#call;
    const reader = this.#reader;
    if (call === undefined || reader.done) {
      this.close();
      return;
    }
    this.#writer.tap?.received?.(chunk);
    this.#staleUntil = 0;
    if (call.taken !== undefined) this.#writer.recycle();
    call.taken = undefined;
    let end = 0;
    try {
      end = reader.feed(chunk, 0);
      while (reader.done && reader.head!.status < 200) {
        if (++this.#interimResponses > MAX_INTERIM_RESPONSES) throw new Error('too many interim responses');
        reader.reset();
        end = reader.feed(chunk, end);
      }
    } catch (error) {
      this.#fail(new SendError('protocol', `the answer is not valid HTTP: ${errorText(error)}`, error));
      return;
    }
    // The head has one deadline, so that dripping it cannot hold a flow for ever.
    if (reader.head !== undefined) this.deadline = deadlineIn(this.#options.socketTimeoutMs);
    if (reader.ready) this.#deliver(call, end === chunk.length);
  }

  /** The connection is freed first, so that a request which the answer sets off can use it. */
  #deliver(call: Call, reusable: boolean): void {
    const { body, done } = this.#reader;
    const head = this.#reader.head!;
    if (done) {
      // A server that says yes early may still be reading; one that says no has no use for the rest.
      if (this.#sending && reusable && head.keepAlive && head.status < 300) this.resumeBody();
      else if (this.#sending || !reusable) this.close();
      else this.#release(head);
    }
    call.answer(head, body);
  }

  #release(head: ResponseHead): void {
    if (this.#closed) return;
    if (head.keepAliveHint !== this.#idleHint) {
      this.#idleHint = head.keepAliveHint;
      this.#idleMs = idleTime(head.keepAliveHint, this.#options.socketTimeoutMs);
    }
    if (!head.keepAlive || this.#call!.request.close || this.#idleMs <= 0) {
      this.close();
      return;
    }
    this.#call = this.#writer.tap = undefined;
    this.#reused = true;
    this.#reader.reset();
    this.resumeBody();
    this.deadline = deadlineIn(this.#idleMs);
    this.freshUntil = deadlineIn(CROSSING_MS / 2);
    this.#owner.released(this);
  }

  #onEnd(): void {
    const call = this.#call;
    if (call === undefined) {
      this.close();
      return;
    }
    this.#reader.endOfInput();
    if (this.#reader.done) {
      this.#deliver(call, false);
      return;
    }
    if (hasPassed(this.#staleUntil)) {
      this.#fail(this.#closedEarly());
      return;
    }
    // Either the server had closed before our request came, or it read the request and then closed. Only in the first
    // case does its system follow up with a reset, about a round trip later. A write shows whether one has come.
    // TLS hides the outcome of an empty write, so after a whole request it is an empty line, which servers skip.
    this.#staleUntil = NEVER;
    const probe = (): void => {
      if (this.#closed) return;
      this.#socket.write(this.#sending ? EMPTY : '\r\n', (error) =>
        error ? this.#onError(error) : this.#fail(this.#closedEarly()),
      );
    };
    setTimeout(probe, Math.min(2 * this.#connectMs, CROSSING_MS / 4));
  }

  #onError(error: NodeJS.ErrnoException): void {
    const call = this.#call;
    if (call === undefined) {
      this.close();
      return;
    }
    const dropped = error.code === 'EPIPE' || error.code === 'ECONNRESET';
    const writing = error.code === 'EPIPE' || error.syscall === 'write';
    // A bare reset leaves it open whether the request was read, so only one that changes nothing may go again.
    if (dropped && !hasPassed(this.#staleUntil) && (writing || SAFE_METHODS.has(call.request.method))) {
      this.#call = undefined;
      this.close();
      this.#owner.resend(call);
    } else if (dropped && !writing) {
      this.#fail(this.#closedEarly());
    } else {
      this.#fail(new SendError(writing ? 'write' : 'read', error.message, error));
    }
  }

  #closedEarly(): SendError {
    if (!this.#reader.started)
      return new SendError('unanswered', 'the back end closed the connection without answering');
    return new SendError('closed', 'the back end closed the connection before its answer was whole');
  }

  #fail(error: SendError): void {
    const call = this.#call;
    if (this.#connected && this.#reader.ready) this.#reader.fail(call?.request.streamError?.(error) ?? error);
    this.close();
    call?.fail(error);
  }
}

function idleTime(keepAliveHint: string | undefined, mostMs: number): number {
  const seconds = /timeout=(\d+)/i.exec(keepAliveHint ?? '')?.[1];
  return seconds === undefined ? DEFAULT_IDLE_MS : Math.min(Number(seconds) * 1000 - 1500, mostMs || Infinity);
}
