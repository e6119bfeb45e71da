import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parseXml } from '../../src/xml/reader.ts';
import { DEAD_URL, echo, startBackend } from '../support/backend.ts';
import {
  ALL_TRANSACTIONS,
  allSame,
  callTo,
  edit,
  header,
  snapshot,
  storedIn,
  verify,
  verifyHere,
} from '../support/captures.ts';
import { soapRequest } from '../support/client.ts';
import { eventually, myelin } from '../support/daemon.ts';
import { FixPeer, fixVenue, order } from '../support/fix-peer.ts';
import { DESK, endpoint, fixProxy } from '../support/fix-proxy.ts';
import { api, temporaryFolder, writeFile } from '../support/home.ts';
import { startServer } from '../support/server.ts';

const json = (format: string, ...expressions: string[]) =>
  `<payloadFactory media-type="json"><format>${format}</format><args>${expressions
    .map(
      (expression) => `<arg evaluator="${expression.startsWith('$.') ? 'json' : 'xml'}" expression="${expression}"/>`,
    )
    .join('')}</args></payloadFactory>`;

test('unchanged artifacts give no difference, whatever they read of time, ids and earlier messages', async () => {
  const [a, b] = [await startBackend(), await startBackend()];
  const address = (url: string) => `<endpoint><address uri="${url}"/></endpoint>`;
  const stamps = header('X-Time', "get-property('SYSTEM_TIME')") + header('X-Id', "get-property('MessageID')");
  const count = `<property name="conf:/count" scope="registry" expression="concat(get-property('registry', 'conf:/count'), 'x')"/>`;
  const artifacts = [
    api(
      `${stamps}<utility.randomUUID/>${header('X-Uuid', '$ctx:uuid')}${callTo(a.url)}${stamps}<respond/>`,
      '',
      'clock',
    ),
    api(
      `<call><endpoint><loadbalance>${address(a.url)}${address(b.url)}</loadbalance></endpoint></call><respond/>`,
      '',
      'turns',
    ),
    api(
      `<call><endpoint><failover>${address(DEAD_URL)}${address(b.url)}</failover></endpoint></call><respond/>`,
      '',
      'failover',
    ),
    api(`${callTo(DEAD_URL)}<respond/>`, '', 'dead'),
    api(`<property name="OUT_ONLY" value="true"/><send>${address(a.url)}</send>`, '', 'oneway'),
    api(`${count}${header('X-Count', "get-property('registry', 'conf:/count')")}<respond/>`, '', 'count'),
    api(
      `<cache timeout="600" collector="false"><protocol type="HTTP"><methods>*</methods></protocol></cache>${callTo(a.url)}<cache collector="true"/><respond/>`,
      '',
      'cache',
    ),
    api(`${json('{"n":"$1"}', '$.n')}<respond/>`, '', 'parse'),
    `<proxy name="Soap" transports="http"><target>${address(a.url)}<outSequence><send/></outSequence></target></proxy>`,
  ];
  const { home, request, server } = await startServer({ artifacts, toml: ALL_TRANSACTIONS });
  const paths = ['clock', 'turns', 'failover', 'dead', 'oneway', 'count', 'cache', 'parse'];
  for (let i = 0; i < 3; i++) await Promise.all(paths.map((path) => request(`/${path}/x?i=1`, { body: '{"n":1}' })));
  await request('/parse', { body: '{"n":' });
  await request('/clock', { method: 'HEAD' });
  await request('/clock', { body: gzipSync('{"n":2}'), headers: { 'Content-Encoding': 'gzip' } });
  await request('/turns', {
    body: Buffer.alloc(600_000, 'z'),
    type: 'text/plain',
    headers: { 'Transfer-Encoding': 'chunked' },
  });
  await request('/services/Soap', soapRequest('<ping/>'));
  await server.stop();
  const [before, seen] = [snapshot(home), a.requests.length + b.requests.length];

  expect(await verifyHere(home)).toEqual(allSame(29));
  expect(snapshot(home)).toEqual(before);
  expect(a.requests.length + b.requests.length).toBe(seen);

  // Reading the clock once more shifts nothing else.
  const log = `<log level="custom"><property name="t" expression="get-property('SYSTEM_TIME')"/></log>`;
  edit(home, 0, artifacts[0].replace('<inSequence>', `$&${log}`));
  expect(await verifyHere(home, { service: ['clock'] })).toEqual(allSame(5));
});

