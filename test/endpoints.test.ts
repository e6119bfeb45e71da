import { Agent } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { DEAD_URL, echo, startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const named = (name: string, headers = {}) =>
  startBackend((_request, response) => response.writeHead(200, headers).end(name));
const sending = (group: string) =>
  api(`<send><endpoint>${group}</endpoint></send>`, `<faultSequence>${answering('$ctx:ERROR_CODE')}</faultSequence>`);
const NEVER_SUSPENDS =
  '<markForSuspension><errorCodes>-1</errorCodes></markForSuspension><suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure>';

test.each(['failover', 'loadbalance'])(
  'killing one of two back ends under load behind %s fails no request',
  async (group) => {
    const survivor = await startBackend();
    const victim = await startBackend((request, response) =>
      victim.requests.length >= 100 ? victim.close() : echo(request, response),
    );
    const { request } = await startServer({
      artifacts: [sending(`<${group}>${address(victim.url)}${address(survivor.url)}</${group}>`)],
    });
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const client = async (id: number) => {
      for (let round = 0; round < 30; round++) {
        const body = `{"id":"${id}-${round}"}`;
        expect(await request('/test', { body, agent })).toMatchObject({ status: 200, body });
      }
    };
    await Promise.all(Array.from({ length: 20 }, (_, id) => client(id)));
    expect(victim.requests.length).toBeGreaterThanOrEqual(100);
  },
);

test('each attempt starts from the same message, however the one before converted it', async () => {
  const backup = await startBackend();
  const { request } = await startServer({
    artifacts: [sending(`<failover>${address(DEAD_URL, 'format="soap12"')}${address(backup.url)}</failover>`)],
  });
  const body = JSON.stringify({ pad: 'x'.repeat(400_000) });
  await request('/test/7', { body, method: 'PUT' });
  expect(backup.requests).toMatchObject([
    { method: 'PUT', url: '/7', body, headers: { 'content-type': 'application/json' } },
  ]);
});

test('a child that never suspends does not keep the message from the backup, nor is it retried for ever', async () => {
  const breaking = await startBackend((_request, response) => response.destroy());
  const backup = await named('backup');
  const child = address(breaking.url, '', NEVER_SUSPENDS);
  const server = await startServer({ artifacts: [sending(`<failover>${child}${address(backup.url)}</failover>`)] });
  expect((await server.request('/test')).body).toBe('backup');
  await server.deploy('0', sending(`<failover>${child}</failover>`));
  expect((await server.request('/test')).body).toBe('101508');
  expect(breaking.requests).toHaveLength(11);
});

test('a weight is the number of messages that a child takes in a row', async () => {
  const child = async (name: string, weight: number) =>
    `<endpoint><address uri="${(await named(name)).url}"/><property name="loadbalance.weight" value="${weight}"/></endpoint>`;
  const algorithm = 'org.apache.synapse.endpoints.algorithms.WeightedRoundRobin';
  const { request } = await startServer({
    artifacts: [
      sending(`<loadbalance algorithm="${algorithm}">${await child('a', 3)}${await child('b', 1)}</loadbalance>`),
    ],
  });
  let order = '';
  for (let round = 0; round < 8; round++) order += (await request('/test')).body;
  expect(order).toBe('aaabaaab');
});

test("members take the request's own path", async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [sending(`<loadbalance><member hostName="127.0.0.1" httpPort="${backend.port}"/></loadbalance>`)],
  });
  await request('/test/a?b=1');
  expect(backend.requests[0].url).toBe('/test/a?b=1');
});

