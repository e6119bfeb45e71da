import { connect, type Socket } from 'node:net';
import mysql, { type FieldPacket, type QueryError, type ResultSetHeader } from 'mysql2';
import { javaDouble, javaFloat } from '../java/numbers.ts';
import type { Cell, Connection, Driver, Result, SqlValue, Statement } from './driver.ts';
import { javaTimestamp } from './sql-values.ts';

const { BIT, DATETIME, DOUBLE, FLOAT, TIMESTAMP, TINY } = mysql.Types;
/** The server has rolled the whole transaction back. */
const DEADLOCK = 1213;
/** The server's own limit, for all connections together, is about 16,000. */
const PREPARED_PER_CONNECTION = 128;

export const mysqlDriver: Driver = {
  async connect(target, tls) {
    const { host, port, database, user, password, connectTimeout } = target;
    const options = {
      ...{ host, port, database, user, password, connectTimeout },
      ssl: tls && { ...tls, verifyIdentity: target.tls.mode === 'verify-full' },
      stream: () => openSocket(host, port),
      charset: 'utf8mb4',
      flags: ['-LOCAL_FILES'],
      maxPreparedStatements: PREPARED_PER_CONNECTION,
      rowsAsArray: true,
      dateStrings: true,
      jsonStrings: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
    };
    const connection = new MysqlConnection(mysql.createConnection(options as mysql.ConnectionOptions));
    try {
      await connection.command('SET autocommit = 1');
      if (target.isolation) await connection.command(`SET SESSION TRANSACTION ISOLATION LEVEL ${target.isolation}`);
    } catch (error) {
      connection.close();
      throw error;
    }
    return connection;
  },
  lacksTls: (error) => (error as QueryError).code === 'HANDSHAKE_NO_SSL_SUPPORT',
};

/** mysql2 tells TLS no name for an IP address, so the certificate would be checked against `localhost`. */
function openSocket(host: string, port: number): Socket {
  return Object.assign(connect({ host, port, noDelay: true, keepAlive: true }), { _host: host });
}

class MysqlConnection implements Connection {
  isOpen = true;
  readonly #link: mysql.Connection;
  /** A lost connection is reported to the connection, and not to a statement whose rows are streamed. */
  #failStatement: ((error: Error) => void) | undefined;

  constructor(link: mysql.Connection) {
    this.#link = link;
    link.on('error', (error: Error) => {
      this.#failStatement?.(error);
      this.close();
    });
  }

  execute({ parts, values, maxRows = Number.POSITIVE_INFINITY }: Statement): Promise<Result> {
    const rows: Cell[][] = [];
    let fields: FieldPacket[] | undefined;
    let resultSets = 0;
    let count = 0;
    return new Promise((resolve, reject) => {
      this.#failStatement = reject;
      this.#link
        .execute(parts.join('?'), values.map(parameterOf))
        .on('fields', (found: FieldPacket[] | undefined) => {
          // A procedure can give several; JDBC's executeQuery reads the first.
          if (found && resultSets++ === 0) fields = found;
        })
        .on('result', (row: unknown) => {
          if (!Array.isArray(row)) count += Number((row as ResultSetHeader).affectedRows);
          else if (resultSets === 1 && rows.length < maxRows)
            rows.push(row.map((cell, at) => spell(cell, fields![at]!)));
        })
        .on('error', reject)
        .on('end', () => resolve({ columns: fields?.map(({ name }) => name) ?? [], rows, count }));
    });
  }

  command(sql: string): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#link.query(sql, (error) => (error ? reject(error) : resolve()));
    });
  }

  survives(error: unknown): boolean {
    const { errno, sqlState, fatal } = error as QueryError;
    return this.isOpen && !fatal && sqlState !== undefined && errno !== DEADLOCK;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#link.destroy();
  }
}

function parameterOf({ kind, value }: SqlValue): string | number | boolean | Buffer | null {
  if (value === null) return null;
  return kind === 'boolean' ? value === '1' : kind === 'double' ? Number(value) : value;
}

function spell(cell: unknown, { columnType, columnLength }: FieldPacket): Cell {
  if (cell === null) return null;
  // Connector/J reads TINYINT(1) and BIT(1) as booleans.
  if (columnType === BIT && columnLength === 1) return String((cell as Buffer)[0] !== 0);
  if (columnType === TINY && columnLength === 1) return String(cell !== 0);
  if (columnType === DOUBLE) return javaDouble(cell as number);
  if (columnType === FLOAT) return javaFloat(cell as number);
  if (columnType === DATETIME || columnType === TIMESTAMP) return javaTimestamp(cell as string);
  if (Buffer.isBuffer(cell)) return cell;
  return typeof cell === 'object' ? JSON.stringify(cell) : String(cell);
}
