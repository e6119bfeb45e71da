import type { HomeOptions } from './home.ts';
import { unusedPort } from './server-process.ts';

export interface FixProxyOptions {
  /** The content of `<target>`. */
  target: string;
  /** By name, less `transport.fix.`. */
  parameters?: Record<string, string>;
  /** Lines for the acceptor's file. They may go on with `[session]`s, in place of the one for DESK. */
  acceptor?: string;
  /** Lines for the initiator's file. */
  initiator?: string;
  /** With `http` there is no acceptor. */
  transports?: 'fix' | 'http';
}

export const DESK = { sender: 'DESK' };
export const NAME_SERVICE = '<property name="transport.fix.ServiceName" value="hub" scope="axis2-client"/>';
export const endpoint = (address: string, more = '') =>
  `<endpoint><address uri="${address}">${more}</address></endpoint>`;

/** A home with the proxy `hub`, whose CompID is HUB, and the port of its acceptor. */
export async function fixProxy(options: FixProxyOptions): Promise<HomeOptions & { port: number }> {
  const { target, acceptor = '', initiator = '', transports = 'fix' } = options;
  const port = await unusedPort();
  const parameters = Object.entries({
    ...(transports === 'fix' && { AcceptorConfigURL: 'file:conf/in.cfg' }),
    InitiatorConfigURL: 'conf/out.cfg',
    ...options.parameters,
  }).map(([name, value]) => `<parameter name="transport.fix.${name}">${value}</parameter>`);
  const common = '[default]\nBeginString=FIX.4.4\nSenderCompID=HUB\nNonStopSession=Y\nLogoutTimeout=1';
  const sessions = acceptor.includes('[session]') ? '' : '[session]\nTargetCompID=DESK';
  return {
    port,
    toml: '[transport.fix]\nlistener.enable = true\nsender.enable = true',
    artifacts: [
      `<proxy name="hub" transports="${transports}"><target>${target}</target>${parameters.join('')}</proxy>`,
    ],
    files: {
      'conf/in.cfg': `${common}\nSocketAcceptAddress=127.0.0.1\nSocketAcceptPort=${port}\n${acceptor}\n${sessions}`,
      'conf/out.cfg': `${common}\nReconnectInterval=1\n${initiator}`,
    },
  };
}
