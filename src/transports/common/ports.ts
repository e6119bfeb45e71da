import { errorText } from '../../diagnostics/error-text.ts';
import { httpListenerSection } from '../../settings/sections/http.ts';
import type { Settings } from '../../settings/settings.ts';

export interface Place {
  readonly port: number;
  /** Undefined is every address. */
  readonly host: string | undefined;
  /** Where the user sets the port. */
  readonly setting: string;
}

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'it is in use',
  EACCES: 'this user may not open it',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** A port to listen on, where 0 is any free one. */
export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new Error(`"${text}" is not a port number`);
  return Number(text);
}

/** A port to connect to. */
export function parsePeerPort(text: string): number {
  const port = parsePort(text);
  if (port === 0) throw new Error('0 is not a port that can be connected to');
  return port;
}

/** A server whose HTTP port is kept to one address opens its other ports there too. */
export function bindAddressOf(settings: Settings, own?: string): string | undefined {
  return own || settings.section(httpListenerSection).bindAddress || undefined;
}

export function cannotOpen({ port, host, setting }: Place, cause: unknown): Error {
  const reason = LISTEN_FAILURES[(cause as NodeJS.ErrnoException).code ?? ''] ?? errorText(cause);
  return new Error(`port ${port}${host ? ` on ${host}` : ''} cannot be opened: ${reason} (${setting})`, { cause });
}

export function listeningOn(scheme: string, host: string | undefined, port: number): string {
  return `Listening on ${scheme}://${host?.includes(':') ? `[${host}]` : host || 'localhost'}:${port}`;
}

export interface SocketAddress {
  readonly host: string;
  readonly port: number;
  readonly options: ReadonlyMap<string, string>;
}

/** Reads `scheme://host:port/path?name=value`. A plus stays a plus, as `application/soap+xml` needs. */
export function parseSocketAddress(address: string, known: readonly string[]): SocketAddress {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !Number(url.port)) throw new Error(`"${address}" does not name a host and a port`);
  const options = new Map(new URLSearchParams(url.search.replaceAll('+', '%2B')));
  const unknown = [...options.keys()].find((name) => !known.includes(name));
  if (unknown) throw new Error(`the address has no option "${unknown}"; its options are ${known.join(', ')}`);
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port), options };
}
