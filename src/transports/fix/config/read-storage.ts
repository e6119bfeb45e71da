import type { Log } from '../../../diagnostics/log.ts';
import { BufferedLog } from '../logging/buffered-log.ts';
import { openFileLog } from '../logging/file-log.ts';
import { openJdbcLog } from '../logging/jdbc-log.ts';
import { consoleLog, type MessageLog } from '../logging/message-log.ts';
import { type SessionId, sessionName } from '../session/identity.ts';
import type { DatabaseOptions } from '../stores/database.ts';
import { openFileStore } from '../stores/file-store.ts';
import { openJdbcStore } from '../stores/jdbc-store.ts';
import { MemoryStore } from '../stores/memory-store.ts';
import type { SessionStore } from '../stores/store.ts';
import type { CfgKeys } from './cfg-keys.ts';
import type { ConfigFiles } from './config-files.ts';

export const STORE_KINDS = ['memory', 'file', 'sleepycat', 'jdbc'] as const;
export const LOG_KINDS = ['console', 'file', 'jdbc'] as const;
export type StoreKind = (typeof STORE_KINDS)[number];
export type LogKind = (typeof LOG_KINDS)[number];

function readDatabase(keys: CfgKeys): DatabaseOptions {
  const written = keys.required('JdbcURL');
  const url = written?.replace(/^jdbc:/i, '').replace(/^postgresql:(?!\/)/i, 'postgresql://localhost/') ?? '';
  if (written !== undefined && !(/^postgres(ql)?:\/\//i.test(url) && URL.canParse(url))) {
    // The URL is not quoted, as it may hold a password.
    const hint = 'Write jdbc:postgresql://host:5432/database, or use the file store and log.';
    keys.problems.error('unsupported', keys.at('JdbcURL'), 'JdbcURL must name one PostgreSQL server', hint);
  }
  return { url, user: keys.text('JdbcUser'), password: keys.text('JdbcPassword') };
}

export function readStore(
  keys: CfgKeys,
  kind: StoreKind,
  id: SessionId,
  files: ConfigFiles,
): () => Promise<SessionStore> {
  if (kind === 'memory') return async () => new MemoryStore();
  if (kind === 'jdbc') {
    const database = readDatabase(keys);
    return () => openJdbcStore(sessionName(id), database);
  }
  const named = (kind === 'sleepycat' ? keys.text('SleepycatDatabaseDir') : undefined) ?? keys.text('FileStorePath');
  const options = { folder: files.path(named ?? 'data/fix'), isSynced: keys.flag('FileStoreSync', false) };
  return () => openFileStore(id, options);
}

export function readLog(
  keys: CfgKeys,
  kind: LogKind | undefined,
  id: SessionId,
  files: ConfigFiles,
): (log: Log) => Promise<MessageLog | undefined> {
  const name = sessionName(id);
  if (kind === undefined) return async () => undefined;
  if (kind === 'console') return async (log) => consoleLog(name, log);
  if (kind === 'jdbc') {
    const database = readDatabase(keys);
    return async (log) => new BufferedLog(`jdbc log of ${name}`, await openJdbcLog(name, database), log);
  }
  const folder = files.path(keys.text('FileLogPath') ?? 'logs/fix');
  const isStamped = keys.flag('FileIncludeTimeStampForMessages', false);
  return async (log) => new BufferedLog(`file log of ${name}`, await openFileLog(id, folder, isStamped), log);
}
