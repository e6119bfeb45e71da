import type { TransportSpec } from '../../engine/transport.ts';
import { smsSection } from '../../settings/sections/messaging.ts';
import { offUnless } from '../common/switches.ts';

const whyDisabled = offUnless((settings) => settings.section(smsSection));

export const smsTransport: TransportSpec = {
  names: ['sms'],
  schemes: ['sms'],
  whyDisabled,
  startsWithServer: (settings) => whyDisabled(settings, 'listener', 'sms') === undefined,
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
