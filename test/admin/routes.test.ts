import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { request } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { address, answering, api, withNamespace } from '../support/home.ts';
import { type Management, startManaged } from '../support/management.ts';
import { scrape } from '../support/scraped.ts';
import { applicationOf } from '../support/zip-files.ts';

const proxy = (steps: string) =>
  `<proxy name="P" transports="http"><target><inSequence>${steps}</inSequence></target></proxy>`;

const EVERY_KIND = [
  '<api name="Shop" context="/shop"><resource methods="GET" uri-template="/{id}"><inSequence><respond/></inSequence></resource></api>',
  proxy('<respond/>'),
  `<endpoint name="E"><http uri-template="http://me:hunter2@127.0.0.1:1/" method="GET"><authentication><basicAuth>
    <username>me</username><password>hunter2</password></basicAuth></authentication></http></endpoint>`,
  '<sequence name="S" trace="enable"><log/><property name="Authorization" value="hunter2" scope="transport"/></sequence>',
  `<inboundEndpoint name="I" protocol="http" sequence="S" suspend="true"><parameters>
    <parameter name="inbound.http.port">1</parameter></parameters></inboundEndpoint>`,
  `<task name="T" startOnLoad="false"><trigger interval="60"/><property name="injectTo" value="sequence"/>
    <property name="sequenceName" value="Keep"/><property name="message"><m xmlns=""/></property></task>`,
  '<sequence name="Keep"><store messageStore="M"/></sequence>',
  '<localEntry key="db.password">hunter2</localEntry>',
  '<messageStore name="M"/>',
  `<messageProcessor name="MP" messageStore="M" class="org.apache.synapse.message.processor.impl.sampler.SamplingProcessor">
    <parameter name="sequence">S</parameter><parameter name="is.active">false</parameter><parameter name="interval">10</parameter></messageProcessor>`,
  '<template name="Tp"><parameter name="a"/><sequence><log/></sequence></template>',
];

test("every kind is listed and described with upstream's fields, and no secret", async () => {
  const { admin } = await startManaged({
    artifacts: EVERY_KIND,
    toml: '[[datasource]]\nid = "D"\nurl = "jdbc:postgresql://127.0.0.1:1/db?password=hunter2"\nusername = "me"\npassword = "hunter2"',
  });
  const expected: [route: string, name: string, detail: object][] = [
    [
      'apis?apiName',
      'Shop',
      { context: '/shop', tracing: 'disabled', resources: [{ methods: ['GET'], url: '/{id}' }] },
    ],
    [
      'proxy-services?proxyServiceName',
      'P',
      { isRunning: true, wsdl1_1: expect.stringMatching(/\/services\/P\?wsdl$/) },
    ],
    ['endpoints?endpointName', 'E', { type: 'http', isActive: true, method: 'GET' }],
    ['sequences?sequenceName', 'S', { tracing: 'enabled', mediators: ['LogMediator', 'PropertyMediator'] }],
    [
      'inbound-endpoints?inboundEndpointName',
      'I',
      { status: 'inactive', parameters: [{ name: 'inbound.http.port', value: '1' }] },
    ],
    ['tasks?taskName', 'T', { triggerType: 'simple', triggerInterval: '60000', properties: { injectTo: 'sequence' } }],
    ['local-entries?name', 'db.password', { type: 'Inline Text' }],
    ['message-stores?name', 'M', { type: 'in-memory-message-store', size: 0, file: '8.xml' }],
    ['message-processors?name', 'MP', { status: 'inactive', messageStore: 'M', parameters: { sequence: 'S' } }],
    [
      'templates?type=sequence&name',
      'Tp',
      { Parameters: [{ name: 'a' }], configuration: expect.stringContaining('<log') },
    ],
    ['connectors?connectorName', 'file', { status: 'enabled' }],
    ['data-sources?name', 'D', { type: 'RDBMS', userName: 'me' }],
  ];
  for (const [route, name, detail] of expected) {
    const listRoute = route.replace(/\w+$/, '');
    expect((await admin.get(`${listRoute}searchKey=${name.toLowerCase()}`)).list, route).toContainEqual(
      expect.objectContaining({ name }),
    );
    expect(await admin.get(`${listRoute}searchKey=zzz`)).toEqual({ count: 0, list: [] });
    const one = await admin.call('GET', `${route}=${name}`);
    expect(one.json).toMatchObject({ name, ...detail });
    expect(one.body).not.toContain('hunter2');
    expect(await admin.call('GET', `${route}=zzz`)).toMatchObject({ status: 404, json: { Error: expect.any(String) } });
  }
  expect(await admin.get('templates')).toMatchObject({
    sequenceTemplateList: [{ name: 'Tp' }],
    endpointTemplateList: [],
  });
  expect(await admin.get('server')).toMatchObject({ productName: 'Myelin' });
});

