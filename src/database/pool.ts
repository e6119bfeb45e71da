import { readFileSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Scope } from '../engine/scope.ts';
import { trustedCertificates } from '../settings/key-stores.ts';
import type { Settings } from '../settings/settings.ts';
import {
  addressOf,
  type Connection,
  type Driver,
  type Result,
  type Statement,
  type Target,
  type TlsOptions,
} from './driver.ts';

const MAX_WAITING = 10_000;
const IDLE_MS = 60_000;
/** A connection that was in use this recently is not validated. */
const TRUSTED_MS = 1000;

interface Idle {
  readonly connection: Connection;
  readonly since: number;
}

/**
 * The connections to one database, opened on first use. Each driver has a pool of its own, but only this one
 * bounds the wait for both, and falls back from TLS as JDBC's `prefer` does.
 */
export class Pool {
  readonly target: Target;
  readonly address: string;
  readonly #settings: Settings;
  readonly #waiting = new Set<() => void>();
  #idle: Idle[] = [];
  #lent = 0;
  #sweeper: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(target: Target, settings: Settings) {
    this.target = target;
    this.address = addressOf(target);
    this.#settings = settings;
  }

  /** Runs a statement that commits by itself. */
  async execute(statement: Statement): Promise<Result> {
    const connection = await this.borrow();
    try {
      return await this.timed(connection, connection.execute(statement, false));
    } finally {
      this.giveBack(connection);
    }
  }

  async borrow(): Promise<Connection> {
    if (this.#lent < this.target.maxConnections) this.#lent++;
    else await this.#waitForTurn();
    try {
      return (await this.#reuse()) ?? (await this.#connect());
    } catch (error) {
      this.#passTurn();
      throw error;
    }
  }

  giveBack(connection: Connection): void {
    if (this.#isClosed) connection.close();
    if (connection.isOpen) {
      this.#idle.push({ connection, since: performance.now() });
      this.#sweeper ??= setInterval(() => this.#closeIdle(IDLE_MS), IDLE_MS).unref();
    }
    this.#passTurn();
  }

  /** Gives up on the connection when `work` takes too long. */
  timed<T>(connection: Connection, work: Promise<T>, limit: number = this.target.queryTimeout): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new Error(`the database did not answer within ${limit} ms`));
        connection.close();
      }, limit);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#sweeper);
    this.#closeIdle(0);
  }

  #closeIdle(age: number): void {
    const isOld = ({ since }: Idle): boolean => performance.now() - since >= age;
    for (const { connection } of this.#idle.filter(isOld)) connection.close();
    this.#idle = this.#idle.filter(({ connection }) => connection.isOpen);
  }

  #waitForTurn(): Promise<void> {
    const { maxConnections, maxWait } = this.target;
    if (this.#waiting.size >= MAX_WAITING) throw new Error(`${MAX_WAITING} others are waiting for a connection`);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(proceed);
        reject(new Error(`all ${maxConnections} connections (maxActive) stayed in use for ${maxWait} ms (maxWait)`));
      }, maxWait);
      const proceed = (): void => {
        clearTimeout(timer);
        resolve();
      };
      this.#waiting.add(proceed);
    });
  }

  #passTurn(): void {
    const [next] = this.#waiting;
    if (next && this.#waiting.delete(next)) next();
    else this.#lent--;
  }

  async #reuse(): Promise<Connection | undefined> {
    const { validationQuery, connectTimeout } = this.target;
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      const { connection, since } = idle;
      if (connection.isOpen && validationQuery && performance.now() - since > TRUSTED_MS)
        await this.timed(connection, connection.command(validationQuery), connectTimeout).catch(() =>
          connection.close(),
        );
      if (connection.isOpen) return connection;
    }
    return undefined;
  }

  async #connect(): Promise<Connection> {
    const { target } = this;
    const driver: Driver =
      target.dialect === 'mysql'
        ? (await import('./mysql.ts')).mysqlDriver
        : (await import('./postgresql.ts')).postgresql;
    try {
      return await driver.connect(target, this.#tlsOptions()).catch((error: unknown) => {
        if (target.tls.mode === 'prefer' && driver.lacksTls(error)) return driver.connect(target, undefined);
        throw error;
      });
    } catch (error) {
      throw new Error(`cannot connect: ${errorText(error)}`);
    }
  }

  #tlsOptions(): TlsOptions | undefined {
    const { mode, ca, cert, key } = this.target.tls;
    if (mode === 'disable') return undefined;
    const read = (path: string | undefined): string | undefined => path && readFileSync(path, 'utf8');
    const verifies = mode.startsWith('verify');
    const trusted = verifies ? (read(ca) ?? trustedCertificates(this.#settings)) : undefined;
    return { rejectUnauthorized: verifies, ca: trusted, cert: read(cert), key: read(key) };
  }
}

const openPools = (_runtime: Runtime): Map<string, { pool: Pool; users: number }> => new Map();

/** The pool of all artifacts that name this target. It closes when the last of them is gone. */
export function sharedPool(target: Target, scope: Scope): Pool {
  const pools = scope.runtime.shared(openPools);
  const key = JSON.stringify(target);
  const entry = pools.get(key) ?? { pool: new Pool(target, scope.settings), users: 0 };
  pools.set(key, entry);
  entry.users++;
  scope.onDispose(() => {
    if (--entry.users > 0) return;
    pools.delete(key);
    entry.pool.close();
  });
  return entry.pool;
}
