import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { api } from '../support/home.ts';
import { check, startServer } from '../support/server.ts';

const METHODS = ['Request', 'Response', 'RequestInFlow', 'RequestOutFlow', 'ResponseInFlow', 'ResponseOutFlow'];

// Leaves a trail of its calls, and does at the one named by a header what another header says.
const files = {
  'lib/Trail.mjs': `export default class { tag = '';
    ${METHODS.map((method) => `handle${method}(c) { return this.at('${method}', c); }`).join('\n')}
    at(method, c) {
      for (const name of ['At', 'Do']) c.setProperty(name, c.getProperty(name) ?? c.getProperty(name, 'transport'));
      c.setProperty('trail', (c.getProperty('trail') ?? '') + ' ' + this.tag + method);
      c.setProperty('X-Trail', c.getProperty('trail'), 'transport');
      if (c.getProperty('At') !== method) return;
      if (c.getProperty('Do') === 'throw') throw new Error('no');
      if (c.getProperty('Do') === 'stop') return false;
      c.setProperty('HTTP_SC', 401, 'axis2');
      return c.respond();
    } }`,
};
const toml = '[[synapse_handlers]]\nname = "trail"\nclass = "Trail"\nparameter.tag = "*"';

async function start() {
  const backend = await startBackend();
  const handler = (tag: string) => `<handler class="Trail"><property name="tag" value="${tag}"/></handler>`;
  const artifact = api(`<send><endpoint><address uri="${backend.url}"/></endpoint></send>`).replace(
    '</api>',
    `<handlers>${handler('1')}${handler('2')}</handlers></api>`,
  );
  return { backend, server: await startServer({ artifacts: [artifact], files, toml }) };
}

test('global and API handlers each run once, in order', async () => {
  const { server } = await start();
  const { headers, body } = await server.request('/test', { body: '{"a":1}' });
  expect(body).toBe('{"a":1}');
  expect(headers['x-trail']).toBe(
    '*RequestInFlow 1Request 2Request *RequestOutFlow *ResponseInFlow 1Response 2Response *ResponseOutFlow',
  );
});

test('at each point a handler can answer, stop or fail, and a refused request reaches no back end', async () => {
  const { server, backend } = await start();
  for (const At of METHODS) {
    const statuses = [];
    backend.requests.length = 0;
    for (const Do of ['respond', 'stop', 'throw'])
      statuses.push((await server.request('/test', { headers: { At, Do } })).status);
    expect([At, ...statuses]).toEqual([At, 401, At === 'RequestOutFlow' ? 500 : 202, 500]);
    expect(backend.requests).toHaveLength(At.startsWith('Request') ? 0 : 3);
  }
});

test('a server does not start without a global handler that it is told to use', async () => {
  expect(await check({ toml })).toMatchObject([
    { code: 'java-class', file: expect.stringContaining('deployment.toml') },
  ]);
  await expect(startServer({ toml })).rejects.toThrow('synapse_handlers');
});

test('a made fault that a handler keeps from the client is offered once', async () => {
  const fault = '<makefault version="pox"><reason value="no"/></makefault><drop/>';
  const stopper = `let calls = 0;
    export default class { handleResponseOutFlow() { if (++calls > 1) throw new Error('again'); return false; } }`;
  const server = await startServer({
    artifacts: [api(fault)],
    files: { 'lib/Stopper.mjs': stopper },
    toml: '[[synapse_handlers]]\nname = "stopper"\nclass = "Stopper"',
  });
  expect((await server.request('/test')).status).toBe(202);
});
