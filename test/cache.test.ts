import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { type RequestOptions, soapRequest } from './support/client.ts';
import { eventually } from './support/daemon.ts';
import { api } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const finder = (inner = '', attributes = '') => `<cache collector="false" ${attributes}>${inner}</cache>`;
const protocol = (inner: string) => finder(`<protocol type="HTTP">${inner}</protocol>`);

/** A cached API whose back end numbers its answers. `shape` may set the status and headers, or answer itself. */
async function cached(cache: string, shape = (_request, _response): unknown => undefined, toml = '') {
  const backend = await startBackend((request, response) => {
    shape(request, response.setHeader('Content-Type', 'application/json'));
    if (!response.writableEnded) response.end(`{"n":${backend.requests.length}}`);
  });
  const artifact = api(
    `${cache}<call><endpoint><address uri="${backend.url}"/></endpoint></call><cache collector="true"/><respond/>`,
  );
  const server = await startServer({ artifacts: [artifact], toml });
  async function numbers(...requests: (RequestOptions & { path?: string })[]) {
    const seen: number[] = [];
    for (const options of requests)
      seen.push(JSON.parse((await server.request(options.path ?? '/test', options)).body).n);
    return seen;
  }
  return { server, backend, artifact, numbers };
}

test('a hit has the status, headers and bytes of the first answer, without its cookie', async () => {
  const headers = { 'Content-Encoding': 'gzip', 'X-Origin': 'a', 'Set-Cookie': 'session=1' };
  const { server, backend } = await cached(finder(), (_, response) =>
    response.writeHead(404, headers).end(gzipSync('{"n":1.50}')),
  );
  const [first, second] = [await server.request('/test'), await server.request('/test')];
  expect([backend.requests.length, second.status, `${gunzipSync(second.bytes)}`]).toEqual([1, 404, '{"n":1.50}']);
  expect(second.headers).toMatchObject({
    'content-type': first.headers['content-type'],
    'content-encoding': 'gzip',
    'x-origin': 'a',
  });
  expect([first.headers['set-cookie'], second.headers['set-cookie']]).toEqual([['session=1'], undefined]);
});

test('address, method, headers and body tell requests apart; User-Agent and SOAP headers do not', async () => {
  const { numbers } = await cached(finder());
  const different = [
    {},
    { path: '/test?q' },
    { method: 'DELETE' },
    { headers: { Authorization: 'x' } },
    { body: '[1]' },
    { body: '[2]' },
  ];
  expect(await numbers(...different, ...different, { headers: { 'User-Agent': 'u' } })).toEqual([
    1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6, 1,
  ]);
  const soap = [
    soapRequest('<a/>', 'x', '<id>1</id>'),
    soapRequest('<a/>', 'x', '<id>22</id>'),
    soapRequest('<b/>', 'x'),
  ];
  expect(await numbers(...soap)).toEqual([7, 7, 8]);
});

test.each([
  ['<headersToExcludeInHash>a, Other</headersToExcludeInHash>', [1, 1, 2]],
  ['<headersToExcludeInHash>*</headersToExcludeInHash>', [1, 1, 1]],
  ['<headersToExcludeInHash>A</headersToExcludeInHash><headersToIncludeInHash>A</headersToIncludeInHash>', [1, 2, 1]],
])('%s', async (inner, expected) => {
  const { numbers } = await cached(protocol(inner));
  expect(await numbers({}, { headers: { A: '1' } }, { headers: { B: '1' } })).toEqual(expected);
});

test('only the named methods and statuses are kept', async () => {
  const { numbers } = await cached(
    protocol('<methods>get</methods><responseCodes>2\\d\\d</responseCodes>'),
    ({ url }, response) => {
      response.statusCode = url.includes('bad') ? 500 : 200;
    },
  );
  const [post, bad] = [{ body: '{}' }, { path: '/test?bad' }];
  expect(await numbers({}, {}, post, post, bad, bad)).toEqual([1, 1, 2, 3, 4, 5]);
});

