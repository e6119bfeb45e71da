import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { type RequestHead, readRequestHead, statusHasBody } from './head.ts';
import type { SizeLimits } from './parser.ts';
import { owned, sharedReads, withReads } from './read-memory.ts';
import { type Body, type BodySource, MessageReader } from './reader.ts';
import { currentDateLine, statusLine } from './response-head.ts';
import { ProtocolError } from './syntax.ts';
import { deadlineIn, NEVER, unwatch, type Watched, watch } from './watchdog.ts';
import { MessageWriter, sliced, type WireTap } from './writer.ts';

export interface ServerOptions extends SizeLimits {
  readonly headTimeoutMs: number;
  /** The longest silence on a connection. */
  readonly socketTimeoutMs: number;
  readonly keepAlive: boolean;
  handle(request: ServerRequest): void;
  /** Told of each request that is refused or broken off, and of whatever `handle` throws. */
  report(error: unknown, socket: Socket | undefined): void;
  tap?(socket: Socket): WireTap | undefined;
}

export interface ServerResponse {
  /** From 200 to 999. */
  readonly status: number;
  readonly reason?: string | undefined;
  /** Finished lines, each ending in CRLF, without the framing headers and `Connection`. */
  readonly headerLines: string;
  readonly body?: Body;
  /** The size of a stream, if known; or of the body that an answer to HEAD stands for. */
  readonly length?: number | undefined;
  readonly close?: boolean;
  /** Called once a stream has been written, or has failed. */
  readonly streamed?: ((error: Error | undefined) => void) | undefined;
}

export class ServerRequest {
  readonly head: RequestHead;
  readonly body: Body;
  readonly connection: ServerConnection;

  constructor(head: RequestHead, body: Body, connection: ServerConnection) {
    this.head = head;
    this.body = body;
    this.connection = connection;
  }

  /** False when the request has had its answer or the client has gone; the caller then keeps the body. */
  respond(response: ServerResponse): boolean {
    return this.connection.respond(this, response);
  }
}

/** How long a closing connection is still read, so that late input cannot reset it before the answer is taken. */
const LINGER_MS = 2000;

/** One client's connection. Pipelined requests are served one at a time, in order. */
export class ServerConnection implements BodySource, Watched {
  deadline = NEVER;
  slot = -1;
  readonly socket: Socket;
  readonly #options: ServerOptions;
  readonly #reader: MessageReader<RequestHead>;
  readonly #writer: MessageWriter;
  /** Input that waits for the current request to be answered. */
  #held: Buffer | undefined;
  #request: ServerRequest | undefined;
  #response: 'none' | 'streaming' | 'sent' = 'none';
  #abortStream: ((error: Error) => void) | undefined;
  #advancing = false;
  #paused = false;
  #lastRequest = false;
  #draining = false;
  #inputEnded = false;
  #closing = false;

