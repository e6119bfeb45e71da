import { errorText } from '../../diagnostics/error-text.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';

export const CONNECT_TIMEOUT_MS = 15_000;
/** For the goodbye to a broker, which also flushes the last acknowledgements. */
const CLOSE_TIMEOUT_MS = 3000;
const IDLE_MS = 5 * 60_000;
const MAX_CONNECTIONS = 256;
const MAX_WAITING = 10_000;

/** Tells everything that waits on one connection when it is gone. */
export class Lifeline {
  #error: Error | undefined;
  readonly #listeners = new Set<(error: Error) => void>();

  get isCut(): boolean {
    return this.#error !== undefined;
  }

  /** The first cause is the one that is kept. */
  cut(error: Error): void {
    if (this.#error) return;
    this.#error = error;
    for (const listener of this.#listeners) listener(error);
    this.#listeners.clear();
  }

  /** Gives a function that takes the listener off again. */
  onCut(listener: (error: Error) => void): () => void {
    if (this.#error) listener(this.#error);
    else this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Settles as `work` does, or rejects when the line is cut first. */
  guard<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      work.then(resolve, reject).finally(this.onCut(reject));
    });
  }

  /** Resolves when `signal` aborts, and rejects when the line is cut. */
  until(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = (): void => resolve();
      if (signal.aborted) return stop();
      signal.addEventListener('abort', stop, { once: true });
      this.onCut((error) => {
        signal.removeEventListener('abort', stop);
        reject(error);
      });
    });
  }
}

export interface BrokerConnection {
  readonly lifeline: Lifeline;
  /** Never rejects, and does not hang. */
  close(): Promise<void>;
}

export function withTimeout<T>(work: Promise<T>, ms: number, error: () => Error): Promise<T> {
  if (!(ms > 0 && ms < 2 ** 31)) return work;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(error()), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for a broker's part of a handshake. */
export function answered<T>(work: Promise<T>, signal?: AbortSignal, ms = CONNECT_TIMEOUT_MS): Promise<T> {
  const line = new Lifeline();
  const stop = (): void => line.cut(new Error('the consumer is stopping'));
  signal?.addEventListener('abort', stop);
  return withTimeout(line.guard(work), ms, () => new Error(`no answer came within ${ms} ms`)).finally(() =>
    signal?.removeEventListener('abort', stop),
  );
}

export async function sayGoodbye(goodbye: Promise<unknown>): Promise<void> {
  await answered(goodbye, undefined, CLOSE_TIMEOUT_MS).catch(() => {});
}

export function sendTimeout(): Fault {
  return Fault.sending(ErrorCode.timeout, 'Send timeout');
}

interface Pooled<C> {
  readonly opening: Promise<C>;
  readonly idle: NodeJS.Timeout;
  users: number;
}

/** What a connection is made from. It is plain data, and equal data shares a connection. */
export interface Peer {
  /** For logs and faults, without credentials. */
  readonly label: string;
}

/** The senders' connections: one to each broker and login, made on first use and again after it is lost. */
export class ConnectionPool<P extends Peer, C extends BrokerConnection> {
  readonly #open: (peer: P) => Promise<C>;
  readonly #pooled = new Map<string, Pooled<C>>();
  readonly #keys = new WeakMap<P, string>();

  constructor(open: (peer: P) => Promise<C>) {
    this.#open = open;
  }

  /** Rejects with the fault of a send. `work` does not start once the time is up. */
  async use<T>(peer: P, timeout: number, work: (connection: C) => Promise<T>): Promise<T> {
    const pooled = this.#pooledFor(peer);
    if (pooled.users >= MAX_WAITING) {
      throw Fault.sending(ErrorCode.senderWrite, `${MAX_WAITING} messages are waiting for ${peer.label} already`);
    }
    let isLate = false;
    const sending = pooled.opening.then(
      (connection) => (isLate ? Promise.reject(sendTimeout()) : connection.lifeline.guard(work(connection))),
      (error) => Promise.reject(failure(ErrorCode.connectionFailed, `Error connecting to ${peer.label}`, error)),
    );
    pooled.users++;
    // A send that timed out still holds its bytes, so it counts until the broker or the connection lets go of it.
    const leave = (): void => {
      if (--pooled.users === 0) pooled.idle.refresh();
    };
    sending.then(leave, leave);
    try {
      return await withTimeout(sending, timeout, sendTimeout);
    } catch (error) {
      isLate = true;
      throw error instanceof Fault ? error : failure(ErrorCode.senderWrite, `Error sending to ${peer.label}`, error);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pooled].map(([key, pooled]) => this.#discard(key, pooled)));
  }

  #pooledFor(peer: P): Pooled<C> {
    if (!this.#keys.has(peer)) this.#keys.set(peer, JSON.stringify(peer));
    const key = this.#keys.get(peer)!;
    const known = this.#pooled.get(key);
    if (known) return known;
    if (this.#pooled.size >= MAX_CONNECTIONS) this.#makeRoom();
    const discard = (): void => void this.#discard(key, pooled);
    const idle = setTimeout(() => pooled.users === 0 && discard(), IDLE_MS).unref();
    const pooled: Pooled<C> = { opening: this.#open(peer), idle, users: 0 };
    pooled.opening.then((connection) => connection.lifeline.onCut(discard), discard);
    this.#pooled.set(key, pooled);
    return pooled;
  }

  #makeRoom(): void {
    const unused = [...this.#pooled].find(([, { users }]) => users === 0);
    if (!unused) throw Fault.sending(ErrorCode.connectionFailed, `${MAX_CONNECTIONS} broker connections are in use`);
    void this.#discard(...unused);
  }

  async #discard(key: string, pooled: Pooled<C>): Promise<void> {
    if (this.#pooled.get(key) !== pooled) return;
    this.#pooled.delete(key);
    clearTimeout(pooled.idle);
    await (await pooled.opening.catch(() => undefined))?.close();
  }
}

function failure(code: number, text: string, cause: unknown): Fault {
  return Fault.sending(code, text, {
    detail: errorText(cause) || String((cause as NodeJS.ErrnoException).code),
    cause,
  });
}
