import type { Socket } from 'node:net';
import { errorText } from '../../../diagnostics/error-text.ts';
import { Framer } from '../codec/framer.ts';

/** Past this many unsent bytes, senders wait for the peer. */
const CONGESTED_BYTES = 256 * 1024;
/** A peer that takes longer than this to catch up no longer slows its senders down: they may serve other sessions too. */
const PATIENCE_MS = 2000;
/** Past this, the peer is cut off. It gets what it missed from the store when it returns. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;
/** What a waiting resend counts for in the backlog. */
const STREAM_WEIGHT = 16 * 1024;
const STALLED_STREAM_MS = 60_000;
const LINGER_MS = 2000;

/** Bytes to send, or a source of them that is read only as fast as the peer takes them. */
export type Output = string | AsyncIterable<string>;

export interface LinkReceiver {
  frame(text: string): void;
  garbled(reason: string): void;
  /** Called once, unless `stopReading` came first. The receiver then ends the link. */
  lost(reason: string): void;
}

/** One connection: frames coming in, and a bounded, ordered backlog going out. */
export class Link {
  readonly peer: string;
  readonly #socket: Socket;
  readonly #framer: Framer;
  #receiver: LinkReceiver | undefined;
  /** What waits behind a stream, which is first in line. */
  readonly #queue: Output[] = [];
  #queuedBytes = 0;
  #isEnding = false;
  #hasLostPatience = false;
  #relief: { promise: Promise<void>; resolve(): void } | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.peer = `${socket.remoteAddress}:${socket.remotePort}`;
    this.#framer = new Framer(
      {
        frame: (text) => this.#receiver?.frame(text),
        garbled: (reason) => this.#receiver?.garbled(reason),
        oversized: (length) =>
          this.#lose(
            `a message of ${length} bytes is over the limit of ${this.#framer.maxLength} (limits.frame_bytes)`,
          ),
      },
      0,
    );
    socket.on('data', (bytes: Buffer) => this.#read(bytes));
    socket.on('drain', () => this.#drained());
    socket.on('end', () => this.#lose('the peer closed the connection'));
    socket.on('error', (error) => this.#lose(errorText(error)));
    socket.on('close', () => this.#abort('the connection closed'));
  }

  /** Settles once senders may go on; undefined when they need not wait. */
  get congestion(): Promise<void> | undefined {
    if (this.#hasLostPatience || this.#backlog <= CONGESTED_BYTES || this.#socket.destroyed) return undefined;
    if (!this.#relief) {
      const timer = setTimeout(() => this.#relieve(true), PATIENCE_MS);
      let resolve!: () => void;
      const promise = new Promise<void>((settle) => {
        resolve = settle;
      }).then(() => clearTimeout(timer));
      this.#relief = { promise, resolve };
    }
    return this.#relief.promise;
  }

  get #backlog(): number {
    return this.#socket.writableLength + this.#queuedBytes;
  }

  listen(receiver: LinkReceiver, maxLength: number): void {
    this.#receiver = receiver;
    this.#framer.maxLength = maxLength;
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.#socket.pause();
    else this.#socket.resume();
  }

  stopReading(): void {
    this.#receiver = undefined;
    this.#framer.stop();
    // Unread input would turn our close into a reset, which can cost the peer our last messages.
    this.#socket.resume();
  }

  write(output: Output): void {
    if (!this.#socket.writable) return;
    if (this.#backlog > MAX_BACKLOG_BYTES) {
      this.#abort('the peer does not read what is sent to it');
    } else if (this.#queue.length === 0 && typeof output === 'string') {
      this.#socket.write(output, 'latin1');
    } else {
      this.#queuedBytes += weightOf(output);
      if (this.#queue.push(output) === 1) this.#pump().catch((error) => this.#abort(errorText(error)));
    }
  }

  /** Closes after what was written has gone, or soon in any case. */
  end(): void {
    this.stopReading();
    if (this.#isEnding || this.#socket.destroyed) return;
    this.#isEnding = true;
    if (this.#queue.length === 0) this.#socket.end();
    const timer = setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
    this.#socket.once('close', () => clearTimeout(timer));
  }

  #read(bytes: Buffer): void {
    try {
      this.#framer.push(bytes);
    } catch (error) {
      this.#abort(`a message could not be handled: ${errorText(error)}`);
    }
  }

  async #pump(): Promise<void> {
    const socket = this.#socket;
    for (let output = this.#queue[0]; output !== undefined; output = this.#queue[0]) {
      for await (const text of typeof output === 'string' ? [output] : output) {
        if (!socket.writable) return;
        if (!socket.write(text, 'latin1')) await this.#untilDrained();
      }
      this.#queue.shift();
      this.#queuedBytes -= weightOf(output);
    }
    this.#drained();
    if (this.#isEnding) socket.end();
  }

  #untilDrained(): Promise<void> {
    const timer = setTimeout(() => this.#abort('the peer does not read the resend it asked for'), STALLED_STREAM_MS);
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.#socket.off('drain', finish).off('close', finish);
        resolve();
      };
      this.#socket.on('drain', finish).on('close', finish);
    });
  }

  #drained(): void {
    if (this.#backlog <= CONGESTED_BYTES) this.#relieve(false);
  }

  #relieve(hasLostPatience: boolean): void {
    this.#hasLostPatience = hasLostPatience;
    this.#relief?.resolve();
    this.#relief = undefined;
  }

  #lose(reason: string): void {
    const receiver = this.#receiver;
    this.stopReading();
    receiver?.lost(reason);
  }

  #abort(reason: string): void {
    this.#socket.destroy();
    this.#relieve(true);
    this.#lose(reason);
  }
}

function weightOf(output: Output): number {
  return typeof output === 'string' ? output.length : STREAM_WEIGHT;
}
