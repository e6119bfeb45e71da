import { expect, test } from 'vitest';
import { api } from '../support/home.ts';
import { check } from '../support/server.ts';
import { FAILOVER, JDBC, processor, RESEQUENCE, SAMPLER, store } from '../support/stores.ts';

const task = (children: string) => `<task name="t">${children}<property name="message"><a/></property></task>`;
const lookup = (url: string, statement = '<sql>select 1</sql>') =>
  api(
    `<dblookup><connection><pool><url>${url}</url></pool></connection><statement>${statement}</statement></dblookup>`,
  );
const PG = 'jdbc:postgresql://127.0.0.1:1/db';

test.each([
  [store('S', 'com.example.MyStore'), 'java-class', 'com.example.MyStore'],
  [store('S', JDBC), 'missing', 'store.jdbc.connection.url'],
  [
    store('S', JDBC, { 'store.jdbc.connection.url': PG, 'store.jdbc.table': 'a; drop table b' }),
    'invalid-value',
    'plain table name',
  ],
  [store('S', RESEQUENCE), 'missing', 'store.resequence.id.path'],
  [processor(SAMPLER), 'missing', '"sequence"'],
  [processor(FAILOVER), 'missing', 'message.target.store.name'],
  [processor(SAMPLER, { sequence: 's', interval: '1s' }), 'invalid-value', 'interval'],
  [processor(SAMPLER, { sequence: 's', cronExpression: '* * * * *' }), 'invalid-value', '5 fields'],
  [task('<trigger cron="0 0 25 * * ?"/>'), 'invalid-value', 'hour from 0 to 23'],
  [task('<trigger cron="0 * * * * ?" interval="5"/>'), 'conflict', 'cron'],
  [task('<trigger count="2"/>'), 'missing', 'interval'],
  [task('<trigger interval="0"/>'), 'invalid-value', 'above 0'],
  [task('<property name="injectTo" value="sequence"/>'), 'missing', 'sequenceName'],
  [task('<property name="soapActon" value="a"/>'), 'invalid-value', 'soapActon'],
  [lookup('jdbc:oracle:thin:scott/tiger@db'), 'unsupported', 'jdbc:oracle:'],
  [lookup('jdbc:mysql://a,b/db'), 'unsupported', 'several hosts'],
  [lookup(`${PG}?sslfactory=x&amp;password=tiger`), 'unsupported', 'sslfactory'],
  [lookup(`${PG}?sslmode=verify`), 'invalid-value', 'sslmode'],
  [lookup(PG, `<sql>select '?', ?</sql>`), 'conflict', '1 "?"'],
  [lookup(PG, '<sql>select ?</sql><parameter value="x" type="INTEGER"/>'), 'invalid-value', 'INTEGER'],
])('%s is refused', async (artifact, code, text) => {
  const errors = (await check(artifact)).filter(({ severity }) => severity === 'error');
  expect(errors).toMatchObject([{ code, message: expect.stringContaining(text) }]);
  expect(JSON.stringify(errors)).not.toContain('tiger');
});

test('a misspelt parameter is warned of', async () => {
  expect(await check(processor(SAMPLER, { sequence: 's', intervall: 5 }))).toContainEqual(
    expect.objectContaining({ code: 'no-effect', hint: expect.stringContaining('"interval"') }),
  );
});
