import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import { percentDecode } from '../../platform/percent.ts';
import type { Side } from '../../settings/sections/custom-transport.ts';
import { accountTransport } from '../common/account-transport.ts';
import { incomingOf } from '../common/arrival.ts';
import { withinTimeout } from '../common/departure.ts';
import { readStrictly } from '../common/setting-parameters.ts';
import { type Account, accountsOf } from './account.ts';
import { contentOf, textOf } from './text.ts';

function parseAddress(address: string): { jid: string; service: string | undefined } {
  const [, jid, service] =
    /^xmpp:(?:\/\/)?([^\s\p{C}@/]+@[^\s\p{C}@/]+)(?:\/(?:services\/)?([^\p{C}/]*))?$/iu.exec(address) ?? [];
  if (jid === undefined) throw new Error(`"${address}" names no user at a host`);
  return { jid, service: service ? percentDecode(service) : undefined };
}

export function createTransport(runtime: Runtime): Transport {
  const accountsFor = (side: Side): Account[] =>
    readStrictly(runtime.log, (problems) => accountsOf(side, runtime.settings, problems));
  return accountTransport(runtime, {
    name: 'xmpp',
    addressForm: 'xmpp://user@host/ServiceName',
    parseAddress,
    readListener() {
      const accounts = accountsFor('listener');
      return async (services, signal) => {
        const { receive } = await import('./receiver.ts');
        await Promise.all(accounts.map((account) => receive(account, services, runtime, signal)));
      };
    },
    readSender: () => accountsFor('sender')[0]!,
    logIn: async (account) => (await import('./session.ts')).Session.open(account, runtime.settings),
    async send(message, { address: { jid, service }, destination: { timeout, isOneWay }, loggedIn }) {
      const request = { to: jid, body: await textOf(message), service, isOneWay };
      const reply = await withinTimeout(timeout, (signal) => loggedIn((session) => session.request(request, signal)));
      return reply === undefined ? undefined : incomingOf(contentOf(reply));
    },
  });
}
