import { lookup } from 'node:dns/promises';
import { isIP, type Socket } from 'node:net';
import { createServer, type TLSSocket } from 'node:tls';
import type { Log } from '../../../diagnostics/log.ts';
import {
  readIdentity,
  readTrustedCertificates,
  serverIdentity,
  trustedCertificates,
} from '../../../settings/key-stores.ts';
import { httpListenerSection } from '../../../settings/sections/http.ts';
import { limitsSection } from '../../../settings/sections/limits.ts';
import type { Settings } from '../../../settings/settings.ts';
import { policyOptions } from '../../../settings/tls-policy.ts';
import { plainAddress } from '../addresses.ts';
import type { Handshake } from '../wire/server.ts';
import { overlaid, SslProfiles } from './profiles.ts';
import { setupOf, type TlsSetup } from './stores.ts';

export interface ServerTls {
  readonly handshake: Handshake;
  close(): void;
}

/** The TLS of the main HTTPS listener, with its profiles. Throws an error of one line. */
export async function listenerTls(settings: Settings, log: Log): Promise<ServerTls> {
  const values = settings.section(httpListenerSection);
  const base = { ...setupOf(values), verifyClient: values.verifyClient };
  const ordinary = handshakeFor(base, settings, log);
  const namesByAddress = new Map<string, string>();
  const resolveNames = async (): Promise<void> => {
    for (const name of profiles.names) {
      for (const { address } of isIP(name) ? [{ address: name }] : await lookup(name, { all: true })) {
        namesByAddress.set(address, name);
      }
    }
  };
  const profiles: SslProfiles<Handshake> = new SslProfiles(
    values,
    {
      selector: 'bindAddress',
      build: (profile) => handshakeFor(overlaid(base, profile), settings, log),
      reloaded: () => resolveNames().catch((error) => log.error(`An SSL profile is not in use: ${error.message}`)),
    },
    settings,
    log,
  );
  await resolveNames();
  return {
    handshake(socket, secured) {
      const name = namesByAddress.get(plainAddress(socket.localAddress));
      ((name && profiles.get(name)) || ordinary)(socket, secured);
    },
    close: () => profiles.close(),
  };
}

/** Throws an error of one line. */
export function handshakeFor(setup: TlsSetup, settings: Settings, log: Log): Handshake {
  const verifyClient = setup.verifyClient?.trim().toLowerCase();
  const requestCert = verifyClient === 'require' || verifyClient === 'optional';
  const server = createServer({
    ...(setup.keyStore ? readIdentity(setup.keyStore) : serverIdentity(settings, log)),
    ...policyOptions(setup, log),
    ...(requestCert && { ca: clientIssuers(setup, settings), allowPartialTrustChain: true }),
    requestCert,
    rejectUnauthorized: false,
    ALPNProtocols: ['http/1.1', 'http/1.0'],
    handshakeTimeout: settings.section(limitsSection).headTimeout,
  });
  const waiting = new Map<string, (socket: Socket) => void>();
  const refuse = (socket: TLSSocket, why: unknown): void => {
    log.warn(`A TLS connection from ${plainAddress(socket.remoteAddress) || 'a client'} was refused: ${why}`);
    socket.destroy();
  };
  server.on('tlsClientError', (error: NodeJS.ErrnoException, socket) => {
    // A port scan or a health check just hangs up.
    if (error.code === 'ECONNRESET') socket.destroy();
    else refuse(socket, error.code ?? error.message);
  });
  server.on('secureConnection', (socket) => {
    const secured = waiting.get(endsOf(socket));
    const presented = requestCert && socket.getPeerCertificate().raw !== undefined;
    if (presented && !socket.authorized)
      refuse(socket, `its certificate is not trusted (${socket.authorizationError})`);
    else if (!presented && verifyClient === 'require') refuse(socket, 'it has no client certificate');
    else if (secured === undefined) socket.destroy();
    else {
      socket.disableRenegotiation();
      secured(socket);
    }
  });
  return (socket, secured) => {
    const ends = endsOf(socket);
    waiting.set(ends, secured);
    socket.once('close', () => waiting.get(ends) === secured && waiting.delete(ends));
    server.emit('connection', socket);
  };
}

function endsOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;
}

/** Node's list of public authorities is no default here: it would let in anyone who owns a domain. */
function clientIssuers(setup: TlsSetup, settings: Settings): string[] {
  const issuers = setup.trustStore ? readTrustedCertificates(setup.trustStore) : trustedCertificates(settings);
  if (issuers === undefined)
    throw new Error('client certificates cannot be checked without a trust store; set [truststore] file_name');
  return issuers;
}
