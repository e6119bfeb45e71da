import { defineSection, type Key, key } from '../spec.ts';

const security = true;

/** `listener.enable` and `sender.enable` of a transport that is off until it is asked for. */
export function switchesOf(name: string): Record<'listenerEnabled' | 'senderEnabled', Key<boolean>> {
  return {
    listenerEnabled: key.boolean('listener.enable', `Lets proxies be exposed on \`${name}\`.`, {
      default: false,
      aliases: [`axis2.receiver.${name}`],
    }),
    senderEnabled: key.boolean('sender.enable', `Lets messages be sent to \`${name}://\` addresses.`, {
      default: false,
      aliases: [`axis2.sender.${name}`],
    }),
  };
}

const bindAddress = key.string('listener.bind_address', 'Unset, that of `[transport.http]`.', { security });

function tcpAliases(name: string): string[] {
  return [`transport.tcp.listener.parameter.transport.tcp.${name}`, `axis2.receiver.tcp.transport.tcp.${name}`];
}

export const tcpSection = defineSection({
  table: 'transport.tcp',
  summary: 'Raw TCP: proxies with `transports="tcp"` and `tcp://` endpoints.',
  keys: {
    ...switchesOf('tcp'),
    port: key.port('listener.port', 'A port for all proxies, each message naming its own by WS-Addressing.', {
      aliases: [...tcpAliases('port'), 'axis2.receiver.tcp.port'],
    }),
    contentTypes: key.list('listener.content_type', 'The type of messages, where a proxy names none: the first.', {
      aliases: tcpAliases('contentType'),
    }),
    responds: key.boolean('listener.response_client', 'Writes responses back, where a proxy does not say.', {
      default: true,
      aliases: tcpAliases('responseClient'),
    }),
    hostname: key.string('listener.hostname', 'The name shown in the log.', {
      aliases: [...tcpAliases('hostname'), 'axis2.receiver.tcp.hostname'],
    }),
    bindAddress,
    maxConnections: key.integer('listener.max_connections', 'For each port.', { default: 1000, min: 1 }),
    stallTimeout: key.duration('listener.stall_timeout', 'How long a client may stall in the middle of a message.', {
      default: 180_000,
      min: 1,
    }),
  },
});

export const udpSection = defineSection({
  table: 'transport.udp',
  summary: 'Datagrams: proxies with `transports="udp"` and `udp://` endpoints.',
  keys: {
    ...switchesOf('udp'),
    bindAddress,
    maxActive: key.integer('listener.max_active', 'Flows at once for each port. Past it, datagrams are dropped.', {
      default: 1000,
      min: 1,
    }),
  },
});

export const localSection = defineSection({
  table: 'transport.local',
  summary: '`local://` endpoints, which call a proxy of this server without a socket.',
  keys: {
    senderEnabled: key.boolean('sender.enable', 'Lets messages be sent to them.', {
      default: true,
      aliases: ['transport.local.sender.nonblocking.enable', 'axis2.sender.local'],
    }),
    listener: key.noEffect('listener', 'every proxy can be called through local://', {
      aliases: ['axis2.receiver.local'],
    }),
  },
});
