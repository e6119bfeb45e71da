import smpp from 'smpp';
import { expect, test } from 'vitest';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { listenForTest } from '../support/raw-socket.ts';
import { startServer } from '../support/server.ts';
import { call, FAIL, logged, ONE_WAY, post, proxy } from '../support/transports.ts';

/** A centre that takes the password `secret`, and refuses the number 0. */
async function startCentre(password = 'secret') {
  const submitted = [];
  const receivers = [];
  const server = smpp.createServer((session) => {
    session.on('error', () => {});
    session.on('pdu', (pdu) => {
      if (pdu.isResponse()) return;
      const isRefused = pdu.command.startsWith('bind') ? pdu.password !== 'secret' : pdu.destination_addr === '0';
      const refusal = pdu.password ? smpp.ESME_RINVPASWD : smpp.ESME_RINVDSTADR;
      session.send(pdu.response({ command_status: isRefused ? refusal : 0 }));
      if (pdu.command === 'submit_sm' && !isRefused) submitted.push(pdu);
      if (pdu.command === 'bind_transceiver' && !isRefused) receivers.push(session);
    });
  });
  const port = await listenForTest(server);
  const login = `parameter = { port = ${port}, systemId = "esb", password = "${password}", phoneNumber = "4000" }`;
  return {
    submitted,
    receivers,
    toml: `[[custom_transport.sender]]\nprotocol = "sms"\n[[custom_transport.listener]]\nprotocol = "sms"\n${login}`,
    texts: () => submitted.map(({ short_message }) => short_message.message),
    async deliver(text, more = {}) {
      await eventually(() => expect(receivers).not.toHaveLength(0));
      const fields = { source_addr: '15550100', destination_addr: '4000', short_message: text, ...more };
      return (await new Promise((resolve) => receivers.at(-1).deliver_sm(fields, resolve))).command_status;
    },
  };
}

test('a text names its service, operation and arguments, and the reply goes to its sender', async () => {
  const centre = await startCentre();
  const quotes = proxy('Quotes', '', answering('//getQuote/symbol', '$trp:SMS_FROM'));
  await startServer({ toml: centre.toml, artifacts: [quotes, proxy('Web', 'http', '<respond/>')] });
  expect(await centre.deliver('Quotes:getQuote:symbol=A<B')).toBe(0);
  expect(centre.submitted).toMatchObject([
    { source_addr: '4000', destination_addr: '15550100', short_message: { message: 'A<B|15550100' } },
  ]);
  expect([await centre.deliver('Web:get'), await centre.deliver('hello')]).toEqual([0x65, 0x65]);
});

test('segments are joined in any order, receipts start no flow, and a lost session is bound again', async () => {
  const centre = await startCentre();
  await startServer({ toml: centre.toml, artifacts: [proxy('Echo', 'sms', '<respond/>')] });
  expect(await centre.deliver('id:1 stat:DELIVRD', { esm_class: 4 })).toBe(0);
  centre.receivers.pop().destroy();
  for (const [number, message] of [
    [2, 'мир'],
    [1, 'Привет '],
  ]) {
    await centre.deliver({ udh: Buffer.from([5, 0, 3, 9, 2, number]), message });
  }
  expect(centre.texts()).toEqual(['Привет мир']);
});

test('a message whose flow fails is left with the centre, and in the end rejected', async () => {
  const centre = await startCentre();
  await startServer({ toml: centre.toml, artifacts: [proxy('Bad', 'sms', FAIL)] });
  const statuses = [];
  for (let attempt = 0; attempt < 5; attempt++) statuses.push(await centre.deliver('again'));
  expect(statuses).toEqual([0x64, 0x64, 0x64, 0x64, 0x65]);
});

test.each([
  ['x'.repeat(160), [160]],
  [`${'x'.repeat(152)}€${'x'.repeat(10)}`, [152, 11]],
  [`${'я'.repeat(66)}😀${'я'.repeat(10)}`, [66, 12]],
])('a long text is sent in segments that split no character (%#)', async (text, lengths) => {
  const centre = await startCentre();
  const { request } = await startServer({ toml: centre.toml, artifacts: [api(ONE_WAY + call('sms://+15550100'))] });
  expect((await request('/test', post(text))).status).toBe(202);
  expect([centre.texts().join(''), centre.texts().map(({ length }) => length)]).toEqual([text, lengths]);
  expect(centre.submitted[0]).toMatchObject({ destination_addr: '15550100', dest_addr_ton: 1 });
});

test.each([
  ['secret', 'ESME_RINVDSTADR'],
  ['wrong', 'ESME_RINVPASWD'],
])("with the password %s, the centre's refusal is a fault that names %s", async (password, status) => {
  const centre = await startCentre(password);
  const server = await startServer({ toml: centre.toml, artifacts: [api(ONE_WAY + call('sms://0'))] });
  expect((await server.request('/test', post('x'))).status).toBe(502);
  expect(logged(server)).toContain(status);
});
