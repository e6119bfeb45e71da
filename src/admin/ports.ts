import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { errorText } from '../diagnostics/error-text.ts';
import { formatPosition } from '../diagnostics/problems.ts';
import { adminSection, managementSection } from '../settings/sections/admin.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';
import { cannotOpen } from '../transports/common/ports.ts';
import type { Admin } from './admin.ts';
import type { Scheme } from './api/route.ts';
import type { ManagementServer } from './api/server.ts';
import { hasFirstUser, makeFirstPassword } from './first-password.ts';

const MAX_CONNECTIONS = 512;
const PORT_KEYS = { http: 'admin.port', https: 'admin.secured_port' } as const;

/**
 * Opens the management ports as bare sockets: HTTP, TLS and the routes load when the first client connects.
 * Rejects only when a port that the user asked for cannot be opened. Resolves to a function that closes them.
 */
export async function openPorts(admin: Admin): Promise<() => Promise<void>> {
  const { log, runtime } = admin;
  const { settings } = runtime;
  const host = settings.section(adminSection).bindAddress;
  refuseGuessableUsers(settings, host);
  let loading: Promise<ManagementServer> | undefined;
  const accept = (socket: Socket, scheme: Scheme): void => {
    socket.on('error', () => socket.destroy());
    loading ??= import('./api/server.ts').then(({ ManagementServer }) => new ManagementServer(admin));
    loading
      .then((server) => server.accept(socket, scheme))
      .catch((error: unknown) => {
        log.error(`A management connection failed: ${errorText(error)}`);
        socket.destroy();
      });
  };
  const listeners: Server[] = [];
  const close = async (): Promise<void> => {
    for (const listener of listeners) listener.close();
    await (await loading?.catch(() => undefined))?.close();
  };
  for (const [scheme, port] of wantedPorts(settings)) {
    const listener = createServer({ pauseOnConnect: true }, (socket) => accept(socket, scheme));
    listener.maxConnections = MAX_CONNECTIONS;
    try {
      await once(listener.listen({ port, host, exclusive: true }), 'listening');
    } catch (cause) {
      const error = cannotOpen({ port, host, setting: PORT_KEYS[scheme] }, cause);
      if (isAskedFor(settings, scheme)) {
        await close();
        throw error;
      }
      log.warn(`The management ${error.message}. The daemon runs without it; [admin] enable = false opens none.`);
      continue;
    }
    listeners.push(listener.on('error', (error) => log.error(`The management port met an error: ${error.message}`)));
    const opened = (listener.address() as AddressInfo).port;
    log.info(`Management is on ${scheme}://${host.includes(':') ? `[${host}]` : host}:${opened}`);
  }
  if (listeners.length > 0 && hasFirstUser(settings)) makeFirstPassword(settings, log);
  return close;
}

function wantedPorts(settings: Settings): [Scheme, number][] {
  const { port, securedPort } = settings.section(adminSection);
  const { offset } = settings.section(serverSection);
  const { protocols, readinessProtocols, livenessProtocols, metricsProtocols } = settings.section(managementSection);
  const used = [...protocols, ...readinessProtocols, ...livenessProtocols, ...metricsProtocols];
  const ports: [Scheme, number][] = [
    ['http', port],
    ['https', port === 0 && !settings.isSet(PORT_KEYS.https) ? 0 : securedPort],
  ];
  return ports.filter(([scheme]) => used.includes(scheme)).map(([scheme, base]) => [scheme, base && base + offset]);
}

function isAskedFor(settings: Settings, scheme: Scheme): boolean {
  const keys =
    scheme === 'http' ? [PORT_KEYS.http, 'admin.enable', 'admin.bind_address', 'admin.metrics'] : [PORT_KEYS.https];
  return keys.some((key) => settings.isSet(key) && settings.text(key) !== 'false');
}

/** Upstream's files come with admin/admin, which may do on loopback and nowhere else. */
function refuseGuessableUsers(settings: Settings, host: string): void {
  if (/^(?:127(?:\.\d+){3}|::1|localhost)$/.test(host)) return;
  const { users, hasFileUsers } = settings.section(managementSection);
  const weak = hasFileUsers && users.find(({ name, password }) => password === '' || password === name);
  if (!weak) return;
  throw new Error(
    `${formatPosition(weak.at)}: the user "${weak.name}" needs a better password before management listens on ${host}`,
  );
}
