import type { TransportSpec } from '../../engine/transport.ts';
import { jmsSection, whyFactoriesAreOff } from '../../settings/sections/brokers.ts';

export const jmsTransport: TransportSpec = {
  names: ['jms'],
  schemes: ['jms'],
  sourceParameters: ['transport.jms.Destination', 'transport.jms.ConnectionFactory', 'transport.jms.ContentType'],
  storeClasses: [
    'org.apache.synapse.message.store.impl.jms.JmsStore',
    'org.wso2.carbon.message.store.persistence.jms.JMSMessageStore',
  ],
  whyDisabled: (settings, side) => whyFactoriesAreOff('jms', settings.section(jmsSection), side),
  load: async (runtime) => (await import('./transport.ts')).createTransport(runtime),
};
