import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Log } from '../diagnostics/log.ts';
import { trustedCertificates } from '../settings/key-stores.ts';
import type { Settings } from '../settings/settings.ts';
import { policyOptions, type TlsPolicy } from '../settings/tls-policy.ts';

export type Protocol = 'smtp' | 'imap' | 'pop3';

/** A login at a mail server. */
export interface Account extends TlsPolicy {
  readonly protocol: Protocol;
  readonly host: string;
  readonly port: number;
  /** With `starttls`, a server that does not offer it is refused. */
  readonly security: 'none' | 'starttls' | 'tls';
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** For XOAUTH2, in place of the password. */
  readonly accessToken?: string | undefined;
  /** JavaMail's `ssl.trust`: hosts whose certificates go unchecked, or `*`. */
  readonly trustedHosts: readonly string[];
  readonly checksName: boolean;
  readonly connectTimeout: number | undefined;
  /** How long the server may stay silent. */
  readonly timeout: number | undefined;
}

/** What a connection needs from the server. A runtime is one. */
export interface Surroundings {
  readonly settings: Settings;
  readonly log: Log;
}

export const CONNECT_TIMEOUT_MS = 30_000;
export const SILENCE_TIMEOUT_MS = 120_000;

const PORTS = { smtp: [25, 465], imap: [143, 993], pop3: [110, 995] } as const;

export function usualPort(protocol: Protocol, security: Account['security']): number {
  return PORTS[protocol][security === 'tls' ? 1 : 0];
}

export function labelOf({ protocol, security, host, port }: Account): string {
  return `${protocol}${security === 'tls' ? 's' : ''}://${host}:${port}`;
}

export function tlsOptionsOf(account: Account, { settings, log }: Surroundings): ConnectionOptions {
  const { host, trustedHosts } = account;
  if (account.security === 'none') return {};
  const ca = trustedCertificates(settings);
  return {
    ...policyOptions(account, log),
    ...(ca && { ca, allowPartialTrustChain: true }),
    ...(!isIP(host) && { servername: host }),
    ...(!account.checksName && { checkServerIdentity: () => undefined }),
    rejectUnauthorized: !trustedHosts.includes('*') && !trustedHosts.includes(host),
  };
}

/** `refused` concerns one mail; `unreachable`, `login` and `folder` concern all. */
export type MailErrorKind = 'unreachable' | 'login' | 'folder' | 'missing' | 'refused' | 'unreadable';

export class MailError extends Error {
  readonly kind: MailErrorKind;

  constructor(kind: MailErrorKind, text: string) {
    super(text);
    this.kind = kind;
  }
}