test('it reports changed, missing, extra and re-routed calls, in every format', async () => {
  const { url } = await startBackend();
  const flows = (edited: boolean) => ({
    body: `${json(edited ? '{"n":$1,"tags":["new","a"]}' : '{"n":$1,"tags":["a"],"old":"&lt;script>"}', '$.n')}${callTo(`${url}/a`)}`,
    missing: callTo(`${url}/a`) + (edited ? '' : callTo(`${url}/b`)),
    extra: `${edited ? `<property name="OUT_ONLY" value="true"/>${callTo(`${url}/audit`)}<property name="OUT_ONLY" action="remove"/>` : ''}${callTo(`${url}/a`)}`,
    moved: callTo(`${url}/${edited ? 'v2' : 'v1'}`),
    status: `${callTo(url)}${edited ? '<property name="HTTP_SC" value="201" scope="axis2"/><property name="X-New" value="1" scope="transport"/>' : ''}`,
    slow: callTo(url),
  });
  const artifacts = (edited: boolean) =>
    Object.entries(flows(edited)).map(([name, flow]) => api(`${flow}<respond/>`, '', name));
  const { home, request, server } = await startServer({ artifacts: artifacts(false), toml: ALL_TRANSACTIONS });
  for (const name of Object.keys(flows(false))) await request(`/${name}/17`, { body: '{"n":1}' });
  await server.stop();
  for (const [index, artifact] of artifacts(true).entries()) edit(home, index, artifact);

  const [junit, html] = [join(temporaryFolder(), 'j.xml'), join(temporaryFolder(), 'r.html')];
  const result = await verify(home, '--junit', junit, '--html', html);
  expect(result).toMatchObject({ status: 1, same: 1, different: 5 });
  expect(result.changes).toEqual([
    'added $.tags[0]:  > "new"',
    'removed $.old: "<script>" > ',
    `missing-call call: POST ${url}/b > `,
    `extra-call call:  > POST ${url}/audit/17`,
    `rerouted-call call: POST ${url}/v1/17 > POST ${url}/v2/17`,
    'changed status: 200 > 201',
    'added header X-New:  > 1',
  ]);
  const { root } = parseXml(readFileSync(junit));
  expect([root.attribute('tests'), root.attribute('failures')]).toEqual(['6', '5']);
  expect(readFileSync(html, 'utf8')).toContain('&lt;script&gt;');
  expect(readFileSync(html, 'utf8')).not.toMatch(/<script|src=|href="[^#]/);

  const text = await myelin(['verify', '--home', home, '--ignore', '$.tags', '--ignore', '$.old', '--ignore', 'x-new']);
  expect(text.stdout).toContain('status  POST /status/{id}: 1 of 1 differ\n  1× client: status: 200 → 201\n');
  expect(text.stdout).toContain('6 transactions: 2 same, 4 different.');
});

test('masked values are in no file and give no difference, wherever mediation takes them', async () => {
  const { url } = await startBackend((received, response) => {
    response.setHeader('Set-Cookie', 'session=cookie-secret-0123; Path=/');
    echo(received, response);
  });
  const copies =
    header('X-Token', "substring-after($trp:Authorization, ' ')") +
    header('X-Derived', 'base64Encode($trp:Authorization)') +
    json('{"card":$1,"code":"$2","key":"$3"}', '$.card.number', '$.card.cvv', '$url:key');
  const gate = `<filter source="$trp:Authorization" regex="Bearer t.*"><then>${callTo(url)}</then><else><property name="HTTP_SC" value="401" scope="axis2"/></else></filter>`;
  const artifacts = [
    api(`${copies}${callTo(url)}<respond/>`, '', 'copies'),
    api(`${gate}<respond/>`, '', 'gate'),
    api(
      `<cache timeout="600" collector="false"><protocol type="HTTP"><methods>*</methods></protocol></cache>${callTo(url)}<cache collector="true"/><respond/>`,
      '',
      'cache',
    ),
  ];
  const toml = `${ALL_TRANSACTIONS}\nredact = ["$.card", "?key", "//pin"]`;
  const { home, request, server } = await startServer({ artifacts, toml });
  const headers = { Authorization: 'Bearer token-secret' };
  await request('/copies?key=query-secret', { headers, body: '{"card":{"number":4111111111111111,"cvv":"123"}}' });
  await request('/gate', { headers, body: '<a xmlns="urn:a"><pin>xml-secret</pin></a>' });
  for (let i = 0; i < 2; i++) await request('/cache', { body: '{"card":"9z9z"}' });
  await server.stop();

  const folder = join(home, 'data/captures');
  expect(readFileSync(join(folder, readdirSync(folder)[0]), 'latin1')).not.toMatch(/-secret|4111111111111111|9z9z/);
  const plain = await verify(home);
  expect(plain).toMatchObject({ status: 0, same: 3, skipped: 1, changes: [] });
  expect(plain.stderr).toContain('goes by a masked value');
  expect(await verify(home, '--header', 'Authorization: Bearer token-secret')).toMatchObject({ same: 4, skipped: 0 });

  edit(home, 0, artifacts[0].replace('"code"', '"cvv"'));
  expect((await verifyHere(home)).changes).toEqual(['removed $.code: "123" > ', 'added $.cvv:  > "999999999"']);
});

test('files, connectors and extensions are verified, and nothing outside is touched', async () => {
  const backend = await startBackend();
  const work = temporaryFolder();
  const journal = `import { appendFileSync } from 'node:fs';
    export default class { static className = 'Journal'; mediate() { appendFileSync(${JSON.stringify(join(work, 'journal'))}, 'x'); } }`;
  const caller = `export default class { static className = 'Caller'; async mediate() { await (await fetch('${backend.url}')).text(); } }`;
  const mover = (name: string) => `<proxy name="Files" transports="vfs">
    <parameter name="transport.vfs.FileURI">file://${work}/in</parameter>
    <parameter name="transport.vfs.ContentType">application/xml</parameter>
    <parameter name="transport.PollInterval">20ms</parameter>
    <target><inSequence><class name="Journal"/><property name="OUT_ONLY" value="true"/>
      <send><endpoint><address uri="vfs:file://${work}/${name}.xml"/></endpoint></send>
    </inSequence></target></proxy>`;
  writeFile(work, 'in/order.xml', '<order id="1"/>');
  const { home, request, server } = await startServer({
    artifacts: [mover('out'), api('<class name="Caller"/><respond/>')],
    files: { 'lib/journal.js': journal, 'lib/caller.js': caller },
    toml: ALL_TRANSACTIONS,
  });
  await request('/test');
  await eventually(() => expect(storedIn(home)).toHaveLength(2));
  await server.stop();
  for (const name of ['out.xml', 'journal']) rmSync(join(work, name));
  writeFile(work, 'in/next.xml', '<order id="2"/>');

  const unchanged = await verify(home);
  expect(unchanged).toMatchObject({ status: 0, same: 1, skipped: 1 });
  expect(unchanged.stderr).toContain('an extension tried to open a connection');
  edit(home, 0, mover('elsewhere'));
  expect((await verify(home)).changes).toEqual([
    `rerouted-call call: SEND vfs:file://${work}/out.xml > SEND vfs:file://${work}/elsewhere.xml`,
  ]);
  expect(readdirSync(work)).toEqual(['in']);
  expect(existsSync(join(work, 'in/next.xml'))).toBe(true);
  expect(backend.requests).toHaveLength(1);
});

test('a body that was not kept is verified when it passes through, and skipped when it is read', async () => {
  const { url } = await startBackend();
  const artifacts = [
    api(`${callTo(url)}<respond/>`, '', 'pass'),
    api(`${json('{"n":$1}', '$.n')}<respond/>`, '', 'read'),
  ];
  const { home, request, server } = await startServer({ artifacts, toml: `${ALL_TRANSACTIONS}\nbody_bytes = 1000` });
  for (const path of ['/pass', '/read'])
    await request(path, { body: JSON.stringify({ n: 1, pad: 'x'.repeat(400_000) }) });
  await server.stop();
  expect(await verify(home)).toMatchObject({ status: 0, same: 1, different: 0, skipped: 1 });
  expect(await verify(home, '--service', 'read')).toMatchObject({ status: 2, same: 0 });
  expect(await verify(home, '--service', 'none')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no transaction'),
  });
  edit(home, 0, '<api name="pass"><broken');
  expect(await verify(home)).toMatchObject({ status: 1, different: 1, stderr: expect.stringContaining('0.xml:1:') });
});

