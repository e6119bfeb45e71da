import type { Dialect } from './driver.ts';

export interface JdbcUrl {
  readonly dialect: Dialect;
  readonly host: string;
  readonly port: number;
  readonly database: string | undefined;
  readonly properties: readonly (readonly [name: string, value: string])[];
}

/** Its text never quotes the URL, which may hold a password. */
export class UrlError extends Error {
  readonly code: 'unsupported' | 'invalid-value';
  readonly hint: string;

  constructor(code: UrlError['code'], text: string, hint: string) {
    super(text);
    this.code = code;
    this.hint = hint;
  }
}

const FORMS = 'Write jdbc:postgresql://host:port/database, or the same with mysql or mariadb.';
const DIALECTS = new Map<string, Dialect>([
  ['postgresql', 'postgresql'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
]);
const PORTS = { postgresql: 5432, mysql: 3306 };
const ADDRESS = /^(?:\/\/(?:\[([\da-fA-F:.]+)\]|([\w.-]*))(?::(\d{1,5}))?(?:\/|$))?([^/:]*)$/;

export function parseJdbcUrl(url: string): JdbcUrl {
  const [, scheme, address = '', query = ''] = /^jdbc:(\w+):([^?]*)(?:\?(.*))?$/is.exec(url.trim()) ?? [];
  if (scheme === undefined) throw new UrlError('invalid-value', 'the database URL is not a JDBC URL', FORMS);
  const dialect = DIALECTS.get(scheme.toLowerCase());
  if (!dialect) {
    const hint = 'Move the data to PostgreSQL, MySQL or MariaDB, or reach it from an extension in lib/.';
    throw new UrlError('unsupported', `there is no driver for jdbc:${scheme}: databases`, hint);
  }
  if (/^\w+:\/\/|^\/\/[^/]*,/.test(address)) {
    const hint = 'Name one host, such as a proxy in front of the servers.';
    throw new UrlError('unsupported', 'a database URL with several hosts is not supported', hint);
  }
  const [isMatch, literal, name, port = PORTS[dialect], database] = ADDRESS.exec(address) ?? [];
  if (isMatch === undefined || Number(port) > 65_535)
    throw new UrlError('invalid-value', 'the database URL has no valid host, port and database', FORMS);
  const properties = query
    .split('&')
    .filter(Boolean)
    .map((pair): [string, string] => {
      const [key, ...value] = pair.split('=');
      return [key!.trim(), decode(value.join('='))];
    });
  const host = literal ?? (name || 'localhost');
  return { dialect, host, port: Number(port), database: decode(database!) || undefined, properties };
}

/** People write passwords with a bare `%`. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
