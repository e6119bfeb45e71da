import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import type { Side } from '../../settings/sections/custom-transport.ts';
import { accountTransport } from '../common/account-transport.ts';
import { acceptance } from '../common/departure.ts';
import { readStrictly } from '../common/setting-parameters.ts';
import { type Centre, centreOf } from './centre.ts';
import { addressFields, textOf } from './text.ts';

function parseAddress(address: string): string {
  const number = /^sms:(?:\/\/)?(\+?\d{1,20})\/?$/i.exec(address)?.[1];
  if (number === undefined) throw new Error(`"${address}" is not a phone number`);
  return number;
}

export function createTransport(runtime: Runtime): Transport {
  const centreFor = (side: Side): Centre =>
    readStrictly(runtime.log, (problems) => centreOf(side, runtime.settings, problems));
  return accountTransport(runtime, {
    name: 'sms',
    addressForm: 'sms://+15550100',
    parseAddress,
    readListener() {
      const centre = centreFor('listener');
      return async (services, signal) =>
        new (await import('./receiver.ts')).Receiver(centre, services, runtime).run(signal);
    },
    readSender: () => centreFor('sender'),
    logIn: async (centre) => (await import('./link.ts')).Link.open(centre, runtime.settings),
    async send(message, { account, address, destination, loggedIn }) {
      const route = { ...addressFields('source', account.phoneNumber), ...addressFields('dest', address) };
      const text = await textOf(message);
      await loggedIn((link) => link.submit(route, text));
      return destination.isOneWay ? undefined : acceptance();
    },
  });
}