test('a FIX order is verified through its XML form', async () => {
  const venue = await fixVenue();
  const options = await fixProxy({ target: `<inSequence><log/></inSequence>${endpoint(venue.address)}` });
  const { home, server } = await startServer({ ...options, toml: `${options.toml}\n${ALL_TRANSACTIONS}` });
  (await FixPeer.logOn(options.port, DESK)).send('D', order('a'));
  await (await venue.accept()).next('D');
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));
  const rename = `<enrich><source type="inline">b</source><target xpath="//field[@id='11']/text()"/></enrich>`;
  edit(home, 0, options.artifacts[0].replace('<log/>', rename));
  expect((await verifyHere(home)).changes).toEqual([expect.stringMatching(/^changed .*\/field\[1\]: a > b$/)]);
});

test('a proxy that is called locally is a transaction of its own', async () => {
  const inner = (n: number) =>
    `<proxy name="Inner" transports="http"><target><inSequence>${json(`{"n":${n}}`)}<respond/></inSequence></target></proxy>`;
  const outer = api('<call><endpoint><address uri="local://services/Inner"/></endpoint></call><respond/>');
  const { home, request, server } = await startServer({ artifacts: [inner(1), outer], toml: ALL_TRANSACTIONS });
  await request('/test', { body: '{}' });
  await server.stop();
  edit(home, 0, inner(2));
  expect(await verifyHere(home)).toMatchObject({ same: 1, different: 1, changes: ['changed $.n: 1 > 2'] });
});