test('a task is triggered, its message is seen in the store, and a processor takes it once started', async () => {
  const { admin } = await startManaged({ artifacts: EVERY_KIND });
  const trigger = () => admin.call('POST', 'tasks', { name: 'T', status: 'trigger' });
  expect((await trigger()).json).toEqual({ Message: 'T : is triggered' });
  await trigger();
  const [first, second] = (await admin.get('message-stores/M/messages')).list;
  expect((await admin.get(`message-stores/M/messages/${first.id}`)).body).toContain('<m');
  expect((await admin.call('POST', `message-stores/M/messages/${first.id}/retry`)).status).toBe(409);
  expect((await admin.call('POST', `message-stores/M/messages/${first.id}/retry?to=M`)).status).toBe(200);
  expect((await admin.call('DELETE', `message-stores/M/messages/${second.id}`)).status).toBe(200);
  expect((await admin.call('DELETE', `message-stores/M/messages/${second.id}`)).status).toBe(404);
  expect((await admin.get('message-stores?name=M')).size).toBe(1);
  expect((await admin.call('POST', 'message-processors', { name: 'MP', status: 'active' })).json.Message).toBe(
    'MP : is activated',
  );
  await eventually(async () => expect((await admin.get('message-stores?name=M')).size).toBe(0));
});

test('a stopped proxy or endpoint stays stopped until it is started or edited', async () => {
  const backend = await startBackend();
  const forwarding = proxy('<call><endpoint key="E"/></call><respond/>');
  const { admin, request, deploy } = await startManaged({
    artifacts: [forwarding, `<endpoint name="E"><address uri="${backend.url}"/></endpoint>`],
  });
  const set = async (path: string, name: string, status: string) =>
    (await admin.call('POST', path, { name, status })).json;
  const status = async () => (await request('/services/P')).status;
  expect(await set('endpoints', 'E', 'inactive')).toEqual({ Message: 'E is switched Off' });
  expect([await status(), (await admin.get('endpoints')).list[0].isActive]).toEqual([502, false]);
  await set('endpoints', 'E', 'active');
  expect(await status()).toBe(200);

  expect(await set('proxy-services', 'P', 'inactive')).toEqual({ Message: 'Proxy service P stopped successfully' });
  await deploy('other', api('<respond/>'));
  expect(await status()).toBe(503);
  await deploy('0', forwarding.replace('<respond/>', '<log/><respond/>'));
  expect(await status()).toBe(200);
  await deploy('0', forwarding);
  expect(await status()).toBe(200);
  expect(await set('proxy-services', 'P', 'asleep')).toEqual({ Error: 'Provided state is not valid' });
});

test('the addresses that are listed are those that answer', async () => {
  const { admin, url } = await startManaged({
    artifacts: [proxy('<respond/>'), api('<respond/>')],
    server: 'service_path = "soap"\nhostname = "127.0.0.1"',
  });
  expect((await admin.get('proxy-services?proxyServiceName=P')).eprs).toEqual([`${url}/soap/P`]);
  expect((await admin.get('apis')).list[0].url).toBe(`${url}/test`);
  expect((await admin.get('/console/api/overview')).artifacts.map(({ address }) => address)).toEqual([
    '/test',
    '/soap/P',
  ]);
});

