import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { type ConnectionOptions, createSecureContext, type PeerCertificate } from 'node:tls';
import type { Log } from '../../../diagnostics/log.ts';
import {
  primaryIdentity,
  readIdentity,
  readTrustedCertificates,
  trustedCertificates,
} from '../../../settings/key-stores.ts';
import { httpSenderSection } from '../../../settings/sections/http.ts';
import type { Settings } from '../../../settings/settings.ts';
import { policyOptions } from '../../../settings/tls-policy.ts';
import { overlaid, SslProfiles } from './profiles.ts';
import { setupOf, type TlsSetup } from './stores.ts';

/** What the sender presents to back ends, and what it accepts of them. */
export class SenderTls {
  readonly #ordinary: ConnectionOptions;
  readonly #profiles: SslProfiles<ConnectionOptions>;

  /** Throws an error of one line. */
  constructor(settings: Settings, log: Log) {
    const values = settings.section(httpSenderSection);
    const base = setupOf(values);
    const hasTrustStore = (): boolean => base.trustStore !== undefined || trustedCertificates(settings) !== undefined;
    const trustsAnyone = values.trustsAnyone && !hasTrustStore();
    if (trustsAnyone) log.warn('novalidatecert is on: the certificates of back ends are not checked');
    else if (values.trustsAnyone) log.warn('novalidatecert is ignored, because a trust store is configured');
    const build = (setup: TlsSetup): ConnectionOptions => ({
      secureContext: createSecureContext({
        ...(setup.keyStore ? readIdentity(setup.keyStore) : primaryIdentity(settings)),
        ...policyOptions(setup, log),
        ca: setup.trustStore ? readTrustedCertificates(setup.trustStore) : trustedCertificates(settings),
        allowPartialTrustChain: true,
      }),
      rejectUnauthorized: !setup.trustsAnyone || setup.trustStore !== undefined,
      checkServerIdentity: hostnameCheck(values.hostnameVerifier),
    });
    this.#ordinary = build({ ...base, trustsAnyone });
    const buildProfile = (profile: TlsSetup): ConnectionOptions => {
      if (profile.trustsAnyone && profile.trustStore)
        log.warn('novalidatecert is ignored in an SSL profile with a trust store');
      else if (profile.trustsAnyone) log.warn('novalidatecert is on in an SSL profile: its servers are not checked');
      return build(overlaid(base, profile));
    };
    this.#profiles = new SslProfiles(values, { selector: 'servers', build: buildProfile }, settings, log);
  }

  optionsFor(host: string, port: number): ConnectionOptions {
    const name = host.includes(':') ? `[${host}]` : host;
    return this.#profiles.get(`${name}:${port}`) ?? this.#profiles.get(name) ?? this.#ordinary;
  }

  close(): void {
    this.#profiles.close();
  }
}

/** `HostnameVerifier`. The chain is checked whichever it is. */
export function hostnameCheck(verifier: string): (host: string, certificate: PeerCertificate) => Error | undefined {
  const mode = verifier.trim().toLowerCase();
  return (host, { raw }) => {
    if (mode === 'allowall') return undefined;
    if (mode === 'defaultandlocalhost' && /^(localhost(\.localdomain)?|127\.0\.0\.1|::1)$/.test(host)) return undefined;
    const certificate = new X509Certificate(raw);
    const name = host.replace(/\.$/, '');
    const match = isIP(name)
      ? certificate.checkIP(name)
      : certificate.checkHost(name, { multiLabelWildcards: mode !== 'strict' });
    if (match !== undefined) return undefined;
    return new Error(`the certificate is for ${certificate.subjectAltName ?? certificate.subject}, not for ${host}`);
  };
}
