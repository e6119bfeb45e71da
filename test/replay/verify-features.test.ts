import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Aedes } from 'aedes';
import { expect, onTestFinished, test } from 'vitest';
import { echo, startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, allSame, callTo, edit, snapshot, storedIn, verifyHere } from '../support/captures.ts';
import { soapEnvelope } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { rawExchange } from '../support/raw-socket.ts';
import { startServer } from '../support/server.ts';
import { DURABLE, endpointAt, FORWARDER, post, processor, store, storing } from '../support/stores.ts';
import { call, ONE_WAY, parameters, portOf, proxy } from '../support/transports.ts';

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

test('TCP is verified on a port of its own, on the shared port and as a back end', async () => {
  const own = parameters({ port: 0, contentType: 'text/plain', recordDelimiter: '|' }, 'transport.tcp.');
  const toml = '[transport.tcp]\nlistener.enable = true\nsender.enable = true';
  const far = await startServer({ toml, artifacts: [proxy('Far', 'tcp', answering("'far'"), own)] });
  const farAddress = `tcp://127.0.0.1:${portOf(far, 'tcp')}?contentType=text/plain&delimiter=|`;
  const artifacts = (word: string) => [
    proxy('Named', 'tcp', answering(`'${word}'`)),
    proxy('Unnamed', '', answering(`'${word}'`, "get-property('To')")),
    proxy('Own', 'tcp', `${call(farAddress)}${answering(`'${word}'`, '$body/*')}`, own),
  ];
  const near = await startServer({
    toml: `${toml}\nlistener.port = 0\n${ALL_TRANSACTIONS}`,
    artifacts: artifacts('a'),
  });
  const [shared, single] = near.log.flatMap(({ text }) => /^Listening on tcp:.*:(\d+)$/.exec(text)?.[1] ?? []);
  for (const name of ['Named', 'Unnamed']) {
    const to = `<To xmlns="http://www.w3.org/2005/08/addressing">/services/${name}</To>`;
    expect(await rawExchange(Number(shared), soapEnvelope('<q/>', to))).toMatch(/^a/);
  }
  expect(await rawExchange(Number(single), 'x|')).toBe('a|far|');
  await Promise.all([near.server.stop(), far.server.stop()]);
  expect(await verifyHere(near.home)).toEqual(allSame(3));

  for (const [index, artifact] of artifacts('b').entries()) edit(near.home, index, artifact);
  expect((await verifyHere(near.home)).changes).toEqual([
    'changed body: a > b',
    'changed body: a|/services/Unnamed > b|/services/Unnamed',
    'changed body: a|far > b|far',
  ]);
  edit(near.home, 1, proxy('Unnamed', 'http', answering("'a'", "get-property('To')")));
  expect(await verifyHere(near.home, { service: ['Unnamed'] })).toMatchObject({ different: 1 });
});

test("a broker's message is verified by what it sends and by whether it is acknowledged", async () => {
  const broker = await Aedes.createBroker();
  const listener = createServer((socket) => void broker.handle(socket));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => broker.close(() => listener.close()));
  const seen: string[] = [];
  broker.on('publish', ({ topic, payload }, client) => client && seen.push(`${topic} ${payload}`));
  const at = { 'mqtt.server.host.name': '127.0.0.1', 'mqtt.server.port': (listener.address() as AddressInfo).port };
  const bridge = (topic: string, first = '') =>
    proxy(
      'Bridge',
      'mqtt',
      `${first}${ONE_WAY}${call(`mqtt:/out?${new URLSearchParams({ ...at, 'mqtt.topic.name': topic })}`)}`,
      parameters({ ...at, 'mqtt.topic.name': 'in', 'mqtt.content.type': 'application/json' }),
    );
  const toml = `[transport.mqtt]\nlistener.enable = true\nsender.enable = true\n${ALL_TRANSACTIONS}`;
  const subscribed = once(broker, 'subscribe');
  const { home, server } = await startServer({ artifacts: [bridge('out')], toml });
  await subscribed;
  broker.publish({ cmd: 'publish', topic: 'in', payload: '{"n":1}', qos: 1, dup: false, retain: false }, () => {});
  await eventually(() => expect(storedIn(home)).toHaveLength(1));
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));

  edit(home, 0, bridge('other', '<property name="SET_ROLLBACK_ONLY" value="true" scope="axis2"/>'));
  expect((await verifyHere(home)).changes).toEqual([
    'changed query mqtt.topic.name: out > other',
    'changed reason: done > rollback',
  ]);
  expect(seen).toEqual(['out {"n":1}']);
});
