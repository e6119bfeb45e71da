import type { WebSocket } from 'ws';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';

export interface Frame {
  readonly bytes: Buffer;
  readonly isBinary: boolean;
}

export interface Closing {
  readonly code: number;
  readonly reason: string;
}

export const CloseCode = { normal: 1000, goingAway: 1001, internalError: 1011, badGateway: 1014 } as const;

const PING_EVERY_MS = 30_000;
const WRITE_TIMEOUT_MS = 60_000;
const CLOSE_TIMEOUT_MS = 2000;
const LONGEST_REASON = 123;

export function isSendableCode(code: number): boolean {
  return (code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999);
}

/** One connection, to a client or a back end. Its frames are handled in order, and reading waits for them. */
export class Channel {
  readonly socket: WebSocket;
  /** Resolves when it has closed and its last frame has been handled. */
  readonly finished: Promise<Closing>;
  readonly #log: Log;
  readonly #peer: string;
  #queue: Promise<void> = Promise.resolve();
  #waiting = 0;
  #isClosing = false;

  constructor(socket: WebSocket, peer: string, log: Log, handle: (frame: Frame) => Promise<void>) {
    this.socket = socket;
    this.#peer = peer;
    this.#log = log;
    socket.on('message', (bytes, isBinary) => this.enqueue(() => handle({ bytes: bytes as Buffer, isBinary })));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      const isLarge = error.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
      if (error.code?.startsWith('WS_ERR'))
        this.#warn(isLarge ? 'a message is over limits.frame_bytes' : error.message);
    });
    const pulse = this.#keepAlive();
    this.finished = new Promise((resolve) => {
      socket.once('close', (code, reason) => {
        clearInterval(pulse);
        this.enqueue(async () => resolve({ code, reason: reason.toString() }));
      });
    });
  }

  get isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  enqueue(work: () => Promise<void>): void {
    if (++this.#waiting > 1) this.socket.pause();
    this.#queue = this.#queue
      .then(work)
      .catch((error: unknown) => this.#log.error(`A frame from ${this.#peer} failed: ${errorText(error)}`))
      .then(() => {
        if (--this.#waiting <= 1) this.socket.resume();
      });
  }

  /** Resolves when the frame has been written. */
  send({ bytes, isBinary }: Frame): Promise<void> {
    return new Promise((resolve, reject) => {
      const stalled = setTimeout(() => this.cut('it has stopped reading'), WRITE_TIMEOUT_MS);
      this.socket.send(bytes, { binary: isBinary }, (error) => {
        clearTimeout(stalled);
        if (error) reject(error);
        else resolve();
      });
    });
  }

  /** A code that may not be sent, such as that of a broken connection, goes as `fallback`. */
  close({ code, reason }: Closing, fallback: number = CloseCode.normal): void {
    if (this.#isClosing) return;
    this.#isClosing = true;
    const short = Buffer.from(reason)
      .subarray(0, LONGEST_REASON)
      .toString()
      .replace(/\uFFFD+$/, '');
    const isNormal = code === 1005;
    this.socket.close(isSendableCode(code) ? code : isNormal ? CloseCode.normal : fallback, short);
    const deadline = setTimeout(() => this.socket.terminate(), CLOSE_TIMEOUT_MS).unref();
    this.socket.once('close', () => clearTimeout(deadline));
  }

  cut(reason: string): void {
    this.#warn(reason);
    this.socket.terminate();
  }

  #warn(reason: string): void {
    this.#log.warn(`The connection with ${this.#peer} is closed: ${reason}`);
  }

  #keepAlive(): NodeJS.Timeout {
    let isHeard = true;
    for (const event of ['pong', 'message']) {
      this.socket.on(event, () => {
        isHeard = true;
      });
    }
    return setInterval(() => {
      if (!this.isOpen) return;
      // Nothing is read while frames wait, pongs included.
      if (!isHeard && !this.socket.isPaused) return this.cut('it does not answer pings');
      isHeard = this.socket.isPaused;
      this.socket.ping();
    }, PING_EVERY_MS).unref();
  }
}
