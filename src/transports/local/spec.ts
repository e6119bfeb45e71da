import type { TransportSpec } from '../../engine/transport.ts';
import { localSection } from '../../settings/sections/sockets.ts';
import { offUnless } from '../common/switches.ts';

export const localTransport: TransportSpec = {
  names: ['local'],
  schemes: ['local'],
  whyDisabled: offUnless((settings) => ({ ...settings.section(localSection), listenerEnabled: true })),
  load: async (runtime) => new (await import('./transport.ts')).LocalTransport(runtime),
};
