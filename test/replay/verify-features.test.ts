import { expect, test } from 'vitest';
import { echo, startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, allSame, callTo, edit, snapshot, storedIn, verifyHere } from '../support/captures.ts';
import { soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { api } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { DURABLE, endpointAt, FORWARDER, post, processor, store, storing } from '../support/stores.ts';
import { proxy } from '../support/transports.ts';

test('a message store is not written to, and its processor does not run', async () => {
  const backend = await startBackend();
  const tier = (name: string) => `<property name="X-Tier" value="${name}" scope="transport"/>`;
  const stores = [store('S', DURABLE), store('T', DURABLE), endpointAt(backend.url)];
  const server = await startServer({ artifacts: [storing(tier('gold')), ...stores], toml: ALL_TRANSACTIONS });
  const { home } = server;
  expect(await post(server, 1, 2)).toEqual([202, 202]);
  await server.server.stop();
  edit(home, 'processor', processor(FORWARDER));
  const before = snapshot(home);
  expect(await verifyHere(home)).toEqual(allSame(2));
  expect(snapshot(home)).toEqual(before);
  expect(backend.requests).toEqual([]);

  const enrich = '<enrich><source type="inline">7</source><target xpath="json-eval($.n)"/></enrich>';
  edit(home, 0, storing(tier('silver') + enrich, 'T'));
  expect((await verifyHere(home, { id: [storedIn(home)[0].id] })).changes).toEqual([
    'rerouted-call call: write store:S > write store:T',
    'changed header X-Tier: gold > silver',
    'changed $.n: 1 > 7',
  ]);
});

test('an OAuth endpoint fetches no token, and repeats its retry and its failure', async () => {
  let issued = 0;
  const issuer = await startBackend(({ url }, response) =>
    url === '/good'
      ? response.end(JSON.stringify({ access_token: `token-${++issued}` }))
      : response.writeHead(400).end(),
  );
  const backend = await startBackend((received, response) =>
    received.headers.authorization === 'Bearer token-1' ? response.writeHead(401).end() : echo(received, response),
  );
  const oauth = (path: string) => `<authentication><oauth><clientCredentials><clientId>id</clientId>
    <clientSecret>secret</clientSecret><tokenUrl>${issuer.url}${path}</tokenUrl></clientCredentials></oauth></authentication>`;
  const artifacts = ['good', 'bad'].map((name) => api(`${callTo(backend.url, oauth(`/${name}`))}<respond/>`, '', name));
  const { home, request, server } = await startServer({ artifacts, toml: ALL_TRANSACTIONS });
  const statuses = [];
  for (const path of ['/good', '/good', '/bad']) statuses.push((await request(path, { body: '{}' })).status);
  await server.stop();
  expect(statuses).toEqual([200, 200, 502]);
  expect(await verifyHere(home)).toEqual(allSame(3));
  expect([issuer.requests.length, backend.requests.length]).toEqual([3, 3]);

  edit(home, 0, api(`${callTo(backend.url)}<respond/>`, '', 'good'));
  edit(home, 1, api(`${callTo(backend.url)}<respond/>`, '', 'bad'));
  const { changes } = await verifyHere(home, { id: [storedIn(home)[1].id] });
  expect(changes).toEqual(['removed header Authorization: Bearer REDACTED > ']);
});

test('an endpoint whose WSDL is remote is verified without fetching it', async () => {
  const backend = await startBackend();
  const port = (name: string) => `<port name="${name}"><s:address location="${backend.url}/${name}"/></port>`;
  const wsdl = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:s="http://schemas.xmlsoap.org/wsdl/soap/">
    <service name="S">${port('a')}${port('b')}</service></definitions>`;
  const publisher = await startBackend((_, response) => response.end(wsdl));
  const relay = (name: string, first = '', path = '/v1') =>
    proxy(
      'P',
      'http',
      `${first}<call><endpoint><wsdl uri="${publisher.url}${path}" service="S" port="${name}"/></endpoint></call><respond/>`,
    );
  const { home, request, server } = await startServer({ artifacts: [relay('a')], toml: ALL_TRANSACTIONS });
  expect((await request('/services/P', soapRequest('<q/>'))).status).toBe(200);
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));

  edit(home, 0, relay('a', '<property name="X-New" value="1" scope="transport"/>'));
  expect((await verifyHere(home)).changes).toEqual(['added header X-New:  > 1']);
  for (const moved of [relay('b'), relay('a', '', '/v2')]) {
    edit(home, 0, moved);
    expect((await verifyHere(home)).changes[0]).toMatch(/^rerouted-call call: POST \S+\/a > POST \S+\/v\d\/S\/[ab]$/);
  }
  expect([publisher.requests.length, backend.requests.length]).toEqual([1, 1]);
});

test('an answer that came after the time limit of an aggregate or a scatter-gather is left out again', async () => {
  const late = new Map();
  const { url } = await startBackend((received, response) =>
    received.url === '/late'
      ? late.set(JSON.parse(received.body).n, () => echo(received, response))
      : echo(received, response),
  );
  const ask = (path: string) => `<sequence>${callTo(`${url}/${path}`)}</sequence>`;
  const gather = (timeout: number) =>
    api(
      `<scatter-gather result-content-type="JSON" target="Body"><aggregation expression="json-eval($.n)" timeout="${timeout}"/>
      ${ask('early')}${ask('late')}</scatter-gather><respond/>`,
      '',
      'gather',
    );
  const target = (path: string) => `<target>${ask(path)}</target>`;
  const aggregate = (timeout: number) =>
    api(
      `<clone>${target('early')}${target('late')}</clone><aggregate><completeCondition timeout="${timeout}"/>
      <onComplete expression="json-eval($.n)"><respond/></onComplete></aggregate>`,
      '',
      'aggregate',
    );
  const { home, request, server } = await startServer({
    artifacts: [gather(800), aggregate(1)],
    toml: ALL_TRANSACTIONS,
  });
  const answered = ['gather', 'aggregate'].map(async (name) => {
    const { body } = await request(`/${name}`, { body: JSON.stringify({ n: name }) });
    (await eventually(() => late.get(name) ?? expect.fail()))();
    return JSON.parse(body);
  });
  const [gathered, aggregated] = await Promise.all(answered);
  // On a busy machine, even the early answer may miss the limit of the scatter-gather.
  expect([gathered.length < 2, aggregated]).toEqual([true, ['aggregate']]);
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(2));

  edit(home, 0, gather(60_000));
  edit(home, 1, aggregate(60));
  expect((await verifyHere(home)).changes).toEqual(
    expect.arrayContaining(['added $[1]:  > "gather"', 'added $[1]:  > "aggregate"']),
  );
});
