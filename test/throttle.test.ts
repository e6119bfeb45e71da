import { once } from 'node:events';
import { Agent, type ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { copySample, eventually } from './support/daemon.ts';
import { api } from './support/home.ts';
import { check, startServer, type TestServer } from './support/server.ts';
import { atOnce, concurrency, entry, perHour, policy, REJECT, tally, throttle } from './support/throttle-policies.ts';

const call = (url: string, more = '') => `<call><endpoint><http uri-template="${url}">${more}</http></endpoint></call>`;

/** A back end that keeps requests for /hold waiting until they are let go. */
async function holdingBackend() {
  const held: ServerResponse[] = [];
  const backend = await startBackend(({ url }, response) =>
    url === '/hold' ? held.push(response) : url === '/never' || response.end(),
  );
  const letGo = () => {
    for (const response of held.splice(0)) response.end();
  };
  return { url: backend.url, held, letGo };
}

async function burst(server: TestServer, backend, count: number) {
  let answered = 0;
  const answers = atOnce(count, () => server.request('/test').finally(() => answered++));
  await eventually(() => expect(answered + backend.held.length).toBe(count));
  backend.letGo();
  return tally(await answers);
}

const statuses = async (server: TestServer, paths: string[]) => {
  const seen: number[] = [];
  for (const path of paths) seen.push((await server.request(path)).status);
  return seen;
};

test('of 200 requests at once exactly 10 get through, also after 1,000 flows that end badly', async () => {
  const backend = await holdingBackend();
  const endings = {
    fault: '<sequence key="missing"/>',
    drop: '<drop/>',
    refused: call(DEAD_URL, '<suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure>'),
    timeout: call(
      `${backend.url}/never`,
      '<timeout><duration>5</duration><responseAction>fault</responseAction></timeout><suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure><markForSuspension><errorCodes>-1</errorCodes></markForSuspension>',
    ),
    gone: '<log level="full"/>',
  };
  const cases = Object.entries(endings).map(([name, steps]) => `<case regex="${name}">${steps}</case>`);
  const flow = `<switch source="$trp:Ending">${cases.join('')}<default>${call(`${backend.url}/hold`)}<respond/></default></switch>`;
  const server = await startServer({ artifacts: [api(`${throttle(concurrency(10))}<log/>${flow}`)] });
  expect(await burst(server, backend, 200)).toEqual({ 200: 10, 429: 190 });

  const admitted = () => server.log.filter(({ category }) => category === 'LogMediator').length;
  const agent = new Agent({ keepAlive: true });
  async function end(ending: string) {
    if (ending !== 'gone') return server.request('/test', { headers: { Ending: ending }, agent });
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => {});
    socket.end('POST /test HTTP/1.1\r\nHost: h\r\nEnding: gone\r\nContent-Length: 9999999\r\n\r\nhalf').resume();
    await once(socket, 'close');
    return { status: 0 };
  }
  const answers = await atOnce(5, async (lane) => {
    const seen = [];
    for (let i = 0; i < 200; i++) seen.push(await end(Object.keys(endings)[(lane + i) % 5]));
    return seen;
  });
  expect(tally(answers.flat())).toEqual({ 0: 200, 202: 200, 500: 200, 502: 200, 504: 200 });
  agent.destroy();
  await server.server.runtime.afterCurrentFlows();
  expect(admitted()).toBe(1010);
  expect(await burst(server, backend, 30)).toEqual({ 200: 10, 429: 20 });
});

test('a rate rejection gives its slot back, and a response frees one early', async () => {
  const backend = await holdingBackend();
  const rules = concurrency(1) + entry('IP', '192.0.2.1', '<t:Deny/>');
  const slowReject = `<throttle id="a"><policy>${policy(rules)}</policy><onReject>${call(`${backend.url}/hold`)}<drop/></onReject></throttle>`;
  const send = `<send><endpoint><http uri-template="${backend.url}/now"/></endpoint></send>`;
  const out = `<outSequence><throttle id="a"/><log/>${call(`${backend.url}/hold`)}<respond/></outSequence>`;
  const server = await startServer({ artifacts: [api(slowReject + send, out)] });
  const answers = [];
  for (const caller of ['192.0.2.1', '192.0.2.2', '192.0.2.3']) {
    answers.push(server.request('/test', { headers: { 'X-Forwarded-For': caller } }));
    await eventually(() => expect(backend.held).toHaveLength(answers.length));
  }
  backend.letGo();
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([202, 200, 200]);
});

