import type { TransportSpec } from '../../engine/transport.ts';
import { mqttSection } from '../../settings/sections/brokers.ts';

export const mqttTransport: TransportSpec = {
  names: ['mqtt'],
  schemes: ['mqtt'],
  sourceParameters: ['mqtt.topic.name', 'mqtt.connection.factory'],
  whyDisabled: (settings, side) =>
    settings.section(mqttSection)[`${side}Enabled`]
      ? undefined
      : `The MQTT ${side} is off; set [transport.mqtt] ${side}.enable = true`,
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
