import pg from 'pg';
import { errorText } from '../diagnostics/error-text.ts';
import { javaDouble, javaFloat } from '../java/numbers.ts';
import type { Cell, Connection, Driver, Result, SqlKind, Statement } from './driver.ts';
import { javaTimestamp } from './sql-values.ts';

const { BOOL, BYTEA, FLOAT4, FLOAT8, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;

const SPELLINGS = new Map<number, (text: string) => Cell>([
  [BOOL, (text) => String(text === 't')],
  [BYTEA, pg.types.getTypeParser(BYTEA)],
  [FLOAT4, (text) => javaFloat(Number(text))],
  [FLOAT8, (text) => javaDouble(Number(text))],
  [TIMESTAMP, javaTimestamp],
  // The session is in this machine's time zone, as under JDBC.
  [TIMESTAMPTZ, (text) => javaTimestamp(text.replace(/(?<=:\d\d(?:\.\d+)?)[+-][\d:]+$/, ''))],
]);

const CASTS: Readonly<Record<SqlKind, string>> = {
  text: '',
  temporal: '',
  integer: '::integer',
  bigint: '::bigint',
  decimal: '::numeric',
  double: '::float8',
  boolean: '::boolean',
  bytes: '::bytea',
};

/** The server could not tell a parameter's type from where it stands, as in `? IS NULL`. */
const NEEDS_TYPES = ['42P18', '42725', '42P08'];
const MAX_REMEMBERED = 1000;

export const postgresql: Driver = {
  async connect(target, tls) {
    const { host, port, database, user, password, schema, applicationName = 'Myelin' } = target;
    const checksName = target.tls.mode === 'verify-full';
    const client = new pg.Client({
      host,
      port,
      database: database ?? user,
      user,
      // A function, so that an empty password is not looked up in the environment or ~/.pgpass.
      password: () => password ?? '',
      ssl: tls ? { ...tls, ...(!checksName && { checkServerIdentity: () => undefined }) } : false,
      application_name: applicationName,
      connectionTimeoutMillis: target.connectTimeout,
      keepAlive: true,
      types: { getTypeParser: ((type: number) => SPELLINGS.get(type) ?? String) as typeof pg.types.getTypeParser },
    });
    const connection = new PostgresqlConnection(client);
    try {
      await client.connect();
      const zone = Intl.DateTimeFormat().resolvedOptions().timeZone?.replace('Etc/Unknown', 'UTC');
      const settings = {
        TimeZone: zone,
        DateStyle: 'ISO',
        search_path: schema,
        default_transaction_isolation: target.isolation,
      };
      const given = Object.entries(settings).filter(([, value]) => value !== undefined);
      const calls = given.map(([name], index) => `set_config('${name}', $${index + 1}, false)`);
      await client.query(
        `SELECT ${calls.join(', ')}`,
        given.map(([, value]) => value),
      );
    } catch (error) {
      connection.close();
      throw error;
    }
    return connection;
  },
  lacksTls: (error) => errorText(error).includes('does not support SSL'),
};

class PostgresqlConnection implements Connection {
  isOpen = true;
  readonly #client: pg.Client;
  /** By SQL text: whether its text parameters must be cast. */
  readonly #needsCasts = new Map<string, boolean>();

  constructor(client: pg.Client) {
    this.#client = client;
    client.on('error', () => this.close()).on('end', () => this.close());
  }

  /** Text goes untyped, so that it suits a uuid, json or enum column too. Only where that fails is it cast. */
  async execute(statement: Statement, isInTransaction: boolean): Promise<Result> {
    const key = statement.parts.join('?');
    const known = statement.values.some(({ kind }) => !CASTS[kind]) ? this.#needsCasts.get(key) : false;
    if (known !== undefined) return this.#query(statement, known);
    if (this.#needsCasts.size >= MAX_REMEMBERED) this.#needsCasts.clear();
    if (isInTransaction) await this.command('SAVEPOINT myelin_types');
    try {
      const result = await this.#query(statement, false);
      this.#needsCasts.set(key, false);
      return result;
    } catch (error) {
      if (!NEEDS_TYPES.includes((error as pg.DatabaseError).code ?? '')) throw error;
      if (isInTransaction) await this.command('ROLLBACK TO SAVEPOINT myelin_types');
      this.#needsCasts.set(key, true);
      return this.#query(statement, true);
    }
  }

  async command(sql: string): Promise<void> {
    await this.#client.query(sql);
  }

  survives(): boolean {
    return false;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#client.end().catch(() => {});
  }

  #query({ parts, values, maxRows = Number.POSITIVE_INFINITY }: Statement, castsText: boolean): Promise<Result> {
    const cast = (kind: SqlKind): string => (castsText && kind === 'text' ? '::varchar' : CASTS[kind]);
    const text = parts.reduce((sql, part, index) => `${sql} $${index}${cast(values[index - 1]!.kind)} ${part}`);
    const config: pg.QueryArrayConfig = { text, values: values.map(({ value }) => value), rowMode: 'array' };
    const rows: Cell[][] = [];
    return new Promise((resolve, reject) => {
      this.#client
        .query(new pg.Query<Cell[]>(config))
        .on('row', (row) => rows.length < maxRows && rows.push(row))
        .on('error', reject)
        .on('end', (results: pg.QueryResult | pg.QueryResult[]) => {
          const all = [results].flat();
          const { fields, rowCount } = all.find((result) => result.fields.length) ?? all[0]!;
          resolve({ columns: fields.map(({ name }) => name), rows, count: rowCount ?? 0 });
        });
    });
  }
}
