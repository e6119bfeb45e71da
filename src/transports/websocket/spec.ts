import type { TransportSpec } from '../../engine/transport.ts';
import { senderSettings } from '../../settings/sections/websocket.ts';

export const webSocketTransport: TransportSpec = {
  names: ['ws', 'wss'],
  schemes: ['ws', 'wss'],
  whyDisabled(settings, side, name) {
    const { senderEnabled } = senderSettings(settings, name === 'wss');
    if (side === 'listener' || senderEnabled) return undefined;
    return `The ${name} sender is off; set [transport.${name}] sender.enable = true`;
  },
  load: async (runtime) => new (await import('./transport.ts')).WebSocketTransport(runtime),
};
