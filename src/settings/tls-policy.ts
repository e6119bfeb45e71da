import { getCiphers, type SecureContextOptions } from 'node:tls';
import type { Log } from '../diagnostics/log.ts';
import { TLS_VERSIONS } from './sections/http-tls.ts';

/** `HttpsProtocols` and `PreferredCiphers`, as written. */
export interface TlsPolicy {
  readonly protocols?: readonly string[] | undefined;
  readonly ciphers?: readonly string[] | undefined;
}

/** Throws when the policy leaves nothing to connect with. */
export function policyOptions({ protocols = [], ciphers = [] }: TlsPolicy, log: Log): SecureContextOptions {
  const suites = usableSuites(ciphers, log);
  const versions = TLS_VERSIONS.filter(
    (version) =>
      (protocols.length === 0 || protocols.some((name) => name.toLowerCase() === version.toLowerCase())) &&
      // OpenSSL would fall back to its own suites for a version that has none in the list.
      (ciphers.length === 0 || suites.some((suite) => suite.startsWith('TLS_') === (version === 'TLSv1.3'))),
  );
  if (versions.length === 0) {
    throw new Error(`no TLS version and cipher suite that are supported fit ${[...protocols, ...ciphers].join(', ')}`);
  }
  return {
    minVersion: versions[0],
    maxVersion: versions.at(-1),
    ...(suites.length > 0 && { ciphers: suites.join(':') }),
  };
}

function usableSuites(names: readonly string[], log: Log): string[] {
  if (names.length === 0) return [];
  const known = new Set(getCiphers());
  const isKnown = (name: string): boolean => known.has(openSslName(name).toLowerCase());
  const unknown = names.filter((name) => !isKnown(name));
  if (unknown.length > 0) log.warn(`These cipher suites are not available, and are left out: ${unknown.join(', ')}`);
  return names.filter(isKnown).map(openSslName);
}

/** TLS 1.3 suites keep their IANA names. Older ones have names of OpenSSL's own. */
function openSslName(iana: string): string {
  const [, exchange, cipher] = /^(?:TLS|SSL)_(\w+)_WITH_(\w+)$/.exec(iana.toUpperCase()) ?? [];
  if (exchange === undefined || cipher === undefined) return iana.toUpperCase();
  const short = cipher
    .replace(/^(AES|ARIA|CAMELLIA)_/, '$1')
    .replace('_CBC', '')
    .replace('POLY1305_SHA256', 'POLY1305');
  return (exchange === 'RSA' ? short : `${exchange}_${short}`).replaceAll('_', '-');
}