test('a cookie session sticks to its child, faults when that child fails, and then starts afresh', async () => {
  const [a, b] = [
    await named('a', { 'Set-Cookie': ['JSESSIONID=1; Path=/', 'lang=en'] }),
    await named('b', { 'Set-Cookie': ['JSESSIONID=2', 'lang=en'] }),
  ];
  const { request } = await startServer({
    artifacts: [sending(`<session type="http"/><loadbalance>${address(a.url)}${address(b.url)}</loadbalance>`)],
  });
  const visit = async (id?: number) =>
    (await request('/test', { headers: id ? { Cookie: `lang=en; JSESSIONID=${id}` } : {} })).body;
  expect([await visit(), await visit(), await visit(1), await visit(1), await visit(2)]).toEqual([
    'a',
    'b',
    'a',
    'a',
    'b',
  ]);
  await a.close();
  expect([await visit(1), await visit(1)]).toEqual([expect.stringMatching(/^1015/), 'b']);
});

test('a client session sticks by its ClientID header', async () => {
  const group = `<loadbalance>${address((await named('a')).url)}${address((await named('b')).url)}</loadbalance>`;
  const { request } = await startServer({ artifacts: [sending(`<session type="simpleClientSession"/>${group}`)] });
  const visit = async (id: string) =>
    (
      await request(
        '/test',
        soapRequest('<ask/>', 'urn:ask', `<ClientID xmlns="http://ws.apache.org/ns/synapse">${id}</ClientID>`),
      )
    ).body;
  expect([await visit('x'), await visit('x'), await visit('y'), await visit('x'), await visit('y')]).toEqual([
    'a',
    'a',
    'b',
    'a',
    'b',
  ]);
});

test('the replies of a recipient list can be aggregated after a call', async () => {
  const replying = (value: number) =>
    startBackend((_request, response) => response.setHeader('Content-Type', 'application/json').end(`{"v":${value}}`));
  const list = `<recipientlist>${address((await replying(1)).url)}${address((await replying(2)).url)}</recipientlist>`;
  const { request } = await startServer({
    artifacts: [
      api(
        `<call><endpoint>${list}</endpoint></call><aggregate><onComplete expression="json-eval($.v)"><respond/></onComplete></aggregate>`,
      ),
    ],
  });
  expect(JSON.parse((await request('/test', { body: '{}' })).body).sort()).toEqual([1, 2]);
});

test('a timeout may be computed, and with no action it answers 504 without running a handler', async () => {
  const silent = await startBackend(() => {});
  const timeout = (action: string) =>
    `<address uri="${silent.url}"><timeout><duration>{$trp:Wait}</duration>${action}</timeout></address>`;
  const server = await startServer({ artifacts: [sending(timeout(''))] });
  expect((await server.request('/test', { headers: { Wait: '30' } })).status).toBe(504);
  await server.deploy('0', sending(timeout('<responseAction>fault</responseAction>')));
  expect((await server.request('/test', { headers: { Wait: '30' } })).body).toBe('101504');
});

test("a client's unparsable payload does not suspend the endpoint for others", async () => {
  const backend = await named('fine');
  const { request } = await startServer({ artifacts: [sending(`<address uri="${backend.url}" format="pox"/>`)] });
  expect((await request('/test', { body: '{"open":' })).body).toBe('601000');
  expect((await request('/test', { body: '{}' })).body).toBe('fine');
});

test("an endpoint's onError takes its failure, and a circle of references is a fault", async () => {
  const { request } = await startServer({
    artifacts: [
      api(
        '<send><endpoint key-expression="$trp:Key"/></send>',
        `<faultSequence>${answering('$ctx:ERROR_MESSAGE')}</faultSequence>`,
      ),
      `<endpoint name="dead" onError="sorry"><address uri="${DEAD_URL}"/></endpoint>`,
      `<sequence name="sorry">${answering("'sorry'")}</sequence>`,
      '<endpoint name="loop" key="loop"/>',
    ],
  });
  expect((await request('/test', { headers: { Key: 'dead' } })).body).toBe('sorry');
  expect((await request('/test', { headers: { Key: 'loop' } })).body).toContain('circle');
});

