import type { Dialect } from './driver.ts';

const SHARED = [String.raw`/\*[\s\S]*?\*/`, String.raw`\?\??`];

/** Question marks, and the quotes and comments in which one is only a character. */
const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  postgresql: anyOf(
    String.raw`(?<![\w$])[eE]'(?:[^'\\]|\\[\s\S]|'')*'`,
    "'[^']*'",
    '"[^"]*"',
    String.raw`(?<![\w$])(\$(?:[A-Za-z_]\w*)?\$)[\s\S]*?\1`,
    '--.*',
  ),
  mysql: anyOf(
    String.raw`'(?:[^'\\]|\\[\s\S])*'`,
    String.raw`"(?:[^"\\]|\\[\s\S])*"`,
    '`[^`]*`',
    String.raw`--(?=\s).*`,
    '#.*',
  ),
};

function anyOf(...patterns: string[]): RegExp {
  return new RegExp([...patterns, ...SHARED].join('|'), 'g');
}

/** Cuts JDBC's SQL at its parameters. `{call p(?)}` becomes `CALL p(?)`, and `??` is PostgreSQL's operator `?`. */
export function splitSql(written: string, dialect: Dialect): string[] {
  const sql = written.trim().replace(/^\{\s*call\s([\s\S]*)\}$/i, 'CALL $1');
  const parts = [''];
  let from = 0;
  for (const { 0: token, index } of sql.matchAll(TOKENS[dialect])) {
    if (!token.startsWith('?')) continue;
    parts[parts.length - 1] += sql.slice(from, index) + token.slice(1);
    if (token === '?') parts.push('');
    from = index + token.length;
  }
  parts[parts.length - 1] += sql.slice(from);
  return parts;
}
