import { type DatabaseOptions, openDatabase } from '../stores/database.ts';
import type { LogSink } from './buffered-log.ts';

const TABLES = {
  myelin_fix_log: `id bigserial PRIMARY KEY, format integer NOT NULL DEFAULT 1, session text NOT NULL,
    time timestamptz NOT NULL, kind text NOT NULL, text text NOT NULL`,
};
const INSERT = `INSERT INTO myelin_fix_log (session, time, kind, text)
  SELECT $1, * FROM unnest($2::timestamptz[], $3::text[], $4::text[])`;

export async function openJdbcLog(session: string, options: DatabaseOptions): Promise<LogSink> {
  const database = await openDatabase(options, TABLES);
  return {
    async append(entries) {
      await database.query(INSERT, [
        session,
        entries.map(({ time }) => new Date(time)),
        entries.map(({ kind }) => kind),
        // PostgreSQL's text cannot hold a zero byte.
        entries.map(({ text }) => text.replaceAll('\0', '\\x00')),
      ]);
    },
    close: database.release,
  };
}
