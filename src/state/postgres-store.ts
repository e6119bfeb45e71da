import pg from 'pg';
import type { QueueItem, RateRule } from '../engine/state.ts';
import { createSchema, fromNow } from './postgres-schema.ts';
import {
  type CacheAddress,
  type Claim,
  type ClusterOptions,
  checkFormat,
  digest,
  type QueueAddress,
  type Store,
} from './store.ts';

const SWEEP_MS = 60_000;

interface Batch {
  readonly values: Buffer[];
  readonly firstId: Promise<number>;
}

const BATCH_BYTES = 4 * 2 ** 20;
const ignore = (): void => {};

export async function openPostgresStore(options: ClusterOptions): Promise<Store> {
  const pool = new pg.Pool({
    connectionString: options.url,
    application_name: 'myelin',
    connectionTimeoutMillis: options.timeout,
    query_timeout: options.timeout,
    statement_timeout: options.timeout,
    keepAlive: true,
  });
  // The pool replaces an idle connection that broke; a query that fails reports itself.
  pool.on('error', ignore);
  const schema = pg.escapeIdentifier(options.name);
  try {
    await pool.query(createSchema(schema));
    checkFormat((await pool.query(`SELECT version FROM ${schema}.format`)).rows[0].version, 'it');
  } catch (error) {
    await pool.end();
    throw error;
  }
  return new PostgresStore(pool, schema, options.leaseTime);
}

class PostgresStore implements Store {
  readonly #pool: pg.Pool;
  readonly #schema: string;
  readonly #leaseTime: number;
  readonly #sweeper = setInterval(() => this.#sweep().catch(ignore), SWEEP_MS).unref();
  /** Connections run side by side, so what must keep its order waits here for its predecessor. */
  readonly #givingBack = new Map<string, Promise<unknown>>();
  readonly #lastBatch = new Map<string, Promise<unknown>>();
  readonly #openBatch = new Map<string, Batch & { bytes: number }>();
  readonly #running = new Set<Promise<unknown>>();

  constructor(pool: pg.Pool, schema: string, leaseTime: number) {
    this.#pool = pool;
    this.#schema = schema;
    this.#leaseTime = leaseTime;
  }

