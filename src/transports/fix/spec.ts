import type { TransportSpec } from '../../engine/transport.ts';
import { fixSection } from '../../settings/sections/fix.ts';

export const fixTransport: TransportSpec = {
  names: ['fix'],
  schemes: ['fix'],
  sendsFromFirstWorker: true,
  sourceParameters: ['transport.fix.AcceptorConfigURL', 'transport.fix.InitiatorConfigURL'],
  senderParameterPrefix: 'transport.fix.',
  whyDisabled(settings, side) {
    const isEnabled = settings.section(fixSection)[`${side}Enabled`];
    return isEnabled ? undefined : `The FIX ${side} is off: set ${side}.enable = true under [transport.fix]`;
  },
  load: async (runtime) => new (await import('./transport.ts')).FixTransport(runtime),
};