test('a WSDL endpoint takes the address and SOAP version of its port, from a URL', async () => {
  const backend = await startBackend((request, response) => {
    const port = `<port name="P"><b:address xmlns:b="http://schemas.xmlsoap.org/wsdl/soap12/" location="${backend.url}/twelve"/></port>`;
    return request.method === 'GET'
      ? response.end(
          `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/"><service name="S">${port}</service></definitions>`,
        )
      : echo(request, response);
  });
  const artifact = sending(`<wsdl uri="${backend.url}/?wsdl" service="S" port="P"/>`);
  expect((await check(artifact)).map(({ code }) => code)).toEqual(['unresolved']);
  expect(backend.requests).toEqual([]);
  const { request } = await startServer({ artifacts: [artifact] });
  await request('/test', soapRequest('<ask/>'));
  expect(backend.requests[1]).toMatchObject({
    url: '/twelve',
    headers: { 'content-type': expect.stringContaining('application/soap+xml') },
  });
});

const authenticated = (url: string, how: string) =>
  sending(`<http method="post" uri-template="${url}"><authentication>${how}</authentication></http>`);

test('basic authentication takes placeholders and expressions', async () => {
  const backend = await startBackend();
  const how = '<basicAuth><username>{$trp:User}</username><password>$SYSTEM:BACKEND_PASSWORD</password></basicAuth>';
  const { request } = await startServer({
    artifacts: [authenticated(backend.url, how)],
    env: { BACKEND_PASSWORD: 'pä:ss' },
  });
  await request('/test', { headers: { User: 'shop' } });
  expect(backend.requests[0].headers.authorization).toBe(`Basic ${Buffer.from('shop:pä:ss').toString('base64')}`);
});

test('an OAuth token is fetched once for many messages, and renewed with the newest refresh token after a 401', async () => {
  const issuer = await startBackend((_request, response) => {
    const serial = issuer.requests.length;
    response.end(JSON.stringify({ access_token: `t${serial}`, refresh_token: `r${serial}`, expires_in: 600 }));
  });
  let valid = 't1';
  const backend = await startBackend((request, response) =>
    request.headers.authorization === `Bearer ${valid}` ? echo(request, response) : response.writeHead(401).end(),
  );
  const grant = `<clientId>id</clientId><clientSecret>s</clientSecret><refreshToken>r0</refreshToken><tokenUrl>${issuer.url}</tokenUrl>`;
  const { request } = await startServer({
    artifacts: [authenticated(backend.url, `<oauth><authorizationCode>${grant}</authorizationCode></oauth>`)],
  });
  const burst = async () =>
    (await Promise.all(Array.from({ length: 10 }, () => request('/test', { body: '{"n":1}' })))).map(
      ({ body }) => body,
    );
  expect(new Set(await burst())).toEqual(new Set(['{"n":1}']));
  valid = 't2';
  expect(new Set(await burst())).toEqual(new Set(['{"n":1}']));
  expect(issuer.requests.map(({ body }) => body)).toEqual([
    'grant_type=refresh_token&refresh_token=r0',
    'grant_type=refresh_token&refresh_token=r1',
  ]);
  expect(issuer.requests[0].headers.authorization).toBe(`Basic ${btoa('id:s')}`);
});

test('a token request takes its mode and more headers from the message', async () => {
  const issuer = await startBackend((_, response) => response.end('{"access_token":"t"}'));
  const backend = await startBackend();
  const grant = `<clientId>id</clientId><clientSecret>s</clientSecret><tokenUrl>${issuer.url}</tokenUrl>
    <authMode>{$trp:X-Mode}</authMode><customHeaders><header name="X-Tenant">{$trp:X-Shop}</header></customHeaders>`;
  const { request } = await startServer({
    artifacts: [authenticated(backend.url, `<oauth><clientCredentials>${grant}</clientCredentials></oauth>`)],
  });
  await request('/test', { body: '{}', headers: { 'X-Mode': 'Payload', 'X-Shop': 'north' } });
  expect(issuer.requests).toMatchObject([
    { body: 'grant_type=client_credentials&client_id=id&client_secret=s', headers: { 'x-tenant': 'north' } },
  ]);
});

