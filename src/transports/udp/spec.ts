import type { TransportSpec } from '../../engine/transport.ts';
import { udpSection } from '../../settings/sections/sockets.ts';
import { offUnless } from '../common/switches.ts';

export const udpTransport: TransportSpec = {
  names: ['udp'],
  schemes: ['udp'],
  sourceParameters: ['transport.udp.port'],
  whyDisabled: offUnless((settings) => settings.section(udpSection)),
  load: async (runtime) => new (await import('./transport.ts')).UdpTransport(runtime),
};
