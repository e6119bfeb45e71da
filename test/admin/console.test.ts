import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { Diagram, Lane, Trace, TraceSummary } from '../../src/admin/console/api.ts';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { request } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { address, api } from '../support/home.ts';
import { startManaged } from '../support/management.ts';
import type { ServerOptions } from '../support/server.ts';

const json = (value: unknown, headers = {}) => ({
  method: 'POST',
  headers: { 'Content-Type': 'application/json', ...headers },
  body: JSON.stringify(value),
});

async function startTracing(options: ServerOptions, kind = 'api') {
  const server = await startManaged(options);
  const get = (route: string) => server.admin.get(`/console/api/${route}`);
  expect((await server.admin.call('POST', '/console/api/tracing', { kind, name: 'test', isOn: true })).status).toBe(
    200,
  );
  const latest = () =>
    eventually(async (): Promise<Trace> => {
      const [{ id, outcome }] = await get('traces');
      expect(outcome).not.toBe('running');
      return get(`trace?id=${id}`);
    });
  return { ...server, get, latest };
}

test('the page is open and may load nothing from elsewhere, while its data needs a token', async () => {
  const { admin } = await startManaged();
  expect((await request(admin.url, '/')).headers.location).toBe('/console/');
  const page = await request(admin.url, '/console/');
  expect(page.body).toContain('/console/console.js');
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(page.headers['content-security-policy']).not.toMatch(/unsafe|\*|http/);
  expect((await request(admin.url, '/console/api/traces')).status).toBe(401);
  expect((await admin.call('GET', '/console/api/capture?index=0&segment=../x')).status).toBe(400);
  expect((await admin.call('POST', '/console/api/verify', { ids: ['a b'] })).status).toBe(400);
});

test('a change and a fault belong to the mediator that made them, not to those around it', async () => {
  const steps = `
    <filter xpath="true()">
      <property name="a" value="1"/>
      <call>${address(DEAD_URL)}</call>
    </filter>`;
  const { request, latest } = await startTracing({
    artifacts: [api(steps, '<faultSequence><respond/></faultSequence>')],
  });
  await request('/test');
  const trace = await latest();
  const rows = trace.steps.map(({ source, depth, phase, fault }) => {
    const { element, line } = trace.sources[source]!;
    return [element, line, depth, phase, fault?.code];
  });
  expect(rows).toEqual([
    ['filter', 2, 0, 'request', undefined],
    ['property', 3, 1, 'request', undefined],
    ['call', 4, 1, 'request', '101503'],
    ['respond', 5, 0, 'fault', undefined],
  ]);
  expect(trace.outcome).toBe('handled');
  expect(trace.steps[0]!.changes).toEqual([]);
  const [before, after] = trace.steps[1]!.changes[0]!.map((state) => trace.states[state]!.properties);
  expect(after!.filter(([name]) => !before!.some(([other]) => other === name))).toEqual([['a', '1']]);
  expect(trace.sources[1]!.excerpt[3 - trace.sources[1]!.firstLine]).toContain('<property name="a"');
});

test('nothing is kept before the console is used, nor of a service that is not traced', async () => {
  const { admin, request } = await startManaged({
    artifacts: [api('<respond/>').replace('<api', '<api trace="enable"'), api('<respond/>', '', 'other')],
  });
  await request('/test');
  expect(await admin.get('/console/api/traces')).toEqual([]);
  await request('/other');
  await request('/test/2');
  expect(await admin.get('/console/api/traces')).toMatchObject([{ title: 'GET /test/2' }]);
});

test('secrets are masked, also where mediators have copied them', async () => {
  const steps = `
    <property name="a" expression="$trp:Authorization"/>
    <property name="b" expression="json-eval($.password)"/>
    <property name="c" expression="wso2:vault-lookup('db')"/>
    <property name="d" expression="json-eval($.card)"/>
    <property name="apiKey" value="secret-inline"/>
    <payloadFactory media-type="xml"><format><r xmlns=""><Password>secret-xml</Password><note>$1</note></r></format>
      <args><arg expression="$ctx:b"/></args></payloadFactory>
    <respond/>`;
  const { request, latest, get } = await startTracing({
    artifacts: [api(steps)],
    toml: '[secrets]\ndb = "[secret-vault]"\n[replay]\nredact = ["$.card", "X-Pin"]',
  });
  const headers = { Authorization: 'Bearer secret-bearer', Cookie: 's=secret-cookie', 'X-Pin': 'secret-pin' };
  const body = { password: 'secret-json', card: 'secret-card', name: 'plain to see' };
  expect((await request('/test?token=secret-query', json(body, headers))).body).toContain('secret-json');
  const trace = await latest();
  const shown = JSON.stringify([trace, await get('traces'), await get('diagram?kind=api&name=test')]);
  expect(shown.match(/secret-\w+/g)).toBeNull();
  expect(shown).toContain('plain to see');
  expect(trace.states.at(-1)!.properties).toContainEqual(['c', '********']);
});

