import type { TransportSpec } from '../../engine/transport.ts';
import { httpListenerSection, httpSenderSection } from '../../settings/sections/http.ts';

export const httpTransport: TransportSpec = {
  names: ['http', 'https', 'httpws', 'httpswss'],
  schemes: ['http', 'https'],
  acceptsBeforeSending: true,
  sendsToWitness: true,
  listensInEveryWorker: true,
  startsWithServer: () => true,
  whyDisabled(settings, side, name) {
    const values = side === 'listener' ? settings.section(httpListenerSection) : settings.section(httpSenderSection);
    if (name === 'https' ? values.securedEnable : values.enable) return undefined;
    return `the ${name} ${side} is off; set [transport.http] ${side}.${name === 'https' ? 'secured_' : ''}enable = true`;
  },
  load: async (runtime) => new (await import('./transport.ts')).HttpTransport(runtime),
};