test('an inbound endpoint whose port is taken is not reported as started', async () => {
  const { port } = await startBackend();
  const { admin } = await startManaged({
    artifacts: EVERY_KIND.map((xml) => xml.replace('http.port">1<', `http.port">${port}<`)),
    admin: 'metrics = true',
  });
  const set = (status: string) => admin.call('POST', 'inbound-endpoints', { name: 'I', status });
  const seen = async () => [
    (await admin.get('inbound-endpoints?inboundEndpointName=I')).startFailure,
    (await admin.get('/console/api/overview')).artifacts.find(({ name }) => name === 'I').state,
    (await scrape(admin.url))['myelin_start_failing{artifact_type="inboundEndpoint",artifact_name="I"}'],
  ];
  const inUse = expect.stringContaining('in use');
  expect(await set('active')).toMatchObject({ status: 500, json: { Error: inUse } });
  expect(await seen()).toEqual([inUse, 'not started', 1]);
  await set('inactive');
  expect(await seen()).toEqual([undefined, 'stopped', 0]);
});

test('bad bodies get a reason', async () => {
  const { admin } = await startManaged({ artifacts: [api('<respond/>')], admin: 'upload_bytes = 100' });
  for (const body of ['{', '[]', '{"name":1}', '{"name":"test"}', '{"name":"test","trace":"maybe"}'])
    expect(await admin.call('POST', 'apis', body)).toMatchObject({ status: 400, json: { Error: expect.any(String) } });
  expect((await admin.call('POST', 'artifacts', `<a>${'x'.repeat(200)}</a>`)).status).toBe(413);
  expect(await admin.call('PUT', 'apis')).toMatchObject({ status: 405, headers: { allow: 'GET, POST' } });
});

function uploadTo(admin: Management, fileName: string, car: Buffer) {
  const head = `--b\r\nContent-Disposition: form-data; name="file"; filename="${fileName}"\r\n\r\n`;
  const form = Buffer.concat([Buffer.from(head), car, Buffer.from('\r\n--b--\r\n')]);
  return admin.call('POST', 'applications', form, { type: 'multipart/form-data; boundary=b' });
}

test('a faulty application is refused in place of a good one, which a good one replaces', async () => {
  const { admin, home, request: call } = await startManaged();
  const good = await applicationOf('Shop', api(answering("'v1'")));
  await uploadTo(admin, 'Shop.car', good);
  for (const [car, code, file] of [
    [await applicationOf('Shop', api('<respnd/>')), 'unknown-element', 'repository/Shop.car!/a_1.0/a.xml'],
    [good.subarray(0, -30), 'unreadable', 'repository/Shop.car'],
  ] as const) {
    const answer = await uploadTo(admin, 'Shop.car', car);
    expect(answer).toMatchObject({ status: 400, json: { isDeployed: false, problems: [{ code, file }] } });
  }
  expect(readFileSync(join(home, 'repository/Shop.car'))).toEqual(good);
  expect(readdirSync(join(home, 'data/unpacked'))).toHaveLength(1);
  expect([(await call('/test')).body, (await request(admin.url, '/healthz')).status]).toEqual(['v1', 200]);
  expect((await uploadTo(admin, 'Shop.car', await applicationOf('Shop', api(answering("'v2'"))))).status).toBe(200);
  expect((await call('/test')).body).toBe('v2');
});

