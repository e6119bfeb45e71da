import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { DEAD_URL, echo, startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const iterate = (steps: string, attributes = 'expression="json-eval($)"') =>
  `<iterate ${attributes}><target><sequence>${steps}</sequence></target></iterate>`;
const aggregate = (steps = '<respond/>', condition = '', expression = 'json-eval($)') =>
  `<aggregate>${condition}<onComplete expression="${expression}">${steps}</onComplete></aggregate>`;
const numbers = (count: number) => JSON.stringify(Array.from({ length: count }, (_, index) => index));
const dropping = (value: number) => `<filter source="json-eval($)" regex="${value}"><drop/></filter>`;

test('100,000 items are split and joined again, as JSON and as XML', async () => {
  const { request } = await startServer({
    artifacts: [
      api(iterate(aggregate())),
      api(
        iterate(aggregate(answering('count($body/i)', '$body/i[last()]'), '', '$body/i'), 'expression="//i"'),
        '',
        'xml',
      ),
    ],
  });
  expect((await request('/test', { body: numbers(100_000) })).body).toBe(numbers(100_000));
  const items = Array.from({ length: 100_000 }, (_, index) => `<i>${index}</i>`).join('');
  expect((await request('/xml', { body: `<all>${items}</all>` })).body).toBe('100000.0|99999');
});

test('no more branches are in flight than limits.branches allows', async () => {
  let [inFlight, most] = [0, 0];
  const backend = await startBackend(async (request, response) => {
    most = Math.max(most, ++inFlight);
    while (backend.requests.length < 5) await setImmediate();
    inFlight--;
    echo(request, response);
  });
  const { request } = await startServer({
    toml: '[limits]\nbranches = 5',
    artifacts: [api(iterate(`<call>${address(backend.url)}</call>`) + aggregate())],
  });
  expect(JSON.parse((await request('/test', { body: numbers(200) })).body)).toHaveLength(200);
  expect(most).toBe(5);
});

test('a sequential split waits for a blocking call, and not for another', async () => {
  const held: (() => void)[] = [];
  const gate = await startBackend((request, response) => {
    held.push(() => echo(request, response));
    if (held.length === 3) for (const release of held) release();
  });
  const plain = await startBackend();
  const sequential = 'expression="json-eval($)" sequential="true"';
  const { request } = await startServer({
    artifacts: [
      api(iterate(`<call>${address(gate.url)}</call>`, sequential) + aggregate()),
      api(iterate(`<call blocking="true">${address(plain.url)}</call>${aggregate()}`, sequential), '', 'blocking'),
    ],
  });
  expect(JSON.parse((await request('/test', { body: numbers(3) })).body)).toHaveLength(3);
  expect((await request('/blocking', { body: numbers(50) })).body).toBe(numbers(50));
});

test('an aggregate that can never complete is released, and one with a timeout goes on with what it has', async () => {
  const { request, log } = await startServer({
    artifacts: [
      api(iterate(dropping(1) + aggregate())),
      api(iterate(dropping(1) + aggregate('<respond/>', '<completeCondition timeout="1"/>')), '', 'timed'),
    ],
  });
  expect((await request('/test', { body: numbers(3) })).status).toBe(202);
  expect(log.find(({ level }) => level === 'error')?.text).toContain('got 2 of 3 messages');
  expect((await request('/timed', { body: numbers(3) })).body).toBe('[0,2]');
});

test("a branch's failed call fails the flow rather than leave its client waiting", async () => {
  const { request } = await startServer({
    artifacts: [api(iterate(`<call>${address(DEAD_URL)}</call>`) + aggregate())],
  });
  expect((await request('/test', { body: numbers(3) })).status).toBe(502);
});

test('a branch goes on through the enclosing template and sequence, each with its own arguments', async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [
      api(
        `<call-template target="t"><with-param name="p" value="given"/></call-template>${aggregate(answering('$ctx:seen', '$func:p', 'json-eval($.length())'))}`,
      ),
      `<template name="t"><parameter name="p"/><sequence>${iterate(`<call>${address(backend.url)}</call>`)}<property name="seen" expression="$func:p"/></sequence></template>`,
    ],
  });
  expect((await request('/test', { body: numbers(4) })).body).toBe('given||4');
});

