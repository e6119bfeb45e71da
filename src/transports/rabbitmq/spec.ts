import type { TransportSpec } from '../../engine/transport.ts';
import { rabbitMqSection, whyFactoriesAreOff } from '../../settings/sections/brokers.ts';

export const rabbitMqTransport: TransportSpec = {
  names: ['rabbitmq'],
  schemes: ['rabbitmq'],
  sourceParameters: ['rabbitmq.queue.name', 'rabbitmq.connection.factory'],
  storeClasses: ['org.apache.synapse.message.store.impl.rabbitmq.RabbitMQStore'],
  whyDisabled: (settings, side) => whyFactoriesAreOff('rabbitmq', settings.section(rabbitMqSection), side),
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
