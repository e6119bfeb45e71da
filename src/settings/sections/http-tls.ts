import { didYouMean } from '../../diagnostics/suggest.ts';
import { type Key, type KeyOptions, key, type Report, type Row, type Values } from '../spec.ts';
import { parameter } from './http-names.ts';
import { STORE_TYPE } from './key-stores.ts';

const security = true;

const PROFILE = {
  where: key.list('servers', "A sender's `host:port` list, or as `bindAddress` a listener's local address.", {
    aliases: ['bindAddress'],
    required: true,
  }),
  keyStore: key.path('KeyStore.Location', 'The key to present.', { security }),
  keyStoreType: key.string('KeyStore.Type', STORE_TYPE),
  keyStorePassword: key.string('KeyStore.Password', "The store's password.", { security }),
  keyPassword: key.string('KeyStore.KeyPassword', "The key's password, where it differs.", { security }),
  keyAlias: key.string('KeyStore.KeyAlias', 'The entry to use.', { security }),
  trustStore: key.path('TrustStore.Location', 'The issuers to accept.', { security }),
  trustStoreType: key.string('TrustStore.Type', STORE_TYPE),
  trustStorePassword: key.string('TrustStore.Password', "The store's password.", { security }),
  protocols: key.list('HttpsProtocols', 'As `secured_protocols`.', { security }),
  ciphers: key.list('PreferredCiphers', 'As `preferred_ciphers`.', { security }),
  verifyClient: key.string('SSLVerifyClient', 'As `verify_client`, for a listener.', { security }),
  trustsAnyone: key.boolean('novalidatecert', 'Accepts any certificate, for a sender.'),
};

type TlsKeys = Record<
  `${'keyStore' | 'trustStore'}${'' | 'Type' | 'Password'}` | 'keyPassword' | 'keyAlias' | 'profileFile',
  Key<string | undefined>
> &
  Record<'protocols' | 'ciphers', Key<readonly string[] | undefined>> & {
    profileInterval: Key<number>;
    profiles: Key<readonly Row<typeof PROFILE>[]>;
    checksRevocation: Key<boolean | undefined>;
    revocationCache: Key<undefined>;
  };

export type TlsValues = Values<TlsKeys>;

export function tlsKeys(side: 'listener' | 'sender'): TlsKeys {
  const named = (friendly: string, name: string): KeyOptions<never> => ({
    aliases: [`transport.https.${side}.${friendly}`, ...parameter('https', side, name)],
    security,
  });
  const text = (friendly: string, name: string, summary: string): Key<string | undefined> =>
    key.string(friendly, summary, named(friendly, name));
  const path = (friendly: string, name: string, summary: string): Key<string | undefined> =>
    key.path(friendly, summary, named(friendly, name));
  return {
    keyStore: path('keystore.location', 'keystore.Location', 'The key to present. Default: `[keystore.primary]`.'),
    keyStoreType: text('keystore.type', 'keystore.Type', STORE_TYPE),
    keyStorePassword: text('keystore.password', 'keystore.Password', "The store's password."),
    keyPassword: text('keystore.key_password', 'keystore.KeyPassword', "The key's password, where it differs."),
    keyAlias: text('keystore.key_alias', 'keystore.KeyAlias', 'The entry to use, in a store with several keys.'),
    trustStore: path('truststore.location', 'truststore.Location', 'The issuers to accept. Default: `[truststore]`.'),
    trustStoreType: text('truststore.type', 'truststore.Type', STORE_TYPE),
    trustStorePassword: text('truststore.password', 'truststore.Password', "The store's password."),
    protocols: key.list(
      'secured_protocols',
      '`TLSv1.2`, `TLSv1.3` or both, which is the default.',
      named('protocols', 'HttpsProtocols'),
    ),
    ciphers: key.list(
      'preferred_ciphers',
      'The only cipher suites allowed, by their IANA names.',
      named('preferred_ciphers', 'PreferredCiphers'),
    ),
    profileFile: path('ssl_profile.file_path', 'dynamicSSLProfilesConfig.filePath', 'A file of SSL profiles.'),
    profileInterval: key.duration('ssl_profile.read_interval', 'How often that file is read again.', {
      default: side === 'listener' ? 3_600_000 : 600_000,
      aliases: parameter('https', side, 'dynamicSSLProfilesConfig.fileReadInterval'),
    }),
    profiles: key.tables('ssl_profiles', 'SSL profiles written in place.', PROFILE, {
      aliases: parameter('https', side, side === 'listener' ? 'SSLProfiles' : 'customSSLProfiles'),
    }),
    checksRevocation: key.boolean(
      'certificate_revocation_verifier_enable',
      'Revocation is not checked, so `true` is an error.',
      named('certificate_revocation_verifier_enable', 'CertificateRevocationVerifier.enable'),
    ),
    revocationCache: key.noEffect('certificate_revocation_cache_*', 'revocation is not checked', {
      aliases: parameter('https', side, 'CertificateRevocationVerifier.Cache*'),
    }),
  };
}

export const TLS_VERSIONS = ['TLSv1.2', 'TLSv1.3'] as const;
const OLD_PROTOCOL = /^(SSLv2Hello|SSLv3|TLSv1|TLSv1\.[01])$/i;

/** Reports what is wrong with an `HttpsProtocols` list. */
export function checkProtocols(names: readonly string[], report: Report<'protocols'>): void {
  const rest = names.filter((name) => !TLS_VERSIONS.some((version) => version.toLowerCase() === name.toLowerCase()));
  const unknown = rest.find((name) => !OLD_PROTOCOL.test(name));
  const hint = 'Use TLSv1.2, TLSv1.3 or both.';
  if (unknown !== undefined) report.error('protocols', 'invalid-value', `"${unknown}" is not a TLS version`, hint);
  else if (rest.length === 0) return;
  else if (rest.length < names.length)
    report.warn('protocols', 'no-effect', `${rest.join(', ')} will not be used`, hint);
  else report.error('protocols', 'unsupported', 'nothing older than TLS 1.2 is supported', hint);
}

export const NO_REVOCATION = {
  message: 'certificates cannot be checked for revocation (OCSP, CRL)',
  hint: 'Turn the check off and keep the trust store up to date, or end TLS at a proxy that checks.',
};

export function checkTls(values: TlsValues, report: Report<keyof TlsValues>): void {
  if (values.checksRevocation)
    report.error('checksRevocation', 'unsupported', NO_REVOCATION.message, NO_REVOCATION.hint);
  checkProtocols(values.protocols ?? [], report);
  const inProfiles: Report<string> = {
    error: (_field, ...problem) => report.error('profiles', ...problem),
    warn: (_field, ...problem) => report.warn('profiles', ...problem),
  };
  for (const { protocols = [], verifyClient = '' } of values.profiles) {
    checkProtocols(protocols, inProfiles);
    checkVerifyClient(verifyClient, inProfiles);
  }
}

/** Upstream takes any other text for `none`. So do we, except where someone evidently meant to turn the check on. */
export function checkVerifyClient(text: string, report: Report<'verifyClient'>): void {
  if (/^(none|optional|require|)$/i.test(text.trim())) return;
  const meant = /^\s*(true|yes|on|need|want|mandatory)\s*$/i.test(text) || didYouMean(text, ['require', 'optional']);
  const hint = 'Write none, optional or require.';
  if (meant) report.error('verifyClient', 'invalid-value', `"${text}" would leave client certificates unchecked`, hint);
  else report.warn('verifyClient', 'insecure', `"${text}" means none: clients are not asked for a certificate`, hint);
}
