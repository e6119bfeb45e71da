import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startBackend } from '../../../test/support/backend.ts';
import { eventually } from '../../../test/support/daemon.ts';
import { api } from '../../../test/support/home.ts';
import { check, startServer } from '../../../test/support/server.ts';
import { finishUrl, parseUrl } from './url.ts';

const rewrite = (rule: string) =>
  api(`<property name="u" expression="$trp:Url"/><property name="id" value="7 ?"/>
    <rewrite inProperty="u" outProperty="u"><rewriterule>${rule}</rewriterule></rewrite>
    <header name="X-Url" scope="transport" expression="$ctx:u"/><respond/>`);
const when = (condition: string) => `<condition>${condition}</condition><action fragment="ref" value="yes"/>`;

test.each([
  [
    'http://h/a%2Fb/c%20d%C3%A9',
    '<action type="replace" fragment="path" regex="c d|\\d" value="x"/>',
    'http://h/a%2Fb/x%C3%A9',
  ],
  [
    'http://h/?uid=1&id=2&id=3',
    '<action type="remove-query-param" fragment="query" value="id"/>',
    'http://h/?uid=1&id=3',
  ],
  ['http://h', '<action fragment="path" value="/o/{id}" resolve="true"/>', 'http://h/o/7%20%3F'],
  ['http://[::1]:80/a', '<action type="append" fragment="port" value="90"/>', 'http://[::1]:90/a'],
  ['jms:/Queue?a=b', '<action type="append" fragment="path" value="2"/>', 'jms:/Queue2?a=b'],
  ['http://h/', '<action fragment="host" value="h/@other"/>', 500],
  ['http://h', '<action fragment="path" value=".other"/>', 500],
  ['http://h/', '<action fragment="port" value="x"/>', 500],
  ['http://h/a b', '<action fragment="ref" value="x"/>', 500],
  ['http://h/', when('<equal xmlns="" type="url" source="protocol" value="HTTP"/>'), 'http://h/#yes'],
  ['http://h/', when('<match source="url" regex=".*h/"/>'), 'http://h/#yes'],
  ['http://h/', when('<equal type="soap" source="unknown()" value=""/>'), 'http://h/'],
])('%s through %s', async (Url, rule, expected) => {
  const server = await startServer({ artifacts: [rewrite(rule)] });
  const { headers, status } = await server.request('/test', { headers: { Url } });
  expect(headers['x-url'] ?? status).toBe(expected);
});

test('a URL that no action touches leaves as it came', () => {
  const urls = fc.webUrl({
    withFragments: true,
    withQueryParameters: true,
    authoritySettings: { withPort: true, withIPv6: true },
  });
  fc.assert(
    fc.property(urls, (url) => finishUrl(parseUrl(url)) === url),
    { seed: 1, numRuns: 300 },
  );
});

test.each([
  ['<action fragment="path"/>', 'missing'],
  ['<action type="replace" fragment="path" value="a"/>', 'missing'],
  ['<action type="remove-query-param" value="a"/>', 'conflict'],
  [when('<equals source="a" value="b"/>'), 'unknown-element'],
  [when('<equal type="url" source="scheme" value="b"/>'), 'invalid-value'],
  [when('<not/>'), 'missing'],
])('%s is refused', async (rule, code) => {
  expect(await check(rewrite(rule))).toMatchObject([{ severity: 'error', code }]);
});

test('conditionalRouter gives each route, and what follows, the request', async () => {
  const backend = await startBackend((_, response) => response.end('reply'));
  const endpoint = (path: string) => `<endpoint><http method="post" uri-template="${backend.url}/${path}"/></endpoint>`;
  const route = (path: string, attributes: string) =>
    `<conditionalRoute ${attributes}><condition><match source="Go" regex=".*${path}.*"/></condition>
      <target>${endpoint(path)}</target></conditionalRoute>`;
  const routes =
    route('a', 'breakRoute="false" asynchronous="true"') +
    route('b', 'breakRoute="false"') +
    route('c', '') +
    route('d', '');
  const server = await startServer({
    artifacts: [
      api(`<conditionalRouter continueAfter="true">${routes}</conditionalRouter><send>${endpoint('z')}</send>`),
      api(`<conditionalRouter>${routes}</conditionalRouter><respond/>`, '', 'stops'),
    ],
  });
  expect((await server.request('/stops', { body: '[1]' })).status).toBe(202);
  expect((await server.request('/test', { body: '[1]', headers: { Go: 'abcd' } })).body).toBe('reply');
  await eventually(() =>
    expect(backend.requests.map(({ url, body }) => url + body).sort()).toEqual(['/a[1]', '/b[1]', '/c[1]', '/z[1]']),
  );
});
