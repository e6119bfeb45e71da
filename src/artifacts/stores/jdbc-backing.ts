import { poolByName, poolFor } from '../../database/datasources.ts';
import type { Cell, Result, SqlValue } from '../../database/driver.ts';
import type { Pool } from '../../database/pool.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import type { StoreBrowser, StoreEntry } from '../../engine/message-store.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { type BrowsableBacking, browsingConsumers, isEntryId } from './queue-backing.ts';
import { type Order, resequencingConsumer } from './resequencing.ts';

const PREFIX = 'store.jdbc.';
export const JDBC_PARAMETERS = ['connection.url', 'driver', 'username', 'password', 'dsName', 'icClass', 'table'].map(
  (name) => PREFIX + name,
);

/** Upstream's names, so that tables made for it fit. */
const DEFAULT_TABLE = 'jdbc_message_store';
const BOOKMARKS = 'tbl_lastprocessid';

const COLUMN_TYPES = {
  postgresql: { id: 'BIGSERIAL PRIMARY KEY', bytes: 'BYTEA' },
  mysql: { id: 'BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY', bytes: 'LONGBLOB' },
};

const text = (value: string): SqlValue => ({ kind: 'text', value });
const bigint = (value: string | bigint): SqlValue => ({ kind: 'bigint', value: String(value) });
const entryOf = ([id, bytes]: readonly Cell[]): StoreEntry => ({ id: String(id), bytes: Buffer.from(bytes ?? '') });

export function namesDatabase(parameters: Parameters): boolean {
  return ['connection.url', 'dsName'].some((name) => parameters.text(PREFIX + name) !== undefined);
}

function compilePool(parameters: Parameters, scope: Scope): Pool | undefined {
  const read = (name: string): string | undefined => parameters.parse(PREFIX + name, String);
  const [dsName, url] = [read('dsName'), read('connection.url')];
  if (dsName) return poolByName(dsName, parameters.placeOf(`${PREFIX}dsName`), scope);
  if (!namesDatabase(parameters)) parameters.required(`${PREFIX}connection.url`, `Give it, or "${PREFIX}dsName".`);
  const at = parameters.placeOf(`${PREFIX}connection.url`);
  return url ? poolFor({ url, user: read('username'), password: read('password'), options: [], at }, scope) : undefined;
}

/** A table's name cannot be a bound parameter, so it may only be a plain name. */
function parseTableName(name: string): string {
  if (!/^[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)?$/.test(name)) throw new Error(`"${name}" is not a plain table name`);
  return name;
}

/** The table of one store, which is made on first use if it is not there. */
class Table {
  readonly name: string;
  readonly #pool: Pool | undefined;
  readonly #isNumbered: boolean;
  #ready: Promise<void> | undefined;

  constructor(parameters: Parameters, isNumbered: boolean, scope: Scope) {
    this.name = parameters.parse(`${PREFIX}table`, parseTableName) ?? DEFAULT_TABLE;
    this.#pool = compilePool(parameters, scope);
    this.#isNumbered = isNumbered;
  }

  /** `sql` has no `?` but its parameters. */
  async run(sql: string, ...values: SqlValue[]): Promise<Result> {
    const pool = this.#pool;
    if (!pool) throw new Error('its datasource is not deployed');
    try {
      this.#ready ??= this.#create(pool);
      await this.#ready;
      return await pool.execute({ parts: sql.split('?'), values });
    } catch (error) {
      this.#ready = undefined;
      throw new Error(`${pool.address}: ${errorText(error)}`);
    }
  }

  async #create(pool: Pool): Promise<void> {
    const { id, bytes } = COLUMN_TYPES[pool.target.dialect];
    const run = (sql: string): Promise<Result> => pool.execute({ parts: [sql], values: [] });
    const ensure = async (table: string, columns: string): Promise<void> => {
      // A user who may not create tables is refused even with IF NOT EXISTS, and another node may be creating it now.
      const probe = (): Promise<Result> => run(`SELECT 1 FROM ${table} WHERE 1 = 0`);
      await probe().catch(() =>
        run(`CREATE TABLE IF NOT EXISTS ${table} (${columns})`).catch((error: unknown) =>
          probe().catch(() => Promise.reject(error)),
        ),
      );
    };
    const number = this.#isNumbered ? ', seq_id BIGINT NOT NULL, UNIQUE (seq_id, indexId)' : '';
    await ensure(this.name, `indexId ${id}, msg_id VARCHAR(200) NOT NULL, message ${bytes} NOT NULL${number}`);
    if (this.#isNumbered) await ensure(BOOKMARKS, 'statement VARCHAR(200) PRIMARY KEY, seq_id BIGINT NOT NULL');
  }
}

/** With `patience`, it is a resequencing store. */
export function jdbcBacking(parameters: Parameters, scope: Scope, patience?: number): BrowsableBacking {
  const table = new Table(parameters, patience !== undefined, scope);
  const select = async (rest: string, value: SqlValue): Promise<StoreEntry[]> =>
    (await table.run(`SELECT indexId, message FROM ${table.name} WHERE ${rest}`, value)).rows.map(entryOf);
  const browser: StoreBrowser = {
    list: async (limit, after) =>
      after === undefined || isEntryId(after)
        ? select(`indexId > ? ORDER BY indexId LIMIT ${Math.max(Math.trunc(limit), 0)}`, bigint(after ?? '0'))
        : [],
    get: async (id) => (isEntryId(id) ? (await select('indexId = ?', bigint(id)))[0] : undefined),
    remove: async (id) =>
      isEntryId(id) && (await table.run(`DELETE FROM ${table.name} WHERE indexId = ?`, bigint(id))).count > 0,
  };
  return {
    async push({ messageId, bytes, sequenceNumber = '0' }) {
      const values: SqlValue[] = [text(messageId.slice(0, 200)), { kind: 'bytes', value: bytes }];
      if (patience === undefined)
        await table.run(`INSERT INTO ${table.name} (msg_id, message) VALUES (?, ?)`, ...values);
      else
        await table.run(
          `INSERT INTO ${table.name} (msg_id, message, seq_id) VALUES (?, ?, ?)`,
          ...values,
          bigint(sequenceNumber),
        );
    },
    consume:
      patience === undefined
        ? browsingConsumers(browser)
        : () =>
            resequencingConsumer({ ...numberedRows(table, scope.compilation.name), remove: browser.remove, patience }),
    size: async () => Number((await table.run(`SELECT COUNT(*) FROM ${table.name}`)).rows[0]![0]),
    browser,
  };
}

function numberedRows(table: Table, storeName: string): Pick<Order, 'lowest' | 'bookmark'> {
  const name = text(storeName);
  const read = async (): Promise<bigint | undefined> => {
    const [row] = (await table.run(`SELECT seq_id FROM ${BOOKMARKS} WHERE statement = ?`, name)).rows;
    return row && BigInt(String(row[0]));
  };
  return {
    async lowest() {
      const [row] = (
        await table.run(`SELECT indexId, message, seq_id FROM ${table.name} ORDER BY seq_id, indexId LIMIT 1`)
      ).rows;
      return row && { ...entryOf(row), number: BigInt(String(row[2])) };
    },
    bookmark: {
      read,
      async write(number) {
        const { count } = await table.run(
          `UPDATE ${BOOKMARKS} SET seq_id = ? WHERE statement = ?`,
          bigint(number),
          name,
        );
        if (count === 0)
          await table.run(`INSERT INTO ${BOOKMARKS} (seq_id, statement) VALUES (?, ?)`, bigint(number), name);
      },
    },
  };
}