test('nothing is sent when no token can be had', async () => {
  const backend = await startBackend();
  const grant = `<clientId>id</clientId><clientSecret>hush</clientSecret><tokenUrl>${DEAD_URL}</tokenUrl><authMode>payload</authMode>`;
  const { request, log } = await startServer({
    artifacts: [authenticated(backend.url, `<oauth><clientCredentials>${grant}</clientCredentials></oauth>`)],
  });
  expect((await request('/test', { body: '{}' })).body).toBe('303003');
  expect(backend.requests).toEqual([]);
  expect(JSON.stringify(log)).not.toContain('hush');
});

test('a negative initialDuration, which the editors write for "not set", suspends for the default time', async () => {
  const settings = '<suspendOnFailure><initialDuration>-1</initialDuration></suspendOnFailure>';
  const { request } = await startServer({ artifacts: [sending(`<address uri="${DEAD_URL}">${settings}</address>`)] });
  expect((await request('/test')).body).toBe('101503');
  expect((await request('/test')).body).toBe('303001');
});

test.each([
  '<recipientlist><endpoints value="{json-eval($.url)}"/></recipientlist>',
  '<loadbalance failover="false"><endpoint key="computed"/></loadbalance>',
])('a named endpoint that reads a streamed payload to choose gets all of it: %s', async (group) => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [
      api('<send><endpoint key="group"/></send>'),
      `<endpoint name="group">${group}</endpoint>`,
      '<endpoint name="computed" key-expression="json-eval($.key)"/>',
      `<endpoint name="real"><address uri="${backend.url}"/></endpoint>`,
    ],
  });
  const body = JSON.stringify({ padding: 'x'.repeat(1_000_000), url: backend.url, key: 'real' });
  const answer = await request('/test', { body });
  expect([answer.status, answer.body.length]).toEqual([200, body.length]);
});

test('a recipient that fails inside a group is logged', async () => {
  const backend = await named('ok');
  const list = `<endpoint><recipientlist>${address(DEAD_URL, '', NEVER_SUSPENDS)}${address(backend.url)}</recipientlist></endpoint>`;
  const { request, log } = await startServer({ artifacts: [sending(`<failover>${list}</failover>`)] });
  expect((await request('/test')).body).toBe('ok');
  expect(log.filter(({ level }) => level === 'error')).toMatchObject([{ text: expect.stringContaining('101503') }]);
});

test("a fault handler's request does not carry the credentials of the endpoint that failed", async () => {
  const alerts = await startBackend();
  const login = '<authentication><basicAuth><username>u</username><password>p</password></basicAuth></authentication>';
  const { request } = await startServer({
    artifacts: [
      api(
        `<send><endpoint><http uri-template="${DEAD_URL}">${login}</http></endpoint></send>`,
        `<faultSequence><send>${address(alerts.url)}</send></faultSequence>`,
      ),
    ],
  });
  await request('/test');
  expect(alerts.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test.each([
  ['failover', 'failover'],
  ['loadbalance', 'recipientlist'],
  ['recipientlist', 'recipientlist'],
])('a %s and a %s that hold each other fault', async (first, second) => {
  const group = (name: string, kind: string, other: string) =>
    `<endpoint name="${name}"><${kind}><endpoint key="${other}"/><endpoint key="${other}"/></${kind}></endpoint>`;
  const { request } = await startServer({
    artifacts: [
      api('<send><endpoint key="a"/></send>', `<faultSequence>${answering('$ctx:ERROR_MESSAGE')}</faultSequence>`),
      group('a', first, 'b'),
      group('b', second, 'a'),
    ],
  });
  expect((await request('/test')).body).toContain('in a circle');
});

test('a reply that opens a session is passed on while the cluster store is away', async () => {
  const backend = await named('a', { 'Set-Cookie': 'sid=1' });
  const { request } = await startServer({
    toml: '[cluster]\nurl = "redis://127.0.0.1:1"',
    artifacts: [sending(`<session type="http"/><loadbalance>${address(backend.url)}</loadbalance>`)],
  });
  expect((await request('/test')).body).toBe('a');
});
