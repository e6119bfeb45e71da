import { errorText } from '../diagnostics/error-text.ts';
import { Slots } from '../platform/slots.ts';
import type { Connection, Result, Statement } from './driver.ts';
import type { Pool } from './pool.ts';

/** Statements that take effect together. It holds one connection for each database that it has touched. */
export class Transaction {
  isOpen = true;
  readonly #connections = new Map<Pool, Connection>();
  /** Branches of a flow share it, and a connection does one thing at a time. */
  readonly #turns = new Slots(1);
  /** Why it can only be rolled back. */
  #failure: string | undefined;

  execute(pool: Pool, statement: Statement): Promise<Result> {
    if (!this.isOpen) return Promise.reject(new Error('its transaction has ended'));
    return this.#turns.run(async () => {
      if (this.#failure) throw new Error(`its transaction has failed: ${this.#failure}`);
      try {
        const connection = this.#connections.get(pool) ?? (await this.#join(pool));
        return await pool.timed(connection, connection.execute(statement, true));
      } catch (error) {
        if (!this.#connections.get(pool)?.survives(error)) this.#failure = errorText(error);
        throw error;
      }
    });
  }

  /** Commits each database in turn. When one fails, the later ones are rolled back. */
  commit(): Promise<void> {
    this.isOpen = false;
    return this.#turns.run(async () => {
      const committed: string[] = [];
      try {
        if (this.#failure) throw new Error(`it was rolled back, as a statement had failed: ${this.#failure}`);
        for (const [pool, connection] of this.#connections) {
          await this.#end(pool, connection, 'COMMIT');
          committed.push(pool.address);
        }
      } catch (error) {
        await this.#rollBackRest();
        throw committed.length ? new Error(`${errorText(error)}; ${committed.join(' and ')} had committed`) : error;
      }
    });
  }

  rollBack(): Promise<void> {
    this.isOpen = false;
    return this.#turns.run(() => this.#rollBackRest());
  }

  async #join(pool: Pool): Promise<Connection> {
    const connection = await pool.borrow();
    this.#connections.set(pool, connection);
    try {
      await pool.timed(connection, connection.command('BEGIN'));
    } catch (error) {
      connection.close();
      throw error;
    }
    return connection;
  }

  async #rollBackRest(): Promise<void> {
    // A connection that fails is closed, which rolls it back too.
    await Promise.allSettled(
      [...this.#connections].map(([pool, connection]) => this.#end(pool, connection, 'ROLLBACK')),
    );
  }

  async #end(pool: Pool, connection: Connection, command: string): Promise<void> {
    this.#connections.delete(pool);
    try {
      if (!connection.isOpen) throw new Error(`the connection to ${pool.address} was lost`);
      await pool.timed(connection, connection.command(command));
    } catch (error) {
      connection.close();
      throw error;
    } finally {
      pool.giveBack(connection);
    }
  }
}