  /** `accepted` is a TLS socket, or a plain one that has not begun to read. */
  constructor(accepted: Socket, options: ServerOptions) {
    const receive = (chunk: Buffer): void => this.#onData(chunk);
    const socket = 'encrypted' in accepted ? accepted : withReads(accepted, sharedReads(receive));
    this.socket = socket;
    this.#options = options;
    this.#reader = new MessageReader(readRequestHead, options, this);
    this.#writer = new MessageWriter(socket);
    this.#writer.tap = options.tap?.(socket);
    this.deadline = deadlineIn(options.socketTimeoutMs);
    watch(this);
    socket.on('data', receive);
    socket.on('drain', () => this.#advance());
    socket.on('end', () => this.#onEnd());
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.#onClose());
  }

  /** From now on, the connection closes once it has answered what it has received. */
  drain(): void {
    this.#draining = true;
  }

  closeIfIdle(): void {
    if (!this.#closing && !this.#reader.started && this.#held === undefined) this.#close(false);
  }

  respond(request: ServerRequest, response: ServerResponse): boolean {
    if (request !== this.#request || this.#response !== 'none' || this.#closing) return false;
    const { head } = request;
    const { status, body } = response;
    const length = Buffer.isBuffer(body) ? body.length : response.length;
    const sendsBody = body !== undefined && head.method !== 'HEAD' && statusHasBody(status);
    const chunked = sendsBody && length === undefined && !head.http10;
    this.#lastRequest =
      !head.keepAlive ||
      !this.#options.keepAlive ||
      response.close === true ||
      (this.#draining && this.#held === undefined) ||
      (sendsBody && length === undefined && !chunked);

    let text = statusLine(status, response.reason) + response.headerLines;
    if (chunked) text += 'Transfer-Encoding: chunked\r\n';
    else if (sendsBody || head.method === 'HEAD') text += status === 204 ? '' : lengthLine(length);
    else if (statusHasBody(status)) text += 'Content-Length: 0\r\n';
    if (this.#lastRequest) text += 'Connection: close\r\n\r\n';
    else text += head.http10 ? 'Connection: keep-alive\r\n\r\n' : '\r\n';

    this.deadline = deadlineIn(this.#options.socketTimeoutMs);
    const content = sendsBody ? sliced(body) : undefined;
    if (content !== undefined && !Buffer.isBuffer(content)) {
      this.#stream(text, content, length, chunked, response.streamed);
      return true;
    }
    this.#writer.write(text, content);
    this.#response = 'sent';
    if (body !== undefined && !Buffer.isBuffer(body)) body.destroy();
    response.streamed?.(undefined);
    this.#advance();
    return true;
  }

  pauseBody(): void {
    this.#paused = true;
    this.socket.pause();
  }

  resumeBody(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.socket.resume();
  }

  /** The rest is read and dropped: many clients look at the answer only when they have sent everything. */
  abandonBody(): void {
    this.resumeBody();
  }

  expire(): void {
    if (this.#closing || this.#response !== 'none' || this.socket.writableLength > 0) this.socket.destroy();
    else if (!this.#reader.started) this.#close(false);
    else if (this.#reader.head === undefined) this.#refuse(tooSlow('head', '[limits] head_timeout'));
    else if (!this.#reader.done && !this.#paused) this.#refuse(tooSlow('body', '[transport.http] socket_timeout'));
    else this.#refuse(new ProtocolError('no answer was ready in time ([transport.http] socket_timeout)', 504));
  }

  #stream(
    head: string,
    body: Readable,
    length: number | undefined,
    chunked: boolean,
    streamed: ServerResponse['streamed'],
  ): void {
    this.#response = 'streaming';
    this.#abortStream = (error) => {
      this.#abortStream = undefined;
      this.#writer.stop();
      body.destroy(error);
      streamed?.(error);
    };
    this.#writer.stream(head, body, {
      length,
      chunked,
      progress: () => {
        this.deadline = deadlineIn(this.#options.socketTimeoutMs);
      },
      done: (error) => {
        if (error !== undefined) {
          this.#abortStream?.(error);
          this.#breakOff(length === undefined && !chunked);
          return;
        }
        this.#abortStream = undefined;
        this.#response = 'sent';
        streamed?.(undefined);
        this.#advance();
      },
    });
  }

  /** Where a close would pass for the end of the body, only a reset tells the client that it has not got it all. */
  #breakOff(closeEndsBody: boolean): void {
    this.#closing = true;
    if (closeEndsBody && !('encrypted' in this.socket)) this.socket.resetAndDestroy();
    else this.socket.destroy();
  }

  #onData(chunk: Buffer): void {
    if (this.#closing) return;
    this.#writer.tap?.received?.(chunk);
    this.#held = this.#held === undefined ? chunk : Buffer.concat([this.#held, chunk]);
    this.#advance();
    this.#held &&= owned(this.#held);
  }

  #onEnd(): void {
    this.#inputEnded = true;
    this.#advance();
  }

  #onClose(): void {
    this.#closing = true;
    unwatch(this);
    const isCutShort = this.#reader.started && (!this.#reader.done || this.#abortStream !== undefined);
    const error = isCutShort ? new Error('the client closed the connection') : undefined;
    this.#reader.fail(error);
    if (error) this.#abortStream?.(error);
  }

  /** Does whatever can be done now. An answer given within `handle` comes back here, so this loops and never nests. */
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (!this.#closing && this.#step());
    } catch (error) {
      this.#refuse(error);
    }
    this.#advancing = false;
  }

  #step(): boolean {
    const reader = this.#reader;
    if (reader.done) {
      if (this.#response === 'sent' && !this.socket.writableNeedDrain) return this.#next();
      if (this.#held !== undefined) this.pauseBody();
      return false;
    }
    if (this.#held !== undefined) return this.#read(this.#held);
    if (!this.#inputEnded) return false;
    if (reader.started) throw new ProtocolError('the request ended before it was whole');
    this.#close(false);
    return false;
  }

  #next(): boolean {
    if (this.#lastRequest || (this.#draining && this.#held === undefined)) {
      this.#close(this.#held !== undefined || this.#request!.head.keepAlive);
      return false;
    }
    this.#request = undefined;
    this.#response = 'none';
    this.#reader.reset();
    this.resumeBody();
    return true;
  }

  #read(chunk: Buffer): boolean {
    const reader = this.#reader;
    const { started, head: earlierHead } = reader;
    this.#held = undefined;
    const end = reader.feed(chunk, 0);
    if (end < chunk.length) this.#held = chunk.subarray(end);
    const { head } = reader;
    if (head === undefined) {
      // The whole head has one deadline, so that dripping it gains nothing.
      if (!started && reader.started) this.deadline = deadlineIn(this.#options.headTimeoutMs);
      return true;
    }
    this.deadline = deadlineIn(this.#options.socketTimeoutMs);
    if (earlierHead === undefined && head.expectsContinue && !reader.done) {
      this.#writer.write('HTTP/1.1 100 Continue\r\n\r\n');
    }
    if (reader.ready && this.#request === undefined) {
      this.#request = new ServerRequest(head, reader.body, this);
      this.#options.handle(this.#request);
    }
    return true;
  }

  /** Answers in place of the handler, if no answer has begun, and closes. */
  #refuse(error: unknown): void {
    this.#options.report(error, this.socket);
    const known = error instanceof ProtocolError;
    this.#reader.fail(known ? error : new Error('the request could not be handled'));
    if (this.#response === 'streaming') {
      this.#breakOff(false);
      return;
    }
    if (this.#response === 'none') {
      const text = known ? `${error.message}\n` : 'internal error\n';
      const head = `${statusLine(known ? error.status : 500, undefined)}${currentDateLine()}Content-Type: text/plain\r\n`;
      const body = this.#reader.head?.method === 'HEAD' ? '' : text;
      this.#writer.write(`${head}${lengthLine(text.length)}Connection: close\r\n\r\n${body}`);
    }
    this.#close(true);
  }

  #close(linger: boolean): void {
    const { socket } = this;
    this.#closing = true;
    this.#held = undefined;
    this.deadline = deadlineIn(this.#options.socketTimeoutMs);
    this.resumeBody();
    socket.end(() => {
      if (linger) this.deadline = deadlineIn(LINGER_MS);
      else socket.destroy();
    });
  }
}

function lengthLine(length: number | undefined): string {
  return length === undefined ? '' : `Content-Length: ${length}\r\n`;
}

function tooSlow(part: string, key: string): ProtocolError {
  return new ProtocolError(`the request's ${part} did not arrive in time (${key})`, 408);
}
