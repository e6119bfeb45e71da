import type { TransportSpec } from '../../engine/transport.ts';
import { tcpSection } from '../../settings/sections/sockets.ts';
import { offUnless } from '../common/switches.ts';

const whyDisabled = offUnless((settings) => settings.section(tcpSection));

export const tcpTransport: TransportSpec = {
  names: ['tcp'],
  schemes: ['tcp'],
  sourceParameters: ['transport.tcp.port'],
  listensInEveryWorker: true,
  whyDisabled,
  startsWithServer: (settings) => whyDisabled(settings, 'listener', 'tcp') === undefined,
  load: async (runtime) => new (await import('./transport.ts')).TcpTransport(runtime),
};
