import type { Settings } from '../settings.ts';
import { defineSection, type Key, key, type Values } from '../spec.ts';

const security = true;

function senderKeys(scheme: string): {
  senderEnabled: Key<boolean>;
  sequence: Key<string | undefined>;
  faultSequence: Key<string | undefined>;
  headerPrefix: Key<string>;
} {
  const aliases = (name: string): string[] => [
    `transport.${scheme}.sender.parameter.${name}`,
    `axis2.sender.${scheme}.${name}`,
  ];
  return {
    senderEnabled: key.boolean('sender.enable', `Lets messages be sent to \`${scheme}://\` addresses.`, {
      default: false,
      aliases: [`axis2.sender.${scheme}`],
    }),
    sequence: key.string('sender.outflow_dispatch_sequence', "Takes a back end's frames, where nothing else does.", {
      aliases: aliases('ws.outflow.dispatch.sequence'),
    }),
    faultSequence: key.string('sender.outflow_dispatch_fault_sequence', "Handles that sequence's faults.", {
      aliases: aliases('ws.outflow.dispatch.fault.sequence'),
    }),
    headerPrefix: key.string('sender.custom_header', 'An axis2 property with this prefix is a handshake header.', {
      default: 'websocket.custom.header.',
      aliases: aliases('ws.custom.header'),
    }),
  };
}

export const wsSection = defineSection({
  table: 'transport.ws',
  summary: 'WebSocket back ends. Inbound endpoints need no setting.',
  keys: {
    ...senderKeys('ws'),
    maxConnections: key.integer('listener.max_connections', 'For each inbound endpoint.', { default: 10_000, min: 1 }),
  },
});

export const wssSection = defineSection({
  table: 'transport.wss',
  summary: 'WebSocket back ends over TLS.',
  keys: {
    ...senderKeys('wss'),
    trustStore: key.path('sender.truststore_location', 'The certificates to trust. Unset, `[truststore]`.', {
      aliases: ['axis2.sender.wss.ws.trust.store.ws.trust.store.location'],
      security,
    }),
    trustStorePassword: key.string('sender.truststore_password', "That store's password.", {
      aliases: ['axis2.sender.wss.ws.trust.store.ws.trust.store.Password'],
      security,
    }),
  },
});

export function senderSettings(settings: Settings, isSecure: boolean): Values<ReturnType<typeof senderKeys>> {
  return isSecure ? settings.section(wssSection) : settings.section(wsSection);
}
