import type { Section } from '../spec.ts';
import { adminSection, managementSection } from './admin.ts';
import { jmsSection, mqttSection, rabbitMqSection } from './brokers.ts';
import { clusterSection } from './cluster.ts';
import { customTransportSection } from './custom-transport.ts';
import { datasourceSection } from './datasource.ts';
import { fixSection } from './fix.ts';
import { generalSection } from './general.ts';
import { httpListenerSection, httpSection, httpSenderSection } from './http.ts';
import { httpProxySection, httpsProxySection } from './http-proxy.ts';
import { keyStoreSection, trustStoreSection } from './key-stores.ts';
import { limitsSection } from './limits.ts';
import { logSection } from './log.ts';
import { mailSection } from './mail.ts';
import { mediationSection } from './mediation.ts';
import { messageStoreSection } from './message-store.ts';
import { smsSection, xmppSection } from './messaging.ts';
import { captureSection, replaySection } from './replay.ts';
import { serverSection } from './server.ts';
import { soapSection } from './soap.ts';
import { localSection, tcpSection, udpSection } from './sockets.ts';
import { metricsSection, openTelemetrySection } from './telemetry.ts';
import { throttleSection } from './throttle.ts';
import { upstreamOnlySection } from './upstream-only.ts';
import { vfsSection } from './vfs.ts';
import { wsSection, wssSection } from './websocket.ts';

/** Every section, in the order of the reference page. A key that none of them declares is reported as unknown. */
export const sections: readonly Section[] = [
  serverSection,
  limitsSection,
  logSection,
  adminSection,
  managementSection,
  metricsSection,
  openTelemetrySection,
  clusterSection,
  httpSection,
  httpListenerSection,
  httpSenderSection,
  httpProxySection,
  httpsProxySection,
  vfsSection,
  captureSection,
  replaySection,
  keyStoreSection,
  trustStoreSection,
  soapSection,
  fixSection,
  jmsSection,
  rabbitMqSection,
  mqttSection,
  tcpSection,
  udpSection,
  localSection,
  mailSection,
  wsSection,
  wssSection,
  smsSection,
  xmppSection,
  customTransportSection,
  mediationSection,
  throttleSection,
  messageStoreSection,
  datasourceSection,
  generalSection,
  upstreamOnlySection,
];