  async admit(key: string, { maximum, unitTime, prohibitTime }: RateRule): Promise<boolean> {
    const [row] = await this.#query<{ admitted: boolean }>(
      `INSERT INTO @.windows AS w VALUES ($1, 1, ${fromNow('$3')}) ON CONFLICT (key) DO UPDATE SET
         count = CASE WHEN w.expires <= now() THEN 1 ELSE w.count + 1 END,
         expires = CASE WHEN w.expires <= now() THEN excluded.expires
                        WHEN w.count = $2 AND $4::float8 > 0 THEN ${fromNow('$4')} ELSE w.expires END
       RETURNING count <= $2 AS admitted`,
      [digest(key), maximum, unitTime, prohibitTime],
    );
    return row!.admitted;
  }

  async setIfAbsent(key: string, lifetime: number): Promise<boolean> {
    const sql = `INSERT INTO @.marks AS m VALUES ($1, ${fromNow('$2')})
      ON CONFLICT (key) DO UPDATE SET expires = excluded.expires WHERE m.expires <= now() RETURNING 1`;
    return (await this.#query(sql, [digest(key), lifetime])).length > 0;
  }

  async take({ key, holder }: Claim, limit: number): Promise<boolean> {
    await this.#givingBack.get(key);
    const values = [digest(key), holder, limit, this.#leaseTime];
    return (await this.#query<{ take: boolean }>('SELECT @.take($1, $2, $3, $4)', values))[0]!.take;
  }

  async giveBack({ key, holder }: Claim): Promise<void> {
    const deleted = this.#query('DELETE FROM @.claims WHERE key = $1 AND holder = $2', [digest(key), holder]);
    const settled = Promise.allSettled([this.#givingBack.get(key), deleted]).then(() => {
      if (this.#givingBack.get(key) === settled) this.#givingBack.delete(key);
    });
    this.#givingBack.set(key, settled);
    await deleted;
  }

  async renew(claims: readonly Claim[]): Promise<boolean[]> {
    const rows = await this.#query<{ holder: string }>(
      `UPDATE @.claims SET expires = ${fromNow('$3')}
       WHERE (key, holder) IN (SELECT * FROM unnest($1::text[], $2::text[])) RETURNING holder`,
      [claims.map(({ key }) => digest(key)), claims.map(({ holder }) => holder), this.#leaseTime],
    );
    const held = new Set(rows.map(({ holder }) => holder));
    return claims.map(({ holder }) => held.has(holder));
  }

  async getCached({ name }: CacheAddress, key: string): Promise<Buffer | undefined> {
    const sql = 'SELECT value FROM @.cached WHERE name = $1 AND key = $2 AND expires > now()';
    return (await this.#query<{ value: Buffer }>(sql, [digest(name), digest(key)]))[0]?.value;
  }

  async setCached({ name, maxEntries }: CacheAddress, key: string, value: Buffer, lifetime: number): Promise<void> {
    await this.#query(
      `WITH surplus AS (DELETE FROM @.cached WHERE name = $1 AND key IN (
         SELECT key FROM @.cached WHERE name = $1 AND key <> $2 ORDER BY expires DESC OFFSET $5::bigint - 1))
       INSERT INTO @.cached VALUES ($1, $2, $3, ${fromNow('$4')})
       ON CONFLICT (name, key) DO UPDATE SET value = excluded.value, expires = excluded.expires`,
      [digest(name), digest(key), value, lifetime, maxEntries],
    );
  }

  async deleteCached({ name }: CacheAddress, key: string): Promise<void> {
    await this.#query('DELETE FROM @.cached WHERE name = $1 AND key = $2', [digest(name), digest(key)]);
  }

  async clearCache({ name }: CacheAddress): Promise<void> {
    await this.#query('DELETE FROM @.cached WHERE name = $1', [digest(name)]);
  }

  async getValue(name: string, key: string): Promise<Buffer | undefined> {
    const sql = 'SELECT value FROM @.durable_values WHERE name = $1 AND key = $2';
    return (await this.#query<{ value: Buffer }>(sql, [digest(name), digest(key)]))[0]?.value;
  }

  async setValue(name: string, key: string, value: Buffer): Promise<void> {
    const sql = `INSERT INTO @.durable_values VALUES ($1, $2, $3, $4)
      ON CONFLICT (name, key) DO UPDATE SET value = excluded.value`;
    await this.#query(sql, [digest(name), digest(key), Buffer.from(key), value]);
  }

  async deleteValue(name: string, key: string): Promise<void> {
    await this.#query('DELETE FROM @.durable_values WHERE name = $1 AND key = $2', [digest(name), digest(key)]);
  }

  async valueKeys(name: string): Promise<string[]> {
    const sql = 'SELECT full_key FROM @.durable_values WHERE name = $1';
    return (await this.#query<{ full_key: Buffer }>(sql, [digest(name)])).map((row) => row.full_key.toString());
  }

  /** Pushes that arrive while one is being written go in the next statement together, which also keeps their order. */
  async push({ name }: QueueAddress, value: Buffer): Promise<number> {
    let batch = this.#openBatch.get(name);
    if (!batch || batch.bytes > BATCH_BYTES) {
      batch = { ...this.#startBatch(name), bytes: 0 };
      this.#openBatch.set(name, batch);
    }
    batch.bytes += value.length;
    const index = batch.values.push(value) - 1;
    return (await batch.firstId) + index;
  }

  async peek({ name }: QueueAddress, limit: number, after: number): Promise<QueueItem[]> {
    const sql = 'SELECT id, value FROM @.items WHERE queue = $1 AND id > $2 ORDER BY id LIMIT $3';
    const rows = await this.#query<{ id: string; value: Buffer }>(sql, [digest(name), after, limit]);
    return rows.map(({ id, value }) => ({ id: Number(id), value }));
  }

  async acknowledge({ name }: QueueAddress, id: number): Promise<boolean> {
    const sql = 'DELETE FROM @.items WHERE queue = $1 AND id = $2 RETURNING 1';
    return (await this.#query(sql, [digest(name), id])).length > 0;
  }

  async queueSize({ name }: QueueAddress): Promise<number> {
    const [row] = await this.#query<{ count: string }>('SELECT count(*) FROM @.items WHERE queue = $1', [digest(name)]);
    return Number(row!.count);
  }

  async clearQueue({ name }: QueueAddress): Promise<void> {
    await this.#query('DELETE FROM @.items WHERE queue = $1', [digest(name)]);
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
    await Promise.allSettled([...this.#lastBatch.values(), ...this.#running]);
    await this.#pool.end();
  }

  #startBatch(name: string): Batch {
    const values: Buffer[] = [];
    const firstId = Promise.resolve(this.#lastBatch.get(name)).then(() => {
      if (this.#openBatch.get(name)?.values === values) this.#openBatch.delete(name);
      return this.#append(name, values);
    });
    this.#lastBatch.set(name, firstId.catch(ignore));
    return { values, firstId };
  }

  /** The queue's row stays locked until the commit, so ids become visible in their order, whichever node wrote them. */
  async #append(name: string, values: readonly Buffer[]): Promise<number> {
    const [row] = await this.#query<{ before: string }>(
      `WITH head AS (
         INSERT INTO @.queues AS q VALUES ($1, $2) ON CONFLICT (queue) DO UPDATE SET last_id = q.last_id + $2
         RETURNING last_id - $2 AS before),
       added AS (INSERT INTO @.items SELECT $1, before + n, v FROM head, unnest($3::bytea[]) WITH ORDINALITY AS t (v, n))
       SELECT before FROM head`,
      [digest(name), values.length, values],
    );
    return Number(row!.before) + 1;
  }

  async #sweep(): Promise<void> {
    for (const table of ['windows', 'marks', 'claims', 'cached']) {
      await this.#query(`DELETE FROM @.${table} WHERE expires <= now()`, []);
    }
  }

  /** `@` in the statement stands for our schema. */
  async #query<Row extends pg.QueryResultRow>(sql: string, values: unknown[]): Promise<Row[]> {
    const query = this.#pool.query<Row>(sql.replaceAll('@', this.#schema), values);
    this.#running.add(query);
    return (await query.finally(() => this.#running.delete(query))).rows;
  }
}
