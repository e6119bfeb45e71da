import type { TransportSpec } from '../../engine/transport.ts';
import { xmppSection } from '../../settings/sections/messaging.ts';
import { accountCheck, offUnless } from '../common/switches.ts';

const whyDisabled = offUnless((settings) => {
  const { listenerEnabled, listenerAccounts, senderEnabled, senderAccounts } = settings.section(xmppSection);
  const isOn = (side: string, hasAccounts: boolean, isEnabled: boolean): boolean =>
    settings.isSet(`transport.xmpp.${side}.enable`) ? isEnabled : hasAccounts;
  return {
    listenerEnabled: isOn('listener', listenerAccounts.length > 0, listenerEnabled),
    senderEnabled: isOn('sender', senderAccounts.length > 0, senderEnabled),
  };
});

export const xmppTransport: TransportSpec = {
  names: ['xmpp'],
  schemes: ['xmpp'],
  whyDisabled,
  startsWithServer: (settings) => whyDisabled(settings, 'listener', 'xmpp') === undefined,
  checkSettings: accountCheck('xmpp', whyDisabled, async () => (await import('./account.ts')).accountsOf),
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
