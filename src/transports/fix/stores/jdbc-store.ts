import { errorText } from '../../../diagnostics/error-text.ts';
import { type Database, type DatabaseOptions, openDatabase } from './database.ts';
import type { SequenceState, SessionStore, StoreBatch, StoredMessage } from './store.ts';

const FORMAT = 1;
const PAGE_ROWS = 200;
const TABLES = {
  myelin_fix_sessions: `session text PRIMARY KEY, format integer NOT NULL, next_sender bigint NOT NULL,
    next_target bigint NOT NULL, created_at timestamptz NOT NULL`,
  myelin_fix_messages: 'session text, seq_num bigint, message bytea NOT NULL, PRIMARY KEY (session, seq_num)',
};

// One statement is one transaction. Rows from $6 on are cleared: all of them at a reset, and otherwise
// those of a write that we took for failed although the database had applied it.
const WRITE = `
  WITH cleared AS (
    DELETE FROM myelin_fix_messages WHERE session = $1 AND seq_num >= $6 AND seq_num <> ALL ($7::bigint[])
  ), added AS (
    INSERT INTO myelin_fix_messages SELECT $1, * FROM unnest($7::bigint[], $8::bytea[])
    ON CONFLICT (session, seq_num) DO UPDATE SET message = excluded.message
  )
  INSERT INTO myelin_fix_sessions VALUES ($1, $2, $3, $4, $5)
  ON CONFLICT (session) DO UPDATE SET next_sender = $3, next_target = $4, created_at = $5`;
const READ = `SELECT seq_num, message FROM myelin_fix_messages
  WHERE session = $1 AND seq_num BETWEEN $2 AND $3 ORDER BY seq_num LIMIT ${PAGE_ROWS}`;

class JdbcStore implements SessionStore {
  readonly capacity = Infinity;
  readonly initial: SequenceState | undefined;
  readonly #database: Database;
  readonly #session: string;
  #nextSender: number;

  constructor(database: Database, session: string, initial: SequenceState | undefined) {
    this.#database = database;
    this.#session = session;
    this.initial = initial;
    this.#nextSender = initial?.nextSender ?? 1;
  }

  async write({ isReset, messages, state }: StoreBatch): Promise<void> {
    await this.#database.query(WRITE, [
      this.#session,
      FORMAT,
      state.nextSender,
      state.nextTarget,
      new Date(state.createdAt),
      isReset ? 0 : this.#nextSender,
      messages.map(({ seqNum }) => seqNum),
      messages.map(({ text }) => Buffer.from(text, 'latin1')),
    ]);
    this.#nextSender = state.nextSender;
  }

  async *read(first: number, last: number): AsyncIterable<StoredMessage[]> {
    for (let next = first; next <= last; ) {
      const { rows } = await this.#database.query<{ seq_num: string; message: Buffer }>(READ, [
        this.#session,
        next,
        last,
      ]);
      yield rows.map((row) => ({ seqNum: Number(row.seq_num), text: row.message.toString('latin1') }));
      next = rows.length < PAGE_ROWS ? Infinity : Number(rows.at(-1)!.seq_num) + 1;
    }
  }

  close(): Promise<void> {
    return this.#database.release();
  }
}

async function readState(database: Database, session: string): Promise<SequenceState | undefined> {
  const [row] = (await database.query('SELECT * FROM myelin_fix_sessions WHERE session = $1', [session])).rows;
  if (!row) return undefined;
  if (row.format !== FORMAT) throw new Error(`its format is version ${row.format}, and this release reads ${FORMAT}`);
  return {
    nextSender: Number(row.next_sender),
    nextTarget: Number(row.next_target),
    createdAt: row.created_at.getTime(),
  };
}

export async function openJdbcStore(session: string, options: DatabaseOptions): Promise<SessionStore> {
  let database: Database | undefined;
  try {
    database = await openDatabase(options, TABLES);
    return new JdbcStore(database, session, await readState(database, session));
  } catch (error) {
    await database?.release();
    throw new Error(`Cannot use the jdbc store of ${session}: ${errorText(error)}`, { cause: error });
  }
}