test('counters are per API and per mediator, and survive a redeployment', async () => {
  const shared = `<sequence name="shared">${throttle(perHour(1))}</sequence>`;
  const twice = api(`${throttle(perHour(2))}${throttle(perHour(2))}<respond/>`, '', 'twice');
  const users = ['a', 'b'].map((name) => api('<sequence key="shared"/><respond/>', '', name));
  const server = await startServer({ artifacts: [twice, shared, ...users] });
  expect(await statuses(server, ['/a', '/b', '/a', '/twice', '/twice'])).toEqual([200, 200, 429, 200, 200]);
  await server.deploy('0', twice.replace('<respond/></inSequence>', '<log/><respond/></inSequence>'));
  expect(await statuses(server, ['/twice'])).toEqual([429]);
});

test('a policy by key is followed as it appears, changes and breaks', async () => {
  const server = await startServer({
    artifacts: [api(`<throttle id="t"><policy key="rules"/>${REJECT}</throttle><respond/>`)],
  });
  const after = async (terms: string) => {
    await server.deploy('rules', `<localEntry key="rules">${policy(terms)}</localEntry>`);
    return statuses(server, ['/test', '/test', '/test']);
  };
  expect(await statuses(server, ['/test'])).toEqual([500]);
  expect(await after(perHour(1))).toEqual([200, 429, 429]);
  expect(await after(perHour(2))).toEqual([200, 200, 429]);
  expect(await after('<t:Denny/>')).toEqual([500, 500, 500]);
  expect(server.server.deployer.problems).toMatchObject([{ message: expect.stringContaining('t:Denny') }]);
});

test.each([
  ['', '192.0.2.1:4711, 192.0.2.2', 200],
  ['trusted_proxies = []', '192.0.2.1', 429],
  ['trusted_proxies = ["127.0.0.0/8"]', '192.0.2.1, 192.0.2.2', 429],
  ['trusted_proxies = ["127.0.0.1", "10.*"]', '192.0.2.2, 192.0.2.1, 10.0.0.1', 200],
])('with %j, X-Forwarded-For %s gets %i', async (toml, forwarded, status) => {
  const rules = entry('IP', '192.0.2.1', '<t:Allow/>') + entry('IP', 'other', '<t:Deny/>');
  const server = await startServer({ artifacts: [api(`${throttle(rules)}<respond/>`)], toml: `[throttle]\n${toml}` });
  expect((await server.request('/test', { headers: { 'X-Forwarded-For': forwarded } })).status).toBe(status);
});

test("with no forwarding header, the peer's name counts", async () => {
  const server = await startServer({
    artifacts: [api(`${throttle(entry('DOMAIN', 'localhost', perHour(1)))}<respond/>`)],
  });
  expect(await statuses(server, ['/test', '/test'])).toEqual([200, 429]);
});

test.each([
  ['', 503],
  ['on_store_failure = "accept"', 200],
])('without its cluster store and with %j, a counted request gets %i', async (setting, status) => {
  const toml = `[cluster]\nurl = "${DEAD_URL.replace('http', 'redis')}"\n[throttle]\n${setting}`;
  const server = await startServer({ artifacts: [api(`${throttle(concurrency(1) + perHour(1))}<respond/>`)], toml });
  expect(await statuses(server, ['/test', '/test'])).toEqual([status, status]);
});

test('a throttle with no id or an empty policy is refused', async () => {
  const problems = await check(api('<throttle/><throttle id="a"><policy/></throttle>'));
  expect(problems.map(({ code }) => code)).toEqual(['missing', 'missing']);
});

test('the sample throttle-and-cache', async () => {
  const { request } = await startServer({ home: copySample('throttle-and-cache') });
  const [first, second, third] = [await request('/ticket'), await request('/ticket'), await request('/ticket')];
  expect(first.body).toMatch(/^\{"ticket": "urn:uuid:/);
  expect([second.body, third.status, third.body]).toEqual([first.body, 429, '{"error": "two a minute"}']);
});

test('an entry that matches nobody is warned of in a policy by key too', async () => {
  const rules = `<localEntry key="rules">${policy('<t:ID t:type="IP">10.0.0.256</t:ID><t:Deny/>')}</localEntry>`;
  expect(await check({ artifacts: [rules, api('<throttle id="t"><policy key="rules"/></throttle>')] })).toMatchObject([
    { severity: 'warning', message: 'in "rules", no caller has the address "10.0.0.256"' },
  ]);
});
