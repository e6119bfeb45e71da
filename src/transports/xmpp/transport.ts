import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import { Fault } from '../../message/fault.ts';
import { percentDecode } from '../../platform/percent.ts';
import { accountTransport } from '../common/account-transport.ts';
import { incomingOf } from '../common/arrival.ts';
import { withinTimeout } from '../common/departure.ts';
import { accountsOf } from './account.ts';
import { contentOf, textOf } from './text.ts';

const ADD_ACCOUNT = 'add a [[transport.xmpp.listener.account]] or a [[transport.xmpp.sender.account]]';

function parseAddress(address: string): { jid: string; service: string | undefined } {
  const [, jid, service] =
    /^xmpp:(?:\/\/)?([^\s\p{C}@/]+@[^\s\p{C}@/]+)(?:\/(?:services\/)?([^\p{C}/]*))?$/iu.exec(address) ?? [];
  if (jid === undefined) throw new Error(`"${address}" names no user at a host`);
  return { jid, service: service ? percentDecode(service) : undefined };
}

export function createTransport(runtime: Runtime): Transport {
  return accountTransport(runtime, {
    name: 'xmpp',
    addressForm: 'xmpp://user@host/ServiceName',
    parseAddress,
    readListener() {
      const accounts = accountsOf('listener', runtime);
      if (accounts.length === 0)
        throw new Error('the XMPP listener has no account; add a [[transport.xmpp.listener.account]]');
      return async (services, signal) => {
        const { receive } = await import('./receiver.ts');
        await Promise.all(accounts.map((account) => receive(account, services, runtime, signal)));
      };
    },
    readSender() {
      const account = accountsOf('sender', runtime)[0] ?? accountsOf('listener', runtime)[0];
      if (!account) throw new Fault(`There is no XMPP account to send from; ${ADD_ACCOUNT}`);
      return account;
    },
    logIn: async (account) => (await import('./session.ts')).Session.open(account, runtime.settings),
    async send(message, { address: { jid, service }, destination: { timeout, isOneWay }, loggedIn }) {
      const request = { to: jid, body: await textOf(message), service, isOneWay };
      const reply = await withinTimeout(timeout, (signal) => loggedIn((session) => session.request(request, signal)));
      return reply === undefined ? undefined : incomingOf(contentOf(reply));
    },
  });
}