test('an application is uploaded, listed and removed, and a faulty one fails the readiness check', async () => {
  const { admin, request: call } = await startManaged();
  const upload = async (fileName: string, artifact: string) =>
    uploadTo(admin, fileName, await applicationOf('Shop', artifact));
  for (const name of ['../Shop.car', 'Shop.xml', '.car'])
    expect((await upload(name, api('<respond/>'))).status).toBe(400);
  expect((await upload('Shop_1.0.car', api(answering("'v1'")))).json).toMatchObject({
    Message: 'Successfully added Carbon Application Shop_1.0.car',
    isDeployed: true,
  });
  expect((await call('/test')).body).toBe('v1');
  expect(await admin.get('applications?carbonAppName=Shop')).toEqual({
    name: 'Shop',
    version: '1.0',
    artifacts: [{ name: 'test', type: 'api' }],
  });
  expect((await admin.call('DELETE', 'artifacts?name=test')).status).toBe(409);

  await admin.call('DELETE', 'applications/Shop_1.0');
  expect((await upload('Shop_1.0.car', api('<respnd/>'))).json).toMatchObject({
    isDeployed: false,
    problems: [{ code: 'unknown-element' }],
  });
  expect(await admin.get('applications')).toMatchObject({ activeCount: 0, faultyCount: 1 });
  const inner = 'repository/Shop_1.0.car!/a_1.0/a.xml';
  expect(await admin.get('/console/api/files')).toMatchObject([
    { path: 'repository/Shop_1.0.car', errors: 1 },
    { path: inner, errors: 1 },
  ]);
  expect(await admin.get(`/console/api/packed?file=${inner}`)).toMatchObject({
    content: withNamespace(api('<respnd/>')),
    problems: [{ file: inner, code: 'unknown-element' }],
  });
  const health = await request(admin.url, '/healthz');
  expect([health.status, JSON.parse(health.body)['Faulty CAPPs']]).toEqual([500, ['Shop_1.0.car']]);

  expect((await admin.call('DELETE', 'applications/Shop_1.0')).status).toBe(200);
  expect((await admin.call('DELETE', 'applications/Shop_1.0')).status).toBe(404);
  expect([(await call('/test')).status, (await request(admin.url, '/healthz')).status]).toEqual([404, 200]);
});

test('the registry is read and written, and mediation sees it at once', async () => {
  const { admin, request } = await startManaged({
    artifacts: [
      api(answering("get-property('registry', 'conf:a/b.txt')", "get-property('registry', 'conf:a/b.txt@unit')")),
    ],
  });
  const at = (part: string, path = 'registry/config/a/b.txt') => `registry-resources${part}?path=${path}`;
  expect((await admin.call('POST', at('/content'), 'one', { type: 'text/plain' })).status).toBe(200);
  await admin.call('POST', at('/properties'), [{ name: 'unit', value: 'kg' }]);
  expect((await request('/test')).body).toBe('one|kg');
  await admin.call('PUT', at('/content'), 'two', { type: 'text/plain' });
  expect([(await request('/test')).body, (await admin.call('GET', at('/content'))).body]).toEqual(['two|kg', 'two']);
  expect((await admin.get(at('', 'registry/config/a'))).list).toEqual([
    { name: 'b.txt', mediaType: 'text/plain', properties: [{ name: 'unit', value: 'kg' }] },
  ]);
  for (const path of ['registry/../conf', 'conf/deployment.toml', 'registry/config/../../conf/deployment.toml'])
    for (const part of ['', '/content']) expect((await admin.call('GET', at(part, path))).status).toBe(400);
  await admin.call('DELETE', at('/content'));
  expect((await admin.call('GET', at('/metadata'))).status).toBe(404);
});

test('log files are listed and read, and no other file is', async () => {
  const { admin } = await startManaged({ files: { 'logs/myelin.log': 'a line' } });
  expect((await admin.get('logs')).list).toEqual([{ FileName: 'myelin.log', Size: '6 B' }]);
  expect((await admin.call('GET', 'logs?file=myelin.log')).body).toBe('a line');
  expect((await admin.call('GET', 'logs?file=../data/admin-password')).status).toBe(404);
});

test('the correlation log times flows and sends while it is on', async () => {
  const { admin, request, log } = await startManaged({
    artifacts: [api(`<call>${address(`${DEAD_URL}/a?key=1`)}</call>`)],
  });
  await admin.call('PUT', 'configs', { configName: 'correlation', configs: { enabled: true } });
  await request('/test');
  await admin.call('PUT', 'configs', { configName: 'correlation', configs: { enabled: false } });
  await request('/test');
  expect(log.filter(({ category }) => category === 'correlation').map(({ text }) => text.split(' took')[0])).toEqual([
    `The send to ${DEAD_URL}/a`,
    'The api "test"',
  ]);
});
