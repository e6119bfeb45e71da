import type { Pool } from 'pg';

export interface DatabaseOptions {
  /** As `postgresql://host/database`. */
  readonly url: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
}

export interface Database {
  readonly query: Pool['query'];
  release(): Promise<void>;
}

/** Any number serves, so long as everyone who creates the tables locks the same one. */
const SCHEMA_LOCK = 4_649_588;
const pools = new Map<string, { pool: Pool; users: number }>();

/** Opens a pool that sessions with the same database share, and creates the missing tables. */
export async function openDatabase(
  options: DatabaseOptions,
  tables: Readonly<Record<string, string>>,
): Promise<Database> {
  const { default: pg } = await import('pg');
  const url = new URL(options.url);
  if (options.user !== undefined) url.searchParams.set('user', options.user);
  if (options.password !== undefined) url.searchParams.set('password', options.password);
  const key = url.href;
  const settings = { connectionString: key, max: 4, connectionTimeoutMillis: 10_000, query_timeout: 30_000 };
  // An idle connection that breaks is replaced; the next query reports a lasting failure.
  const shared = pools.get(key) ?? { pool: new pg.Pool(settings).on('error', () => {}), users: 0 };
  pools.set(key, shared);
  shared.users++;
  const { pool } = shared;
  const release = async (): Promise<void> => {
    if (--shared.users > 0) return;
    pools.delete(key);
    await pool.end();
  };
  try {
    for (const [name, columns] of Object.entries(tables)) await createTable(pool, name, columns);
  } catch (error) {
    await release();
    throw error;
  }
  return { query: pool.query.bind(pool), release };
}

async function createTable(pool: Pool, name: string, columns: string): Promise<void> {
  // Asking first lets an account that may not create tables use the ones made for it.
  const { rows } = await pool.query('SELECT to_regclass($1) AS found', [name]);
  if (rows[0].found) return;
  await pool.query(`SELECT pg_advisory_xact_lock(${SCHEMA_LOCK}); CREATE TABLE IF NOT EXISTS ${name} (${columns})`);
}
