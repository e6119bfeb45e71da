import type { ServerResponse } from 'node:http';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually } from '../support/daemon.ts';
import { makeHome } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import {
  endpointAt,
  loggedBy,
  logging,
  numbersIn,
  post,
  processor,
  processorOf,
  RESEQUENCE,
  SAMPLER,
  sizeOf,
  store,
  storing,
} from '../support/stores.ts';

const NUMBERED = { 'store.resequence.id.path': '=//n' };
const sampler = (parameters = {}) => processor(SAMPLER, { sequence: 'seen', ...parameters });
const seen = logging('seen', '//n');

test('a tick takes `concurrency` messages, which stay in the store until their flows end', async () => {
  const held: ServerResponse[] = [];
  const backend = await startBackend((_, response) => held.push(response));
  const sequence = '<sequence name="seen"><call><endpoint key="E"/></call></sequence>';
  const artifacts = [
    storing(),
    store(),
    sequence,
    endpointAt(backend.url),
    sampler({ concurrency: 2, 'is.active': false }),
  ];
  const server = await startServer({ artifacts });
  await post(server, 1, 2, 3);
  await processorOf(server).trigger();
  await eventually(() => expect(numbersIn(backend.requests).sort()).toEqual([1, 2]));
  expect(await sizeOf(server)).toBe(3);
  for (const response of held) response.end();
  await eventually(async () => expect(await sizeOf(server)).toBe(1));
});

test('a slow flow does not hold up the next tick, and no message runs twice', async () => {
  const held: ServerResponse[] = [];
  const backend = await startBackend((_, response) => (held.push(response) === 5 ? held.map((one) => one.end()) : 0));
  const sequence = '<sequence name="seen"><call><endpoint key="E"/></call></sequence>';
  const server = await startServer({ artifacts: [storing(), store(), sequence, endpointAt(backend.url), sampler()] });
  await post(server, 1, 2, 3, 4, 5);
  await eventually(async () => expect(await sizeOf(server)).toBe(0));
  expect(numbersIn(backend.requests).sort()).toEqual([1, 2, 3, 4, 5]);
});

test('messages wait for a missing sequence, and one whose flow fails can be kept', async () => {
  const parameters = { 'store.connection.retry.interval': 1, 'message.processor.failMessagesStore': 'D' };
  const server = await startServer({ artifacts: [storing(), store(), store('D'), sampler(parameters)] });
  await post(server, 1, 2);
  await eventually(() =>
    expect(server.log.map(({ text }) => text).join()).toContain('is waiting: there is no sequence "seen"'),
  );
  await server.deploy(
    'seen',
    '<sequence name="seen"><filter xpath="//n = 1"><sequence key="absent"/></filter></sequence>',
  );
  await eventually(async () => expect([await sizeOf(server), await sizeOf(server, 'D')]).toEqual([0, 1]));
});

test('a resequencing store waits at a gap, through a restart, and refuses a message with no number', async () => {
  const home = makeHome({ artifacts: [storing(), store('S', RESEQUENCE, NUMBERED), seen, sampler()] });
  const first = await startServer({ home });
  expect(await post(first, 10, 4, 2, 5, 1, 1.5)).toEqual([202, 202, 202, 202, 202, 500]);
  await eventually(async () => expect(await sizeOf(first)).toBe(3));
  await first.server.stop();
  expect(loggedBy(first, 'seen')).toEqual(['1', '2']);
  const second = await startServer({ home });
  await post(second, 3);
  await eventually(() => expect(loggedBy(second, 'seen')).toEqual(['3', '4', '5']));
});

test('after its timeout a gap is skipped, and the late message still goes out', async () => {
  const server = await startServer({
    artifacts: [storing(), store('S', RESEQUENCE, { ...NUMBERED, 'store.resequence.timeout': 0 }), seen, sampler()],
  });
  await post(server, 3);
  await eventually(() => expect(loggedBy(server, 'seen')).toEqual(['3']));
  await post(server, 2);
  await eventually(() => expect(loggedBy(server, 'seen')).toEqual(['3', '2']));
});

test("Apache's resequencing processor starts from the lowest of its first messages", async () => {
  const parameters = {
    seqNumXpath: '=//n',
    nextEsbSequence: 'seen',
    requiredInitMessagesDelay: 600_000,
    deleteDuplicateMessages: true,
  };
  const resequencer = processor('org.apache.synapse.message.processors.resequence.ResequencingProcessor', parameters);
  const server = await startServer({ artifacts: [storing(), store(), seen, resequencer] });
  await post(server, 12, 9, 10, 9, 11);
  await eventually(async () => expect(await sizeOf(server)).toBe(0));
  expect(loggedBy(server, 'seen')).toEqual(['9', '10', '11', '12']);
});
