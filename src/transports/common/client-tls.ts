import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import {
  readIdentity,
  readTrustedCertificates,
  type StoreReference,
  trustedCertificates,
} from '../../settings/key-stores.ts';
import type { Settings } from '../../settings/settings.ts';

/** Plain data, so that it can be part of a connection's key. */
export interface ClientTls {
  readonly keyStore?: StoreReference | undefined;
  readonly trustStore?: StoreReference | undefined;
  readonly needsTls13?: boolean;
}

/** The names that `readClientTls` reads below `prefix`. */
export function tlsParameterNames(prefix: string): string[] {
  const stores = ['keystore', 'truststore'].flatMap((store) =>
    ['location', 'type', 'password'].map((part) => `${store}.${part}`),
  );
  return [...stores, 'version'].map((name) => prefix + name);
}

export function readClientTls(
  parameters: Parameters,
  prefix: string,
  settings: Settings,
  problems: Problems,
): ClientTls {
  const store = (name: string, open: (store: StoreReference) => unknown): StoreReference | undefined => {
    const location = parameters.text(`${prefix}${name}.location`);
    if (location === undefined) return undefined;
    const found = { location: settings.resolvePath(location), password: parameters.text(`${prefix}${name}.password`) };
    try {
      open(found);
    } catch (error) {
      const hint = 'No connection is made until it can be read.';
      problems.warn('unresolved', parameters.placeOf(`${prefix}${name}.location`), errorText(error), hint);
    }
    return found;
  };
  return {
    keyStore: store('keystore', readIdentity),
    trustStore: store('truststore', readTrustedCertificates),
    needsTls13: parameters.text(`${prefix}version`)?.toLowerCase() === 'tlsv1.3',
  };
}

/** The peer is always verified: by its own trust store, else the server's, else the system's. Stores are read anew. */
export function tlsConnectOptions(tls: ClientTls, host: string, settings: Settings): ConnectionOptions {
  const ca = tls.trustStore ? readTrustedCertificates(tls.trustStore) : trustedCertificates(settings);
  return {
    ...(tls.keyStore && readIdentity(tls.keyStore)),
    ...(ca && { ca }),
    ...(!isIP(host) && { servername: host }),
    minVersion: tls.needsTls13 ? 'TLSv1.3' : 'TLSv1.2',
    rejectUnauthorized: true,
  };
}

/** Starts to connect, in plain text when there is no `tls`. */
export function openSocket(host: string, port: number, tls: ClientTls | undefined, settings: Settings): Socket {
  const socket = tls
    ? connectTls({ host, port, ...tlsConnectOptions(tls, host, settings) })
    : connectPlain({ host, port });
  return socket.setNoDelay(true);
}
