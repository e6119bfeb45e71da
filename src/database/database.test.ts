import { expect, test } from 'vitest';
import { startServer } from '../../test/support/server.ts';
import { settingsOf } from '../../test/support/settings.ts';
import { Problems } from '../diagnostics/problems.ts';
import { allDatasources } from './datasources.ts';
import { splitSql } from './sql-text.ts';
import { sqlValue } from './sql-values.ts';
import { readTarget } from './target.ts';

test.each([
  ['postgresql', `a ? 'it''s ?' "?" /* ? */ -- ?\n?`, [`a `, ` 'it''s ?' "?" /* ? */ -- ?\n`, '']],
  [
    'postgresql',
    String.raw`'\' ? E'\'?' $x$ $$ ? $x$ b ?? c`,
    [String.raw`'\' `, String.raw` E'\'?' $x$ $$ ? $x$ b ? c`],
  ],
  ['mysql', "'\\'?' `?` # ?\n1--?", ["'\\'?' `?` # ?\n1--", '']],
  ['mysql', ' { call p(?) } ', ['CALL p(', ') ']],
] as const)('%s: %s', (dialect, sql, parts) => {
  expect(splitSql(sql, dialect)).toEqual(parts);
});

test.each([
  ['', 'VARCHAR', null],
  [' 7.0 ', 'INTEGER', '7'],
  ['9223372036854775807', 'BIGINT', '9223372036854775807'],
  ['TRUE', 'BIT', '1'],
  ['2029-01-02T03:04:05.5', 'TIMESTAMP', '2029-01-02 03:04:05.5'],
] as const)('%j as %s', (text, type, value) => {
  expect(sqlValue(text, type).value).toBe(value);
});

test.each([
  ['7.5', 'INTEGER'],
  ['128', 'TINYINT'],
  ['1,5', 'DECIMAL'],
  ['01/02/2029', 'DATE'],
  ['maybe', 'BIT'],
] as const)('%j is no %s', (text, type) => {
  expect(() => sqlValue(text, type)).toThrow(type);
});

test.each([
  ['postgresql:shop', { host: 'localhost', port: 5432, database: 'shop', tls: { mode: 'prefer' } }],
  [
    'postgresql://[::1]:7/a%20b?user=u&password=p%26=&ssl=true',
    { host: '::1', port: 7, database: 'a b', user: 'u', password: 'p&=', tls: { mode: 'verify-full' } },
  ],
  [
    'postgresql://h/d?sslmode=require&sslrootcert=ca.pem&socketTimeout=2',
    { tls: { mode: 'verify-ca' }, queryTimeout: 2000 },
  ],
  ['mariadb://h', { dialect: 'mysql', port: 3306, database: undefined }],
  [
    'mysql://h/d?useSSL=false&allowPublicKeyRetrieval=true&socketTimeout=2',
    { tls: { mode: 'disable' }, queryTimeout: 2 },
  ],
  ['mysql://h/d?useSSL=true&verifyServerCertificate=false', { tls: { mode: 'require' } }],
  ['mysql://h/d?sslMode=VERIFY_IDENTITY', { tls: { mode: 'verify-full' } }],
])('jdbc:%s', (url, expected) => {
  const problems = new Problems();
  const request = {
    url: `jdbc:${url}`,
    user: undefined,
    password: undefined,
    options: [],
    at: { file: 'f', line: 1, column: 1 },
  };
  expect(readTarget(request, settingsOf('').settings, problems)).toMatchObject(expected);
  expect(problems.all).toEqual([]);
});

test('a datasource of deployment.toml has its options and its second name', async () => {
  const toml = `[[datasource]]\nid = "Shop"\njndi_name = "jdbc/Other"\nurl = "jdbc:postgresql:shop"
    dataSourceProps.sslmode = "verify-full"\npool_options.maxActive = 2`;
  const { configuration, settings } = (await startServer({ toml })).server.runtime;
  const [{ jndiName, request }] = allDatasources(configuration);
  expect(jndiName).toBe('jdbc/Other');
  expect(readTarget(request, settings, new Problems())).toMatchObject({
    tls: { mode: 'verify-full' },
    maxConnections: 2,
  });
});
