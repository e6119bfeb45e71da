import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { request, soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { check, startServer } from './support/server.ts';
import { unusedPort } from './support/server-process.ts';

const resource = (attributes: string, ...values: string[]) =>
  `<resource ${attributes}><inSequence>${answering(...values)}</inSequence></resource>`;
const shop = (attributes: string, ...resources: string[]) => `<api ${attributes}>${resources.join('')}</api>`;

test('a versioned API wins over a longer context, and the context / takes what is left', async () => {
  const { request } = await startServer({
    artifacts: [
      shop(
        'name="a" context="/shop" version="v2" version-type="url"',
        resource('', '$ctx:SYNAPSE_REST_API', '$ctx:REST_SUB_REQUEST_PATH'),
      ),
      shop('name="b" context="/shop/v2/items"', resource('', "'longer'")),
      shop('name="c" context="/"', resource('', "'root'", '$axis2:REST_URL_POSTFIX')),
    ],
  });
  expect((await request('/shop/v2/items')).body).toBe('a:vv2|/items');
  expect((await request('/shop/v3?x=1')).body).toBe('root|/shop/v3?x=1');
});

test('an API with a host name takes only that Host', async () => {
  const { request } = await startServer({
    artifacts: [
      shop('name="any" context="/s"', resource('', "'any'")),
      shop('name="eu" context="/s" hostname="eu.example" port="80"', resource('', "'eu'")),
    ],
  });
  expect((await request('/s', { headers: { Host: 'EU.example' } })).body).toBe('eu');
  expect((await request('/s', { headers: { Host: 'eu.example:81' } })).body).toBe('any');
});

test('OPTIONS is answered with Allow unless the resource asks for it', async () => {
  const { request } = await startServer({
    artifacts: [
      shop(
        'name="s" context="/s"',
        resource('methods="GET PUT" url-mapping="/a"', "'a'"),
        resource('methods="OPTIONS" url-mapping="/b"', '$trp:Max-Forwards'),
      ),
    ],
  });
  const options = (path: string, headers = {}) => request(path, { method: 'OPTIONS', headers });
  expect(await options('/s/a')).toMatchObject({ status: 200, body: '', headers: { allow: 'GET, PUT' } });
  expect((await options('/s/b', { 'Max-Forwards': '3' })).body).toBe('2');
  expect((await options('/s/b', { 'Max-Forwards': '0' })).headers.allow).toBe('OPTIONS');
});

test('a resource excluded only by its filters gives 400, and the mismatch sequences replace 404 and 405', async () => {
  const { request } = await startServer({
    artifacts: [
      shop(
        'name="s" context="/s"',
        resource('methods="POST" url-mapping="/a" content-type="application/json"', "'json'"),
      ),
      `<sequence name="_resource_mismatch_handler_">${answering("'no such thing'")}</sequence>`,
      `<sequence name="_method_not_allowed_handler_">${answering("'not so'")}</sequence>`,
    ],
  });
  expect((await request('/s/a', { body: '{}' })).body).toBe('json');
  expect((await request('/s/a', { body: '<a/>' })).status).toBe(400);
  expect((await request('/s/b', { body: '{}' })).body).toBe('no such thing');
  expect((await request('/s/a')).body).toBe('not so');
});

test('query values are decoded, and a bad escape is a 400', async () => {
  const { request } = await startServer({ artifacts: [api(answering('$ctx:query.param.q'))] });
  expect((await request('/test?q=a+%C3%A9&b')).body).toBe('a é&b');
  expect((await request('/test?q=100%')).status).toBe(400);
});

test("dot segments cannot reach past an endpoint's base path", async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [api(`<send>${address(`${backend.url}/public?site=n`)}</send>`)],
  });
  expect((await request('/test/%2e%2E/admin')).status).toBe(404);
  expect((await request('/test/..;a=b/admin')).status).toBe(404);
  await request('/test/a/../b?n=2');
  expect(backend.requests.map(({ url }) => url)).toEqual(['/public/b?site=n&n=2']);
});

