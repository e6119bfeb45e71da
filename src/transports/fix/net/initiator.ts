import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Session } from '../session/session.ts';
import { Link } from './link.ts';

const CHECK_MS = 200;
/** While sends wait, a peer that could not be reached is tried this often. A refused Logon is never hurried. */
const HURRIED_INTERVAL_MS = 1000;

interface ConnectAddress {
  readonly host: string;
  readonly port: number;
}

export interface ConnectSettings {
  /** Tried in turn. */
  readonly addresses: readonly ConnectAddress[];
  /** The waits after the first, second and further failures in a row; the last one repeats. */
  readonly reconnectIntervals: readonly number[];
  readonly localHost: string | undefined;
  readonly localPort: number | undefined;
  readonly tls: (() => ConnectionOptions) | undefined;
}

/** Keeps a session connected for as long as its schedule is open. */
export class Initiator {
  readonly #session: Session;
  readonly #settings: ConnectSettings;
  readonly #tls: ConnectionOptions | undefined;
  readonly #timer: NodeJS.Timeout;
  readonly #stopping = new AbortController();
  #isConnecting = false;
  #attemptedAt = -Infinity;
  #attempts = 0;
  #hasLoggedOn = false;
  #wasUnreachable = false;

  constructor(session: Session, settings: ConnectSettings) {
    this.#session = session;
    this.#settings = settings;
    this.#tls = settings.tls?.();
    this.#timer = setInterval(() => this.#check(), CHECK_MS);
    this.#check();
  }

  /** Makes no further connection. The session ends the present one. */
  stop(): void {
    clearInterval(this.#timer);
    this.#stopping.abort();
  }

  #check(): void {
    const session = this.#session;
    this.#hasLoggedOn ||= session.isLoggedOn;
    if (this.#isConnecting || session.refusal) return;
    if (this.#hasLoggedOn) this.#attempts = 0;
    const { addresses, reconnectIntervals } = this.#settings;
    const interval = reconnectIntervals[Math.max(0, this.#attempts - 1)] ?? reconnectIntervals.at(-1)!;
    const isHurried = (this.#wasUnreachable || this.#hasLoggedOn) && session.hasWaitingSends;
    if (Date.now() - this.#attemptedAt < (isHurried ? Math.min(interval, HURRIED_INTERVAL_MS) : interval)) return;
    this.#attemptedAt = Date.now();
    this.#hasLoggedOn = false;
    this.#isConnecting = true;
    void this.#connect(addresses[this.#attempts++ % addresses.length]!);
  }

  async #connect(address: ConnectAddress): Promise<void> {
    const session = this.#session;
    try {
      const socket = await this.#dial(address);
      this.#wasUnreachable = false;
      if (session.refusal) socket.destroy();
      else session.attach(new Link(socket.setNoDelay().setKeepAlive(true, 60_000)));
    } catch (error) {
      this.#wasUnreachable = true;
      if (this.#stopping.signal.aborted) return;
      session.connectFailed(`cannot reach ${address.host}:${address.port}: ${errorText(error)}`);
    } finally {
      this.#isConnecting = false;
    }
  }

  async #dial({ host, port }: ConnectAddress): Promise<Socket> {
    const { localHost, localPort } = this.#settings;
    const tls = this.#tls;
    // Node binds only to an IP address, where QuickFIX/J also takes a name.
    const local =
      localHost === undefined ? undefined : await lookup(localHost, { family: isIP(localHost) || isIP(host) });
    const options = { host, port, localPort, localAddress: local?.address, family: local?.family, allowHalfOpen: true };
    const servername = isIP(host) ? undefined : host;
    const socket: Socket = tls
      ? (await import('node:tls')).connect({ ...options, servername, ...tls })
      : connect(options);
    const timer = setTimeout(() => socket.destroy(new Error('it did not answer')), this.#session.settings.logonTimeout);
    try {
      await once(socket, tls ? 'secureConnect' : 'connect', { signal: this.#stopping.signal });
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}
