import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { eventually } from './support/daemon.ts';
import { numbersAt, RM } from './support/reliable.ts';
import { startServer } from './support/server.ts';
import { headerText, proxyTo, WSA, wsaHeaders } from './support/soap.ts';

const reference = (name: string, address = `${WSA}/anonymous`, more = '') =>
  `<r:${name} xmlns:a="${WSA}"><a:Address>${address}</a:Address>${more}</r:${name}>`;
const offer = (address?: string) =>
  `<r:Offer><r:Identifier>urn:back</r:Identifier>${reference('Endpoint', address)}</r:Offer>`;

async function startDestination(proxy = (url: string) => proxyTo('D', url, '<enableRM/>'), more = '') {
  const backend = await startBackend();
  const toml = `[soap]\nreply_hosts = ["127.0.0.1"]\n${more}`;
  let server = await startServer({ artifacts: [proxy(backend.url)], toml });
  const post = (body: string, header = '') => server.request('/services/D', soapRequest(body, '', header));
  const create = async (content: string) => (await post(`<r:CreateSequence ${RM}>${content}</r:CreateSequence>`)).body;
  async function open(content = reference('AcksTo')) {
    const created = await create(content);
    const id = `<r:Identifier>${/urn:uuid:[\w-]+/.exec(created)![0]}</r:Identifier>`;
    const header = (n: number) => `<r:Sequence ${RM}>${id}<r:MessageNumber>${n}</r:MessageNumber></r:Sequence>`;
    return { created, id, send: async (n: number, more = '') => (await post(`<n>${n}</n>`, header(n) + more)).body };
  }
  async function restart() {
    await server.server.stop();
    server = await startServer({ home: server.home });
  }
  return { backend, post, create, open, restart, state: () => server.server.runtime.state };
}

test('a sequence outlives a restart, and takes nothing new once it is closed', async () => {
  const { backend, post, open, restart } = await startDestination();
  const { id, send } = await open();
  expect(await send(1)).toContain('Upper="1"');
  await restart();
  expect(await send(1)).toContain('Upper="1"');
  expect(await send(2)).toContain('Upper="2"');
  expect((await post(`<r:CloseSequence ${RM}>${id}</r:CloseSequence>`)).body).toContain('Final');
  expect(await send(3)).toContain('FaultCode>wsrm:SequenceClosed');
  await post(`<r:TerminateSequence ${RM}>${id}</r:TerminateSequence>`);
  expect(await send(3)).toContain('UnknownSequence');
  expect(numbersAt(backend)).toEqual([1, 2]);
});

test('a sequence that the first release stored goes on', async () => {
  const { post, state } = await startDestination();
  const record = `{"version":1,"owner":"","delivered":7,"isClosed":false,"usedAt":${Date.now()}}`;
  await state().values('wsrm D').set('urn:old', Buffer.from(record));
  const header = `<r:Sequence ${RM}><r:Identifier>urn:old</r:Identifier><r:MessageNumber>8</r:MessageNumber></r:Sequence>`;
  expect((await post('<n>8</n>', header)).body).toContain('Lower="1" Upper="8"');
});

test('the replies in an offered sequence outlive a restart, and their acknowledgement is not mediated', async () => {
  const { backend, post, open, restart } = await startDestination();
  const { created, send } = await open(reference('AcksTo') + offer());
  expect(created).toContain(':Accept>');
  await send(1);
  await send(2);
  await restart();
  expect(await send(2)).toMatch(/urn:back<\/wsrm:Identifier><wsrm:MessageNumber>2<.*<n>2</);
  const acknowledgement = `<r:SequenceAcknowledgement ${RM}><r:Identifier>urn:back</r:Identifier><r:None/></r:SequenceAcknowledgement>`;
  expect((await post('', acknowledgement)).status).toBe(202);
  expect(numbersAt(backend)).toEqual([1, 2]);
  expect((await open(reference('AcksTo') + offer(backend.url))).created).not.toContain(':Accept>');
});

test('acknowledgements go to an AcksTo among the reply hosts, with its parameters', async () => {
  const [{ open, create }, listener] = [await startDestination(), await startBackend()];
  const parameters = '<a:ReferenceParameters><c:channel xmlns:c="urn:c">7</c:channel></a:ReferenceParameters>';
  await (await open(reference('AcksTo', listener.url, parameters))).send(1);
  await eventually(() => expect(listener.requests[0].body).toContain('Upper="1"'));
  expect(headerText(listener.requests[0].body, 'channel', 'urn:c')).toBe('7');
  expect(await create(reference('AcksTo', `http://localhost:${listener.port}`))).toContain('CreateSequenceRefused');
});

test('an anonymous AcksTo gets its acknowledgement wherever the reply goes', async () => {
  const [{ open }, listener] = [await startDestination(), await startBackend()];
  const { send } = await open();
  for (const [index, ReplyTo] of [`${WSA}/none`, listener.url].entries()) {
    const answer = await send(index + 1, wsaHeaders({ Action: 'urn:a', MessageID: `urn:${index}`, ReplyTo }));
    expect([answer.includes(`Upper="${index + 1}"`), answer.includes('<n>')]).toEqual([true, false]);
  }
  await eventually(() => expect(numbersAt(listener)).toEqual([2]));
});

test('a message whose one-way send fails is not acknowledged', async () => {
  const dropping = await startBackend((_, response) => response.destroy());
  const oneWay = '<inSequence><property name="OUT_ONLY" value="true"/></inSequence>';
  const { open, post } = await startDestination(() =>
    proxyTo('D', dropping.url, '<enableRM/>').replace('<target>', `$&${oneWay}`),
  );
  const { id, send } = await open();
  await send(1);
  expect((await post('', `<r:AckRequested ${RM}>${id}</r:AckRequested>`)).body).toContain(':None');
});

test('a sequence that its source has abandoned leaves the disk long before there are too many', async () => {
  const { open, state } = await startDestination(undefined, 'sequence_lifetime = 50');
  await open();
  const [first] = await state().values('wsrm D').keys();
  expect(first).toMatch(/^urn:uuid:/);
  await eventually(async () => {
    await open();
    expect(await state().values('wsrm D').keys()).not.toContain(first);
  });
});
