import type { TransportSpec } from '../engine/transport.ts';
import { fixTransport } from './fix/spec.ts';
import { httpTransport } from './http/spec.ts';
import { jmsTransport } from './jms/spec.ts';
import { localTransport } from './local/spec.ts';
import { mailTransport } from './mail/spec.ts';
import { mqttTransport } from './mqtt/spec.ts';
import { rabbitMqTransport } from './rabbitmq/spec.ts';
import { smsTransport } from './sms/spec.ts';
import { tcpTransport } from './tcp/spec.ts';
import { udpTransport } from './udp/spec.ts';
import { vfsTransport } from './vfs/spec.ts';
import { webSocketTransport } from './websocket/spec.ts';
import { xmppTransport } from './xmpp/spec.ts';

/** One line a transport. A spec is small and imports its transport's code only in `load`. */
export const transports: readonly TransportSpec[] = [
  httpTransport,
  vfsTransport,
  fixTransport,
  jmsTransport,
  rabbitMqTransport,
  mqttTransport,
  localTransport,
  tcpTransport,
  udpTransport,
  mailTransport,
  webSocketTransport,
  smsTransport,
  xmppTransport,
];
