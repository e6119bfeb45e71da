export type Dialect = 'postgresql' | 'mysql';

export type Isolation = 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';

export interface Tls {
  /** `prefer` and `require` encrypt without checking who answers, as in the JDBC drivers. */
  readonly mode: 'disable' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';
  /** Paths of PEM files. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** A database and how to connect to it. It is plain data, so equal targets share a pool. Times are in ms. */
export interface Target {
  readonly dialect: Dialect;
  readonly host: string;
  readonly port: number;
  readonly database: string | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly tls: Tls;
  readonly schema?: string;
  readonly applicationName?: string;
  readonly isolation?: Isolation;
  readonly connectTimeout: number;
  readonly queryTimeout: number;
  readonly maxConnections: number;
  readonly maxWait: number;
  /** Runs on a pooled connection before it is used again. */
  readonly validationQuery?: string;
}

export type SqlKind = 'text' | 'integer' | 'bigint' | 'decimal' | 'double' | 'boolean' | 'temporal' | 'bytes';

/** Numbers are text, so that no digit is lost. */
export interface SqlValue {
  readonly kind: SqlKind;
  readonly value: string | Buffer | null;
}

export interface Statement {
  /** The text between its `?`s: one more than there are values. */
  readonly parts: readonly string[];
  readonly values: readonly SqlValue[];
  /** Later rows are read and forgotten. */
  readonly maxRows?: number;
}

/** Text as JDBC's `getObject(…).toString()` spells it. */
export type Cell = string | Buffer | null;

export type Result = {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
  /** Of the rows that it changed. */
  readonly count: number;
};

export interface Connection {
  execute(statement: Statement, isInTransaction: boolean): Promise<Result>;
  /** For statements that have no values and no result, such as `COMMIT`. */
  command(sql: string): Promise<void>;
  /** Whether a transaction that met this error can still be committed. */
  survives(error: unknown): boolean;
  readonly isOpen: boolean;
  /** The server rolls back what is not committed. */
  close(): void;
}

export interface TlsOptions {
  readonly rejectUnauthorized: boolean;
  readonly ca?: string | string[] | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
}

export interface Driver {
  connect(target: Target, tls: TlsOptions | undefined): Promise<Connection>;
  /** Whether `connect` failed because the server has no TLS. */
  lacksTls(error: unknown): boolean;
}

/** For logs and captures: it holds no credentials. */
export function addressOf({ dialect, host, port, database = '' }: Target): string {
  return `jdbc:${dialect}://${host.includes(':') ? `[${host}]` : host}:${port}/${database}`;
}
