import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { startServer } from './support/server.ts';
import { proxyTo, WSA } from './support/soap.ts';

const RM = 'xmlns:r="http://docs.oasis-open.org/ws-rx/wsrm/200702"';
const numberIn = (text: string) => Number(/<n>(\d+)/.exec(text)?.[1]);

test('a sequence outlives a restart, and takes nothing new once it is closed', async () => {
  const backend = await startBackend();
  let server = await startServer({ artifacts: [proxyTo('D', backend.url, '<enableRM/>')] });
  const post = async (body: string, header = '') =>
    (await server.request('/services/D', soapRequest(body, '', header))).body;
  const created = await post(
    `<r:CreateSequence ${RM}><r:AcksTo><Address xmlns="${WSA}">${WSA}/anonymous</Address></r:AcksTo></r:CreateSequence>`,
  );
  const id = `<r:Identifier>${/urn:uuid:[\w-]+/.exec(created)![0]}</r:Identifier>`;
  const send = (n: number) =>
    post(`<n>${n}</n>`, `<r:Sequence ${RM}>${id}<r:MessageNumber>${n}</r:MessageNumber></r:Sequence>`);
  expect(await send(1)).toContain('Upper="1"');
  await server.server.stop();
  server = await startServer({ home: server.home });
  expect(await send(1)).toContain('Upper="1"');
  expect(await send(2)).toContain('Upper="2"');
  expect(await post(`<r:CloseSequence ${RM}>${id}</r:CloseSequence>`)).toContain('Final');
  expect(await send(3)).toContain('SequenceClosed');
  await post(`<r:TerminateSequence ${RM}>${id}</r:TerminateSequence>`);
  expect(await send(3)).toContain('UnknownSequence');
  expect(backend.requests.map(({ body }) => numberIn(body))).toEqual([1, 2]);
});
