import type { TransportSpec } from '../../engine/transport.ts';
import { smsSection } from '../../settings/sections/messaging.ts';
import { accountCheck, offUnless } from '../common/switches.ts';

const whyDisabled = offUnless((settings) => settings.section(smsSection));

export const smsTransport: TransportSpec = {
  names: ['sms'],
  schemes: ['sms'],
  whyDisabled,
  startsWithServer: (settings) => whyDisabled(settings, 'listener', 'sms') === undefined,
  checkSettings: accountCheck('sms', whyDisabled, async () => (await import('./centre.ts')).centreOf),
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
