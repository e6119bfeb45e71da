import { ErrorCode, Fault } from '../../message/fault.ts';
import { type BrokerConnection, type Peer, sendTimeout, withTimeout } from './connections.ts';
import { sendingFault } from './departure.ts';

const IDLE_MS = 5 * 60_000;
const MAX_CONNECTIONS = 256;
const MAX_WAITING = 10_000;

interface Pooled<C> {
  readonly opening: Promise<C>;
  readonly idle: NodeJS.Timeout;
  users: number;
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
      (error) => Promise.reject(sendingFault(ErrorCode.connectionFailed, `Error connecting to ${peer.label}`, error)),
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
      throw error instanceof Fault
        ? error
        : sendingFault(ErrorCode.senderWrite, `Error sending to ${peer.label}`, error);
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
