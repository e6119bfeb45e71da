import { expect, test } from 'vitest';
import { TASKS } from '../../src/engine/message-store.ts';
import { startBackend } from '../support/backend.ts';
import { eventually } from '../support/daemon.ts';
import { startServer, type TestServer } from '../support/server.ts';
import { endpointAt, loggedBy, logging } from '../support/stores.ts';

const set = (properties: Record<string, string>) =>
  Object.entries(properties)
    .map(([name, value]) => `<property name="${name}" value="${value}"/>`)
    .join('');
const MESSAGE = '<property name="message"><a xmlns="">1</a></property>';
const task = (
  name: string,
  trigger: string,
  attributes = '',
  rest = MESSAGE + set({ injectTo: 'sequence', sequenceName: name }),
) =>
  `<task name="${name}" class="org.apache.synapse.startup.tasks.MessageInjector" ${attributes}>${trigger}${rest}</task>`;
const taskOf = ({ server }: TestServer, name: string) => server.runtime.configuration.find(TASKS, name)!;
const runsOf = (server: TestServer, name: string) => loggedBy(server, name).length;

test('triggers fire as often as they say', async () => {
  const triggers = {
    none: '',
    once: '<trigger once="true"/>',
    one: '<trigger count="1" interval="60"/>',
    three: '<trigger count="3" interval="0.02"/>',
    cron: '<trigger cron="* * * ? * *"/>',
    clock: '<trigger interval="0.02" count="-1"/>',
  };
  const artifacts = Object.entries(triggers).flatMap(([name, trigger]) => [task(name, trigger), logging(name, '//a')]);
  const server = await startServer({
    artifacts: [...artifacts, task('pinned', '', 'pinnedServers="other"'), logging('pinned', '//a')],
  });
  await server.deploy('unrelated', logging('unrelated', '//a'));
  await eventually(() =>
    expect([runsOf(server, 'cron') > 0, runsOf(server, 'clock') > 10, runsOf(server, 'three')]).toEqual([
      true,
      true,
      3,
    ]),
  );
  expect(['none', 'once', 'one', 'three', 'pinned'].map((name) => runsOf(server, name))).toEqual([1, 1, 1, 3, 0]);
});

test('a task that is off skips its ticks, but can be triggered', async () => {
  const artifacts = [
    task('t', '<trigger interval="0.01"/>', 'startOnLoad="false"'),
    task('clock', '<trigger interval="0.01"/>'),
  ];
  const server = await startServer({ artifacts: [...artifacts, logging('t', '//a'), logging('clock', '//a')] });
  await eventually(() => expect(runsOf(server, 'clock')).toBeGreaterThan(3));
  await taskOf(server, 't').trigger();
  await eventually(() => expect(runsOf(server, 't')).toBe(1));
  await taskOf(server, 't').switchOn(true);
  await eventually(() => expect(runsOf(server, 't')).toBeGreaterThan(3));
});

test.each([
  [
    MESSAGE + set({ format: 'soap11', soapAction: 'urn:a' }),
    { headers: { soapaction: '"urn:a"' }, body: expect.stringMatching(/xmlsoap.*<a xmlns="">1<\/a>/) },
  ],
  [
    MESSAGE + set({ format: 'soap12', soapAction: 'urn:a' }),
    { headers: { 'content-type': expect.stringMatching(/^application\/soap\+xml.*urn:a/) } },
  ],
  [MESSAGE + set({ format: 'pox' }), { method: 'POST', body: '<a xmlns="">1</a>' }],
  [MESSAGE + set({ format: 'get' }), { method: 'GET', body: '' }],
  [set({ registryKey: 'entry', format: 'pox' }), { body: '<b xmlns="">2</b>' }],
  [set({ message: '{&quot;a&quot;:1}' }), { body: '{"a":1}' }],
])('main sends %s to the `to` address', async (properties, expected) => {
  const backend = await startBackend();
  const main = `<sequence name="main"><in><send/></in><out><sequence key="reply"/></out></sequence>`;
  const entry = '<localEntry key="entry"><b xmlns="">2</b></localEntry>';
  const server = await startServer({
    artifacts: [
      main,
      entry,
      logging('reply', '$axis2:HTTP_SC'),
      task('t', '', '', properties + set({ to: `${backend.url}/x` })),
    ],
  });
  await eventually(() => expect(loggedBy(server, 'reply')).toEqual(['200']));
  expect(backend.requests).toMatchObject([expected]);
});

test('a proxy mediates the message and its reply', async () => {
  const backend = await startBackend();
  const proxy = '<proxy name="p"><target endpoint="E" outSequence="reply"/></proxy>';
  const injector = task('t', '', '', MESSAGE + set({ injectTo: 'proxy', proxyName: 'p' }));
  const server = await startServer({ artifacts: [proxy, endpointAt(backend.url), logging('reply', '//a'), injector] });
  await eventually(() => expect(loggedBy(server, 'reply')).toEqual(['1']));
});

test('a class from lib/ runs with its properties, and goes on after it fails', async () => {
  const code = `export default class { static className = 'com.example.Job'; word = ''; runs = 0;
    execute() { throw new Error(this.word + ++this.runs); } }`;
  const artifacts = [
    `<task name="t" class="com.example.Job"><trigger interval="0.01" count="2"/>${set({ word: 'run ' })}</task>`,
  ];
  const server = await startServer({ artifacts, files: { 'lib/job.mjs': code } });
  const errors = () => server.log.filter(({ level }) => level === 'error').map(({ text }) => text);
  await eventually(() => expect(errors()).toEqual(['The task "t" failed: run 1', 'The task "t" failed: run 2']));
});

test('a run that never ends does not keep the server from stopping', async () => {
  const code = `export default class { static className = 'Stuck'; execute({ log }) { log.info('stuck'); return new Promise(() => {}); } }`;
  const options = { files: { 'lib/stuck.mjs': code }, server: 'graceful_shutdown_timeout = 20' };
  const { server, log } = await startServer({ ...options, artifacts: ['<task name="t" class="Stuck"/>'] });
  await eventually(() => expect(log.map(({ text }) => text)).toContain('stuck'));
  await expect(server.stop()).resolves.toBeTypeOf('boolean');
});
