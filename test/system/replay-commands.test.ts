import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEAD_URL, echo, startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, callTo, OPT_IN, SWITCH_ON, storedIn, verify } from '../support/captures.ts';
import { ORDER, shopFiles } from '../support/console-demo.ts';
import { copySample, eventually, myelin, startDaemon } from '../support/daemon.ts';
import { api } from '../support/home.ts';
import { startServer } from '../support/server.ts';

const json = async (...args: string[]) => {
  const { status, stdout, stderr } = await myelin([...args, '--json']);
  return { ...JSON.parse(stdout), exit: status, stderr };
};

async function captured() {
  const backend = await startBackend();
  const artifacts = [
    api(`<call><endpoint><address uri="${backend.url}/in"/></endpoint></call><respond/>`),
    api(`${callTo(DEAD_URL)}<respond/>`, '', 'dead'),
  ];
  const { home, request, server } = await startServer({ artifacts, toml: `${ALL_TRANSACTIONS}\nredact = ["?key"]` });
  await request('/test/1?key=secret-key', { body: '{"n":1}', headers: { Authorization: 'Bearer secret-token' } });
  await request('/test/2', { method: 'PUT', body: Buffer.from([0, 255, 27]), type: 'application/octet-stream' });
  await request('/dead');
  await server.stop();
  return { home, backend };
}

test('captures are listed, filtered, shown and exported', async () => {
  const { home, backend } = await captured();
  const run = (...args: string[]) => json('captures', ...args, '--home', home);
  const [{ captures }, failed, old, har] = await Promise.all([
    run('list'),
    run('list', '--status', '5xx', '--since', '1h'),
    run('list', '--until', '2001-01-01'),
    run('export', '--service', 'test'),
  ]);
  expect(captures.map(({ service, method, url, status }) => `${service} ${method} ${url} ${status}`)).toEqual([
    'test POST /test/1?key=REDACTED 200',
    'test PUT /test/2 200',
    'dead GET /dead 502',
  ]);
  expect([failed.captures, old.captures]).toEqual([[captures[2]], []]);
  expect(har.log.entries.map(({ _side, response }) => [_side, response.content.text])).toEqual([
    ['client', '{"n":1}'],
    ['backend', '{"n":1}'],
    ['client', 'AP8b'],
    ['backend', 'AP8b'],
  ]);

  const [shown, absent, curl] = await Promise.all([
    myelin(['captures', 'show', captures[0].id.slice(0, 13), '--home', home]),
    myelin(['captures', 'show', 'nothing', '--home', home]),
    myelin(['captures', 'export', '--format', 'curl', '--side', 'backend', '--id', captures[1].id, '--home', home]),
  ]);
  expect(shown.stdout).toContain(`> POST ${backend.url}/in/1?key=REDACTED\n`);
  expect(shown.stdout).toContain('> Authorization: Bearer REDACTED\n');
  expect(absent).toMatchObject({ status: 2, stderr: expect.stringContaining('there is no capture nothing') });
  expect(curl.stdout).toContain(
    `printf %s 'AP8b' | base64 -d | curl --globoff --path-as-is -X 'PUT' '${backend.url}/in/2'`,
  );
});

test('replay sends to the target alone, with what is supplied, and compares the answers', async () => {
  const { home, backend } = await captured();
  const target = await startBackend((received, response) =>
    echo(
      received.url.startsWith('/changed') && received.method === 'POST'
        ? { ...received, bytes: Buffer.from('{"n":2}') }
        : received,
      response,
    ),
  );
  const replay = (...args: string[]) => json('replay', '--home', home, ...args);
  expect(await myelin(['replay', '--home', home])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--target'),
  });
  expect(await replay('--target', target.url, '--dry-run')).toMatchObject({ exit: 0, planned: 2, sent: 0 });
  expect(target.requests).toEqual([]);

  const supplied = ['--header', 'Authorization: Bearer new', '--query', 'key=a b', '--original-timing'];
  expect(await replay('--target', target.url, ...supplied)).toMatchObject({
    exit: 0,
    sent: 2,
    failed: 0,
    different: 0,
  });
  const posted = target.requests.find(({ method }) => method === 'POST');
  expect(posted).toMatchObject({
    url: '/in/1?key=a%20b',
    body: '{"n":1}',
    headers: { authorization: 'Bearer new', host: `127.0.0.1:${target.port}` },
  });
  expect(target.requests.find(({ method }) => method === 'PUT').bytes).toEqual(Buffer.from([0, 255, 27]));

  const [changed, dead] = await Promise.all([
    replay('--target', `${target.url}/changed`, '--rate', '100'),
    replay('--target', DEAD_URL),
  ]);
  expect(changed).toMatchObject({
    exit: 1,
    different: 1,
    differences: [{ changes: [{ path: '$.n', before: '1', after: '2' }] }],
  });
  expect(changed.stderr).toContain('The header Authorization was masked and is left out');
  expect(dead).toMatchObject({ exit: 1, failed: 2 });
  expect(backend.requests).toHaveLength(2);
});