test('branches keep the SOAP headers and share no XML', async () => {
  const backend = await startBackend();
  const steps = `<header xmlns:t="urn:t" name="t:n" expression="//i"/><property name="OUT_ONLY" value="true"/><send>${address(backend.url)}</send>`;
  const { request } = await startServer({ artifacts: [api(iterate(steps, 'expression="//i"'))] });
  await request('/test', soapRequest('<all><i>1</i><i>2</i></all>', 'urn:a', '<t:k xmlns:t="urn:t">k</t:k>'));
  await expect.poll(() => backend.requests.length, { timeout: 30_000 }).toBe(2);
  expect(backend.requests.map(({ body }) => body.replace(/<[^>]*>/g, '')).sort()).toEqual(['k11', 'k22']);
});

test('correlateOn gathers messages from different requests, and flushes the rest at shutdown', async () => {
  const backend = await startBackend();
  const condition = '<correlateOn expression="//n"/><completeCondition><messageCount max="2"/></completeCondition>';
  const { request, server } = await startServer({
    artifacts: [api(aggregate(`<send>${address(backend.url)}</send>`, condition, 'json-eval($.n)'))],
  });
  for (const n of [1, 2, 3]) expect((await request('/test', { body: `{"n":${n}}` })).status).toBe(202);
  await server.stop();
  expect(backend.requests.map(({ body }) => body)).toEqual(['[1,2]', '[3]']);
});

test('foreach writes results back in index order, into the payload or a variable', async () => {
  const held: (() => void)[] = [];
  const backend = await startBackend((request, response) => {
    held.unshift(() => response.setHeader('Content-Type', 'application/json').end(`${request.body}0`));
    if (held.length === 3) for (const release of held.splice(0)) release();
  });
  const foreach = (collection: string) =>
    `<foreach collection="\${${collection}}"><sequence><call>${address(backend.url)}</call></sequence></foreach>`;
  const { request } = await startServer({
    artifacts: [
      api(
        `<variable name="v" type="JSON" expression="\${payload}"/>${foreach('payload.list')}${foreach('vars.v.list')}${answering('json-eval($)', '${vars.v}')}`,
      ),
    ],
  });
  expect((await request('/test', { body: '{"list":[1,2,3],"k":1}' })).body).toBe(
    '{"list":[10,20,30],"k":1}|{"list":[10,20,30],"k":1}',
  );
});

test('the classic foreach can leave out the items that fault', async () => {
  const body = '<filter source="json-eval($)" regex="1"><throwError type="X" errorMessage="one"/></filter>';
  const foreach = (survives: boolean) =>
    `<foreach expression="json-eval($)" continueLoopOnFailure="${survives}"><sequence>${body}</sequence></foreach><respond/>`;
  const { request } = await startServer({ artifacts: [api(foreach(true)), api(foreach(false), '', 'strict')] });
  expect((await request('/test', { body: numbers(3) })).body).toBe('[0,2]');
  expect((await request('/strict', { body: numbers(3) })).status).toBe(500);
});

test('scatter-gather goes on without a silent branch after its timeout, and stops after a fault', async () => {
  const silent = await startBackend(() => {});
  const scatter = (timeout: number, url: string) =>
    `<scatter-gather result-content-type="JSON"><aggregation expression="\${payload.n}" timeout="${timeout}"/><sequence/><sequence><call>${address(url)}</call></sequence></scatter-gather><respond/>`;
  const { request } = await startServer({
    artifacts: [api(scatter(50, silent.url)), api(scatter(0, DEAD_URL), '', 'dead')],
  });
  expect((await request('/test', { body: '{"n":5}' })).body).toBe('[5]');
  expect((await request('/dead', { body: '{"n":5}' })).status).toBe(502);
  await silent.close();
});

test.each([
  [iterate('<drop/>', 'expression="//a" attachPath="//b"'), 'preservePayload'],
  [iterate('<drop/>', 'expression="//a" preservePayload="true" attachPath="json-eval($.b)"'), 'same language'],
  ['<foreach expression="//a"><sequence><call/></sequence></foreach>', 'classic'],
  ['<foreach collection="${payload}" counter-variable="i"><sequence/></foreach>', 'parallel-execution'],
  ['<clone><target/></clone>', 'needs a sequence or an endpoint'],
])('%s is refused at load', async (mediator, cause) => {
  expect((await check(api(mediator))).filter(({ severity }) => severity === 'error')).toMatchObject([
    { message: expect.stringContaining(cause) },
  ]);
});
