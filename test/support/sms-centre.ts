import smpp from 'smpp';
import { expect } from 'vitest';
import { eventually } from './daemon.ts';
import { listenForTest } from './raw-socket.ts';

/** A centre that takes the password `secret`, and refuses the number 0. */
export async function startCentre(password = 'secret') {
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