test('a proxy answers under its port names too, unless it is stopped, pinned elsewhere or on another transport', async () => {
  const proxy = (name: string, attributes = '') =>
    `<proxy name="${name}" ${attributes}><target><inSequence>${answering('$ctx:proxy.name')}</inSequence></target></proxy>`;
  const { request } = await startServer({
    server: 'synapse_config_server_name = "east"',
    artifacts: [
      proxy('P', 'pinnedServers="west, east"'),
      proxy('Off', 'startOnLoad="false"'),
      proxy('West', 'pinnedServers="west"'),
      proxy('Tls', 'transports="https"'),
    ],
  });
  expect((await request('/services/P.PHttpSoap11Endpoint/x')).body).toBe('P');
  const statuses = await Promise.all(
    ['Off', 'West', 'Tls', 'p'].map(async (name) => (await request(`/services/${name}`)).status),
  );
  expect(statuses).toEqual([503, 404, 403, 404]);
});

test('main sends a request to its WS-Addressing To, or its absolute target, and sees the reply', async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [
      '<definitions><in><send/></in><out><header name="X-Out" scope="transport" value="seen"/><send/></out></definitions>',
    ],
  });
  const to = `<a:To xmlns:a="http://www.w3.org/2005/08/addressing">${backend.url}/quotes</a:To>`;
  expect((await request('/', soapRequest('<ask/>', 'urn:ask', to))).headers['x-out']).toBe('seen');
  await request(`${backend.url}/plain?a=1`);
  expect(backend.requests.map(({ url }) => url)).toEqual(['/quotes', '/plain?a=1']);
  expect(backend.requests[0].body).not.toContain('addressing');
});

test('pre-mediate runs ahead of each request and each reply', async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [
      `<sequence name="pre-mediate"><property name="n" expression="concat($ctx:n, '+')"/></sequence>`,
      api(`<call>${address(backend.url)}</call>${answering('$ctx:n')}`),
    ],
  });
  expect((await request('/test')).body).toBe('++');
});

test('an HTTP inbound endpoint serves its bound APIs, then its sequence, and keeps its port through an edit', async () => {
  const probe = await startBackend();
  await probe.close();
  const inbound = (sequence: string) =>
    `<inboundEndpoint name="side" protocol="http" sequence="${sequence}"><parameters><parameter name="inbound.http.port">${probe.port}</parameter></parameters></inboundEndpoint>`;
  const server = await startServer({
    artifacts: [
      inbound('one'),
      `<sequence name="one">${answering('$ctx:inbound.endpoint.name')}</sequence>`,
      `<sequence name="two">${answering("'two'")}</sequence>`,
      shop('name="b" context="/bound" binds-to="side"', resource('', "'bound'")),
    ],
  });
  expect((await request(probe.url, '/x')).body).toBe('side');
  expect((await request(probe.url, '/bound')).body).toBe('bound');
  expect((await server.request('/bound')).status).toBe(404);
  await server.deploy('0', inbound('two'));
  expect((await request(probe.url, '/x')).body).toBe('two');
  expect(server.log.filter(({ text }) => text.includes(`:${probe.port}`))).toHaveLength(1);
});

test('check warns of a send that goes wherever its caller says, and of no other', async () => {
  const codes = async (inSequence: string) => (await check(api(inSequence))).map(({ code }) => code);
  expect(await codes('<filter xpath="1"><then><send/></then></filter>')).toEqual(['open-relay']);
  expect(await codes('<header name="To" value="http://127.0.0.1:1/"/><send/>')).toEqual([]);
  expect(await codes('<out><send/></out>')).toEqual([]);
});

test("an inbound endpoint's onError handles the faults of main", async () => {
  const port = await unusedPort();
  await startServer({
    artifacts: [
      `<inboundEndpoint name="side" protocol="http" onError="sorry"><parameters><parameter name="inbound.http.port">${port}</parameter></parameters></inboundEndpoint>`,
      '<sequence name="main"><sequence key="absent"/></sequence>',
      `<sequence name="sorry">${answering("'sorry'")}</sequence>`,
    ],
  });
  expect((await request(`http://127.0.0.1:${port}`, '/x')).body).toBe('sorry');
});

test("an API's transports are taken in any case, and one that nothing can reach is reported", async () => {
  const at = (attributes: string) => shop(`name="a" context="/a" ${attributes}`, resource('', "'a'"));
  const server = await startServer({ artifacts: [at('transports="HTTP"')] });
  expect((await server.request('/a')).body).toBe('a');
  expect(await check(at('transports="htps"'))).toMatchObject([{ severity: 'error', code: 'invalid-value' }]);
  expect(await check(at('binds-to="default, absent"'))).toMatchObject([{ severity: 'warning', code: 'unresolved' }]);
});