test('a traced message goes through as it came: large, compressed or damaged', async () => {
  const backend = await startBackend();
  const proxy = `<proxy name="test"><target><inSequence><log/></inSequence>\n${address(backend.url)}</target></proxy>`;
  const { request, latest } = await startTracing({ artifacts: [proxy] }, 'proxy');
  const gzip = { 'Content-Encoding': 'gzip' };
  const cases = [
    [Buffer.alloc(3_000_000, 'x'), {}],
    [Buffer.from('not gzip'), gzip],
    [gzipSync('{"a":1}'), gzip],
  ] as const;
  for (const [body, headers] of cases) {
    await request('/services/test', { ...json(0, headers), body });
    expect(backend.requests.at(-1)!.bytes.equals(body)).toBe(true);
    expect(JSON.stringify(await latest()).length).toBeLessThan(100_000);
  }
  expect((await latest()).sources[1]).toMatchObject({ element: 'endpoint', detail: backend.url, line: 2 });
});

test('traces are bounded, and keep the faults', async () => {
  const steps = `
    <filter xpath="$url:long"><iterate expression="json-eval($)" sequential="true" continueParent="true">
      <target><sequence><property name="a" value="1"/></sequence></target></iterate>
      <sequence key="absent"/></filter>
    <respond/>`;
  const { request, latest, get } = await startTracing({ artifacts: [api(steps)] });
  await request('/test?long=1', json(Array.from({ length: 600 }, (_, index) => ({ index }))));
  const long = await latest();
  expect(long).toMatchObject({ isCut: true, stepCount: 501, outcome: 'failed' });
  expect(long.steps.at(-1)!.fault!.text).toContain('absent');
  for (let count = 0; count < 110; count++) await request('/test');
  const kept: TraceSummary[] = await get('traces');
  expect(kept).toHaveLength(100);
  expect(kept.at(-1)!.id).toBe(long.id);
});

test('a diagram has every branch, and links to what is deployed', async () => {
  const proxy = `<proxy name="P"><target faultSequence="Other" endpoint="E"><inSequence>
    <switch source="$ctx:a"><case regex="x"><sequence key="Other"/></case><default><drop/></default></switch>
    <clone><target sequence="Other"/><target><sequence><call><endpoint key="E"/></call></sequence></target></clone>
    </inSequence><outSequence><send/></outSequence></target></proxy>`;
  const others = [
    '<sequence name="Other"><log/></sequence>',
    `<endpoint name="E"><address uri="${DEAD_URL}"/></endpoint>`,
  ];
  const { admin } = await startManaged({ artifacts: [proxy, ...others] });
  const { sections }: Diagram = await admin.get('/console/api/diagram?kind=proxy&name=P');
  const outline = (lanes: readonly Lane[]): string =>
    lanes
      .map(({ label, nodes }) => {
        const parts = nodes.map(({ element, link, lanes }) => element + (link ? `>${link.name}` : '') + outline(lanes));
        return `[${label}: ${parts.join(' ')}]`;
      })
      .join('');
  expect(outline(sections[0]!.lanes)).toBe(
    '[In: switch[case x: sequence>Other][default: drop] clone[target: sequence>Other][target: call>E] endpoint>E]' +
      '[Out: send][Fault: sequence>Other]',
  );
});

test('a task is shown with its schedule, and leads to its sequence', async () => {
  const task = `<task name="T" startOnLoad="false"><trigger interval="60"/><property name="injectTo" value="sequence"/>
    <property name="sequenceName" value="S"/><property name="message"><m xmlns=""/></property></task>`;
  const { admin } = await startManaged({ artifacts: [task, '<sequence name="S"><log/></sequence>'] });
  expect((await admin.get('/console/api/overview')).artifacts).toContainEqual(
    expect.objectContaining({ name: 'T', address: 'every 60 s', state: 'stopped' }),
  );
  const { sections }: Diagram = await admin.get('/console/api/diagram?kind=task&name=T');
  expect(sections[0]!.lanes[0]!.nodes).toMatchObject([{ link: { kind: 'sequence', name: 'S' } }]);
});

test('the overview counts messages and errors from when it was first asked for', async () => {
  const steps = '<filter xpath="$url:fail"><sequence key="absent"/></filter><respond/>';
  const { admin, request } = await startManaged({ artifacts: [api(steps)] });
  await request('/test');
  await admin.get('/console/api/overview');
  for (const path of ['/test', '/test', '/test?fail=1']) await request(path);
  await eventually(async () => {
    const [{ load, address }] = (await admin.get('/console/api/overview')).artifacts;
    expect({ ...load, address }).toMatchObject({ address: '/test', messages: 3, errors: 1 });
    expect(load.slow).toBeGreaterThanOrEqual(load.median);
  });
});

test('each of the six templates gives a proxy, with what was typed as text', async () => {
  const { admin } = await startManaged();
  const templates = await admin.get('/console/api/templates');
  expect(templates).toHaveLength(6);
  for (const { type, fields } of templates) {
    const answers = Object.fromEntries(fields.map(({ name }) => [name, `${DEAD_URL}/?a=1&b="<x>"`]));
    const { json: draft } = await admin.call('POST', '/console/api/templates/fill', { ...answers, type, name: 'New' });
    expect(draft.path).toBe('repository/New.xml');
    expect(draft.text).toContain('?a=1&amp;b=&quot;&lt;x');
    // That one would fetch its WSDL.
    if (type === 'wsdl-based') continue;
    const checked = await admin.call('POST', `artifacts/check?file=${draft.path}`, draft.text);
    expect(checked.json, type).toEqual({ isValid: true, problems: [] });
  }
  const refused = await admin.call('POST', '/console/api/templates/fill', { type: 'custom', name: '../x', url: '' });
  expect(refused.status).toBe(400);
});
