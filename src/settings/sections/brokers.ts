import { defineSection, type Key, key, type Row, type SectionValues } from '../spec.ts';

const factoryColumns = {
  name: key.string('name', 'What artifacts call it. The one named `default` is the fallback.', { required: true }),
  parameters: key.table('parameter', 'Its parameters, by their short or their full names.'),
};

type Factories = Key<readonly Row<typeof factoryColumns>[]>;
type FactoryKeys = Record<'listenerEnabled' | 'senderEnabled', Key<boolean | undefined>> &
  Record<'listeners' | 'senders' | 'blockingSenders', Factories>;

/** The keys that JMS and RabbitMQ have in common. */
function factoryKeys(name: string): FactoryKeys {
  const factories = (path: string, summary: string, aliases: string[] = []): Factories =>
    key.tables(path, summary, factoryColumns, { aliases });
  return {
    listenerEnabled: key.boolean(`${name}.listener_enable`, 'Lets proxies listen. Unset, on if a listener is named.', {
      aliases: [`transport.${name}.listener.enable`, `axis2.receiver.${name}`],
    }),
    senderEnabled: key.boolean(`${name}.sender_enable`, 'Lets endpoints send. Unset, on if a sender is named.', {
      aliases: [`transport.${name}.sender.enable`, `transport.blocking.${name}.sender_enable`, `axis2.sender.${name}`],
    }),
    listeners: factories(`${name}.listener`, 'A connection factory for proxies.', [`axis2.factories.receiver.${name}`]),
    senders: factories(`${name}.sender`, 'A connection factory for endpoints.', [`axis2.factories.sender.${name}`]),
    blockingSenders: factories(
      `blocking.${name}.sender`,
      'More of the same: blocking calls need no sender of their own.',
    ),
  };
}

export const jmsSection = defineSection({
  table: 'transport',
  summary: 'JMS brokers, reached over STOMP or AMQP 1.0.',
  keys: {
    ...factoryKeys('jms'),
    brokers: key.table(
      'jms.brokers',
      'The STOMP or AMQP 1.0 address of each OpenWire URL: `"tcp://mq:61616" = "stomp://mq:61613"`.',
    ),
    jndiFactories: key.table('jndi.connection_factories', 'Broker URLs, each named `connectionfactory.NAME`.'),
    jndiQueues: key.table('jndi.queue', 'The physical names of queues, by JNDI name.'),
    jndiTopics: key.table('jndi.topic', 'The physical names of topics, by JNDI name.'),
  },
});

export const rabbitMqSection = defineSection({
  table: 'transport',
  summary: 'RabbitMQ, over AMQP 0-9-1.',
  keys: factoryKeys('rabbitmq'),
});

export const mqttSection = defineSection({
  table: 'transport.mqtt',
  summary: 'MQTT brokers.',
  keys: {
    listenerEnabled: key.boolean('listener.enable', 'Lets proxies subscribe.', {
      default: false,
      aliases: ['axis2.receiver.mqtt'],
    }),
    senderEnabled: key.boolean('sender.enable', 'Lets endpoints publish.', {
      default: false,
      aliases: ['axis2.sender.mqtt'],
    }),
    listener: key.table('listener', 'Defaults for every proxy, such as `hostname`, `server_port` and `topic_name`.'),
    senderParameters: key.table('sender.parameter', 'Defaults for every `mqtt:` address.', {
      aliases: ['axis2.sender.mqtt'],
    }),
    factories: key.tables('factory', 'A set of parameters that `mqtt.connection.factory` can name.', factoryColumns, {
      aliases: ['axis2.factories.receiver.mqtt'],
    }),
  },
});

/** Says how to switch a side of JMS or RabbitMQ on, when it is off. */
export function whyFactoriesAreOff(
  name: string,
  values: SectionValues<typeof rabbitMqSection>,
  side: 'listener' | 'sender',
): string | undefined {
  const named = side === 'listener' ? values.listeners.length : values.senders.length + values.blockingSenders.length;
  if (values[`${side}Enabled`] ?? named > 0) return undefined;
  return `The ${name} ${side} is off; set [transport.${name}] ${side}_enable = true`;
}