test('entries are bounded in number, size and time', async () => {
  const pad = ({ url }, response) => url.includes('large') && response.write(' '.repeat(300_000));
  const { numbers } = await cached(finder('<implementation maxSize="2"/>', 'maxMessageSize="100"'), pad);
  const [a, b, c, large] = ['a', 'b', 'c', 'large'].map((query) => ({ path: `/test?${query}` }));
  expect(await numbers(a, b, b, c, a, large, large)).toEqual([1, 2, 2, 3, 4, 5, 6]);
  const brief = await cached(finder('', 'timeout="1"'));
  await eventually(async () => expect(await brief.numbers({})).toEqual([2]));
});

test('Cache-Control is honoured when asked, and a 304 confirms an entry', async () => {
  const control = '<enableCacheControl>true</enableCacheControl><includeAgeHeader>true</includeAgeHeader>';
  const { numbers, backend, server } = await cached(protocol(control), ({ url, headers }, response) => {
    response.setHeader('Cache-Control', url.split('?')[1]).setHeader('Age', '30');
    if (url.endsWith('no-cache')) response.setHeader('ETag', '"v1"');
    if (headers['if-none-match'] === '"v1"') response.writeHead(304).end();
  });
  const twice = ['no-store', 'max-age=10', 'max-age=9000', 'no-cache'].flatMap((value) =>
    Array(2).fill({ path: `/test?${value}` }),
  );
  expect([await numbers(...twice), backend.requests.length]).toEqual([[1, 2, 3, 4, 5, 5, 6, 6], 7]);
  expect(Number((await server.request('/test?max-age=9000')).headers.age)).toBeGreaterThanOrEqual(30);
});

test('onCacheHit sees the kept payload; a redeployment empties the cache', async () => {
  const onHit =
    '<onCacheHit><property name="X-Hit" scope="transport" expression="json-eval($.n)"/><respond/></onCacheHit>';
  const { server, artifact, numbers } = await cached(finder(onHit));
  expect([(await server.request('/test')).headers['x-hit'], (await server.request('/test')).headers['x-hit']]).toEqual([
    undefined,
    '1',
  ]);
  await server.deploy('0', artifact.replace('<call>', '<log/><call>'));
  await eventually(async () => expect(await numbers({})).toEqual([2]));
});

test('a collector in an out sequence keeps the mediated response', async () => {
  const backend = await startBackend();
  const out =
    '<outSequence><payloadFactory media-type="xml"><format><done xmlns=""/></format></payloadFactory><cache collector="true"/><send/></outSequence>';
  const server = await startServer({
    artifacts: [api(`${finder()}<send><endpoint><address uri="${backend.url}"/></endpoint></send>`, out)],
  });
  const [first, second] = [
    await server.request('/test', soapRequest('<a/>')),
    await server.request('/test', soapRequest('<a/>')),
  ];
  expect(first.body).toMatch(/Envelope.*<done/);
  expect([second.body, second.headers['content-type'], backend.requests.length]).toEqual([
    first.body,
    first.headers['content-type'],
    1,
  ]);
});

test('without its cluster store, every request misses', async () => {
  const { numbers } = await cached(finder(), undefined, `[cluster]\nurl = "${DEAD_URL.replace('http', 'redis')}"`);
  expect(await numbers({}, {})).toEqual([1, 2]);
});

test('a collector faults on a request, and faulty settings are refused', async () => {
  const server = await startServer({ artifacts: [api('<cache collector="true"/><respond/>')] });
  expect((await server.request('/test')).status).toBe(500);
  const faulty = protocol(
    '<methods>GETT</methods><responseCodes>(</responseCodes><hashGenerator>com.acme.Hash</hashGenerator>',
  );
  expect((await check(api(faulty))).map(({ code }) => code).sort()).toEqual([
    'invalid-value',
    'invalid-value',
    'java-class',
  ]);
});