test('without transactions, the store keeps each request as it was written, masked across its chunks', async () => {
  const backend = await startBackend();
  const toml = `${SWITCH_ON}\n[replay]\nredact = ["$.pin"]`;
  const { home, request, server } = await startServer({
    artifacts: [api(`${OPT_IN}${callTo(backend.url)}<respond/>`)],
    toml,
  });
  const pad = 'x'.repeat(300_000);
  await request('/test', {
    body: JSON.stringify({ pad, pin: 'secret-pin' }),
    headers: { 'Transfer-Encoding': 'chunked' },
  });
  await request('/test', { body: '{"n": 1}' });
  await server.stop();
  const shown = await json('captures', 'show', storedIn(home)[1].id, '--home', home);
  const head = `POST / HTTP/1.1\r\nHost: 127.0.0.1:${backend.port}\r\nUser-Agent: Myelin\r\nContent-Type: application/json\r\n`;
  expect(atob(shown.data)).toBe(`${head}Content-Length: 8\r\n\r\n{"n": 1}`);
  expect(await json('replay', '--home', home, '--target', backend.url)).toMatchObject({ sent: 2, different: 0 });
  expect(JSON.parse(backend.requests[2].body)).toEqual({ pad, pin: 'REDACTED' });
});

test("show gives a message's transaction, and then each attempt that a processor made with it", async () => {
  const backend = await startBackend((_received, response) => void response.writeHead(503).end());
  const { home, request, server } = await startServer({ files: shopFiles(backend.url), toml: ALL_TRANSACTIONS });
  await request('/orders', { body: JSON.stringify({ ...ORDER, tier: 'trial' }) });
  await eventually(() => expect(backend.requests).toHaveLength(3));
  await server.stop();
  const { id } = storedIn(home)[0];
  const { later, ...first } = await json('captures', 'show', id.slice(0, 8), '--home', home);
  expect([first, ...later].map(({ kind, service }) => `${kind} ${service}`).sort()).toEqual([
    'request SendReviews',
    'request SendReviews',
    'transaction Orders',
  ]);
  expect((await myelin(['captures', 'show', id, '--home', home])).stdout.match(/^> POST .*\/review/gm)).toHaveLength(2);
});

async function startSample(name: string) {
  const warehouse = await startBackend();
  const home = copySample(name, { 'repository/orders.xml': [['http://127.0.0.1:8280', warehouse.url]] });
  return { home, daemon: await startDaemon(home) };
}

test('sample verify-a-change: an edit names exactly the orders that it changes, and its undoing none', async () => {
  const { home, daemon } = await startSample('verify-a-change');
  for (const total of [40, 100, 120, 300])
    await daemon.request('/orders', { body: JSON.stringify({ total, card: '4111-1111' }) });
  expect((await daemon.request('/warehouse', { body: '{}' })).body).toContain('accepted');
  expect(await daemon.stop()).toBe(0);
  const file = join(home, 'repository/orders.xml');
  const original = readFileSync(file, 'utf8');
  writeFileSync(file, original.replace('>= 100', '>= 150'));
  const result = await verify(home);
  expect(result).toMatchObject({
    status: 1,
    same: 2,
    changes: Array(2).fill('changed $.shipping: "free" > "standard"'),
  });
  expect(result.differences.map(({ id }) => id)).toEqual(
    storedIn(home)
      .slice(1, 3)
      .map(({ id }) => id),
  );
  writeFileSync(file, original);
  expect(await verify(home)).toMatchObject({ status: 0, same: 4 });
});

test('sample replay-writer: the writer in lib/ gets the request', async () => {
  const { home, daemon } = await startSample('replay-writer');
  await daemon.request('/orders', { body: '{"total": 40}' });
  const folder = join(home, 'data/audit');
  const { data } = await eventually(() => JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8')));
  expect(atob(data)).toMatch(/^POST \/warehouse HTTP\/1.1\r\n.*\r\n\r\n\{"total": 40\}$/s);
});
