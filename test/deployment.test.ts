import { readFileSync, renameSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { placeOf } from '../src/engine/spec/places.ts';
import { encodeText } from '../src/platform/charset.ts';
import { Inspector } from '../src/server/inspection.ts';
import { DEAD_URL, echo, startBackend } from './support/backend.ts';
import { eventually } from './support/daemon.ts';
import { address, answering, api, SYNAPSE, temporaryFolder, withNamespace, writeFile } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const saying = (text: string, name = 'test') => api(answering(`'${text}'`), '', name);

test('files that are added, changed and removed apply while the server runs', async () => {
  const { request, home } = await startServer({ server: 'hot_deployment = true' });
  const answers = (body: string) => eventually(async () => expect((await request('/test')).body).toBe(body));
  const file = writeFile(home, 'repository/new/folder/a.xml', withNamespace(saying('one')));
  await answers('one');
  writeFile(home, 'repository/new/folder/a.xml', withNamespace(saying('two')));
  await answers('two');
  rmSync(file);
  await eventually(async () => expect((await request('/test')).status).toBe(404));
});

test('rewriting an artifact 100 times under load fails no request', async () => {
  const backend = await startBackend();
  const version = (n: number) => api(`<call>${address(backend.url)}</call>${answering(`'v${n}'`)}`);
  const server = await startServer({ server: 'hot_deployment = true', artifacts: [version(0)] });
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const seen = new Set<string>();
  const client = async () => {
    while (!seen.has('v100')) {
      const { status, body } = await server.request('/test', { agent, body: '{}' });
      expect(status).toBe(200);
      seen.add(body);
    }
  };
  const rewrite = async () => {
    for (let n = 1; n <= 100; n++) {
      // A save passes through a truncated file.
      await server.deploy('0', version(n).slice(0, 60));
      await server.deploy('0', version(n));
      await vi.waitUntil(() => seen.has(`v${n}`), { interval: 1, timeout: 30_000 });
    }
  };
  await Promise.all([rewrite(), ...Array.from({ length: 10 }, client)]);
  expect(seen.size).toBeGreaterThanOrEqual(100);
});

test('a broken file keeps its last good version, says where it is broken once, and stops no other', async () => {
  const server = await startServer({ artifacts: [saying('good')] });
  await server.deploy('0', api('\n  <fliter/>'));
  await server.deploy('1', saying('other', 'other'));
  expect([(await server.request('/test')).body, (await server.request('/other')).body]).toEqual(['good', 'other']);
  expect(server.log.filter(({ level }) => level === 'error').map(({ text }) => text)).toEqual([
    'repository/0.xml:2:3 error unknown-element: <fliter> is not a mediator\n  Did you mean "filter"?',
    'repository/0.xml is not deployed; its last good version keeps running',
  ]);
});

test('a message finishes on the configuration that it started with', async () => {
  let release = (): void => {};
  const backend = await startBackend((request, response) => {
    release = () => echo(request, response);
  });
  const ending = (text: string) => `<sequence name="end">${answering(`'${text}'`)}</sequence>`;
  const server = await startServer({
    artifacts: [api(`<call>${address(backend.url)}</call><sequence key="end"/>`), ending('old')],
  });
  const answer = server.request('/test');
  await eventually(() => expect(backend.requests).toHaveLength(1));
  await server.deploy('1', ending('new'));
  release();
  expect((await answer).body).toBe('old');
});

test('an endpoint stays suspended while its neighbours in the file change', async () => {
  const definitions = (text: string) =>
    `<definitions><endpoint name="e"><address uri="${DEAD_URL}"/></endpoint>${api('<send><endpoint key="e"/></send>', `<faultSequence>${answering(`'${text}'`, '$ctx:ERROR_CODE')}</faultSequence>`)}</definitions>`;
  const server = await startServer({ artifacts: [definitions('a')] });
  expect((await server.request('/test')).body).toBe('a|101503');
  await server.deploy('0', definitions('b'));
  expect((await server.request('/test')).body).toBe('b|303001');
});

test('an edit that only moves an artifact keeps it, at its new lines', async () => {
  const { server, deploy } = await startServer({ artifacts: [api('<respond/>')] });
  const [before] = server.runtime.configuration.artifacts;
  await deploy('0', api('\n\n<respond/>'));
  const [after] = server.runtime.configuration.artifacts;
  expect(after).toBe(before);
  expect(placeOf(after.definition.fields.resources[0].inSequence.steps[0]).line).toBe(3);
});

test('a name or path stays with the file that had it, and passes on when that file goes', async () => {
  const server = await startServer({ files: { 'repository/z.xml': withNamespace(saying('first')) } });
  await server.deploy('a', saying('second').replace('name="test"', 'name="rival"'));
  expect((await server.request('/test')).body).toBe('first');
  expect(server.server.deployer.problems).toMatchObject([
    { code: 'duplicate', message: expect.stringMatching(/path \/test is already taken, at .*z\.xml:1:1/) },
  ]);
  rmSync(join(server.home, 'repository/z.xml'));
  await server.server.deployer.deploy();
  expect((await server.request('/test')).body).toBe('second');
});

test('sequences, endpoints and values come from the registry by computed keys, and edits apply', async () => {
  const backend = await startBackend();
  const server = await startServer({
    artifacts: [
      api('<sequence key="{$trp:Key}"/>', `<faultSequence>${answering('$ctx:ERROR_MESSAGE')}</faultSequence>`),
    ],
    files: {
      'registry/config/s.xml': `<sequence ${SYNAPSE}><call><endpoint key="gov:e.xml"/></call>${answering("get-property('registry', 'resources:t.txt')", "get-property('registry', 'resources:t.txt@unit')")}</sequence>`,
      'registry/governance/e.xml': withNamespace(address(backend.url)),
      'registry/governance/mi-resources/t.txt': 'ten',
      'registry/governance/mi-resources/t.txt.properties': 'unit=kg',
      'outside.xml': `<sequence ${SYNAPSE}><respond/></sequence>`,
    },
  });
  const run = async (key: string) => (await server.request('/test', { headers: { Key: key } })).body;
  expect(await run('conf:/s.xml')).toBe('ten|kg');
  expect(await run('conf:/../../outside.xml')).toContain('cannot be found');
  expect(await run('gov:e.xml')).toContain('holds no sequence');
  writeFile(server.home, 'registry/config/s.xml', `<sequence ${SYNAPSE}><nonsense/></sequence>`);
  await server.server.deployer.deploy();
  expect(await run('conf:/s.xml')).toMatch(/s\.xml:1:\d+ <nonsense> is not a mediator/);
});

test('the registry scope is kept in files', async () => {
  const set = (name: string) => `<property name="${name}" expression="$trp:V" scope="registry"/>`;
  const { request, home } = await startServer({
    artifacts: [api(set('conf:/n') + set('conf:/n@a b') + answering("get-property('registry', 'conf:/n@a b')"))],
  });
  expect((await request('/test', { headers: { V: 'x=y: z' } })).body).toBe('x=y: z');
  expect(readFileSync(join(home, 'registry/config/n'), 'utf8')).toBe('x=y: z');
});

test('an Apache home runs as it is, with its samples left out and its own registry', async () => {
  const registry =
    '<registry provider="org.apache.synapse.registry.url.SimpleURLRegistry"><parameter name="root">file:repository/conf/sample/resources/</parameter></registry>';
  const { request } = await startServer({
    files: {
      'repository/conf/synapse.xml': `<definitions ${SYNAPSE}>${registry}<localEntry key="v" src="file:repository/conf/v.txt"/><sequence key="seq/s.xml"/></definitions>`,
      'repository/conf/v.txt': 'from a file',
      'repository/conf/schema.xml': '<schema xmlns="http://www.w3.org/2001/XMLSchema"/>',
      'repository/conf/sample/synapse_sample_1.xml': `<definitions ${SYNAPSE}><drop/></definitions>`,
      'repository/conf/sample/resources/seq/s.xml': `<sequence ${SYNAPSE}>${answering("get-property('v')")}</sequence>`,
    },
  });
  expect((await request('/anything')).body).toBe('from a file');
});

test('artifacts saved with a BOM, CRLF, UTF-16 or Latin-1 load like clean ones', async () => {
  const text = (name: string) => withNamespace(saying('é', name)).replaceAll('><', '>\r\n<');
  const { request } = await startServer({
    files: {
      'repository/a.xml': `\ufeff${text('a')}`,
      'repository/b.xml': Buffer.from(`\ufeff${text('b')}`, 'utf16le'),
      'repository/c.XML': Buffer.from(text('c'), 'latin1'),
    },
  });
  for (const name of 'abc') expect((await request(`/${name}`)).body).toBe('é');
});

test('an artifact in an encoding that it does not declare is warned of', async () => {
  const files = { 'repository/a.xml': encodeText(withNamespace(saying('订单')), 'GBK') };
  expect(await check({ files })).toMatchObject([{ severity: 'warning', code: 'malformed', line: 1 }]);
});

test('check reads the settings file that it is given, wherever that is', async () => {
  const file = writeFile(temporaryFolder(), 'staging/deployment.toml', '[server]\noffset = "x"');
  expect((await new Inspector().inspect(file)).problems).toMatchObject([{ file, line: 2, code: 'invalid-value' }]);
});

test('bind_address narrows the HTTPS port too', async () => {
  const { log } = await startServer({ toml: 'listener.secured_enable = true\nlistener.secured_port = 0' });
  expect(log.map(({ text }) => text)).toContainEqual(expect.stringContaining('Listening on https://127.0.0.1:'));
});

test('a folder that cannot be listed keeps what it had, and stops no other', async () => {
  const server = await startServer({ files: { 'repository/shop/a.xml': withNamespace(saying('kept')) } });
  const folder = join(server.home, 'repository/shop');
  renameSync(folder, join(server.home, 'away'));
  symlinkSync(folder, folder);
  await server.deploy('1', saying('other', 'other'));
  expect([(await server.request('/test')).body, (await server.request('/other')).body]).toEqual(['kept', 'other']);
  expect(server.server.deployer.problems).toMatchObject([{ file: folder, code: 'unreadable' }]);
  rmSync(folder);
  await server.server.deployer.deploy();
  expect((await server.request('/test')).status).toBe(404);
});

test('a resource that cannot be read stops no deployment', async () => {
  const server = await startServer({
    artifacts: [api('<sequence key="conf:/huge.xml"/>')],
    files: { 'registry/config/huge.xml': '' },
  });
  truncateSync(join(server.home, 'registry/config/huge.xml'), 2 ** 31);
  await server.deploy('1', saying('other', 'other'));
  expect((await server.request('/other')).body).toBe('other');
  expect(server.server.deployer.problems).toMatchObject([{ severity: 'warning', code: 'unreadable' }]);
});

const LIVES = `import { appendFileSync } from 'node:fs';
  import { setImmediate } from 'node:timers/promises';
  export default class {
    init({ home }) { this.file = home + '/ended'; }
    mediate() {}
    async destroy() { await setImmediate(); appendFileSync(this.file, '*'); }
  }`;

test('a registry sequence that could not start is tried again, and is destroyed when its file goes', async () => {
  const server = await startServer({
    artifacts: [api('<sequence key="conf:/s.xml"/><respond/>')],
    files: {
      'registry/config/s.xml': withNamespace('<sequence><class name="Lives"/></sequence>'),
      'lib/Lives.mjs': LIVES.replace('init({ home }) {', '$& statSync(home + "/up");').replace(
        '{ app',
        '{ statSync, app',
      ),
    },
  });
  expect((await server.request('/test')).status).toBe(500);
  writeFile(server.home, 'up', '');
  await server.server.deployer.deploy();
  expect((await server.request('/test')).status).toBe(200);
  rmSync(join(server.home, 'registry/config/s.xml'));
  await server.server.deployer.deploy();
  await eventually(() => expect(readFileSync(join(server.home, 'ended'), 'utf8')).toBe('*'), 5000);
});

test('a stop that runs out of time still destroys what a deployment has replaced', async () => {
  const backend = await startBackend(() => {});
  const server = await startServer({
    artifacts: [api(`<class name="Lives"/><send>${address(backend.url)}</send>`)],
    files: { 'lib/Lives.mjs': LIVES },
    server: 'graceful_shutdown_timeout = 0',
  });
  server.request('/test').catch(() => {});
  await eventually(() => expect(backend.requests).toHaveLength(1));
  await server.deploy('0', saying('new'));
  expect(await server.server.stop()).toBe(false);
  expect(readFileSync(join(server.home, 'ended'), 'utf8')).toBe('*');
});

test('what follows a placeholder is lost, as upstream, and is warned of', async () => {
  const problems = await check({
    artifacts: [api(`<send>${address('$FILE:backend/orders')}</send>`)],
    files: { 'conf/file.properties': `backend=${DEAD_URL}` },
  });
  expect(problems).toMatchObject([{ code: 'no-effect', message: expect.stringContaining('"/orders"') }]);
});

test('a repository that is swapped by a rename is deployed, and watched from then on', async () => {
  const file = (text: string) => withNamespace(saying(text));
  const server = await startServer({
    files: { 'repository/apis/a.xml': file('old'), 'next/apis/a.xml': file('new'), 'registry/config/a': '' },
    server: 'hot_deployment = true',
  });
  const says = (text: string) => eventually(async () => expect((await server.request('/test')).body).toBe(text));
  writeFile(server.home, 'repository/apis/a.xml', file('watched'));
  await says('watched');
  renameSync(join(server.home, 'repository'), join(server.home, 'previous'));
  renameSync(join(server.home, 'next'), join(server.home, 'repository'));
  await says('new');
  writeFile(server.home, 'repository/apis/a.xml', file('edited'));
  await says('edited');
});

test('a jndi.properties in another encoding is warned of', async () => {
  const parameter = (name: string, value: string) => `<parameter name="${name}">${value}</parameter>`;
  const problems = await check({
    artifacts: [
      `<messageStore name="s" class="org.apache.synapse.message.store.impl.jms.JmsStore">
        ${parameter('java.naming.provider.url', 'conf/jndi.properties')}${parameter('store.jms.destination', 'Orders')}
      </messageStore>`,
    ],
    files: {
      'conf/jndi.properties': encodeText(
        'connectionfactory.QueueConnectionFactory=stomp://127.0.0.1:1\nqueue.Orders=订单',
        'GBK',
      ),
    },
  });
  expect(problems).toMatchObject([{ file: expect.stringMatching(/jndi.properties$/), line: 2, code: 'malformed' }]);
});
