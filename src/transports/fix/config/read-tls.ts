import type { ConnectionOptions, SecureContextOptions, TlsOptions } from 'node:tls';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Log } from '../../../diagnostics/log.ts';
import {
  readIdentity,
  readTrustedCertificates,
  type StoreReference,
  serverIdentity,
  trustedCertificates,
} from '../../../settings/key-stores.ts';
import { policyOptions } from '../../../settings/tls-policy.ts';
import type { CfgKeys } from './cfg-keys.ts';
import type { ConfigFiles } from './config-files.ts';

/** QuickFIX/J opens a store with this password when the file gives none. */
const STOCK_PASSWORD = 'quickfixjpw';

/** Opens the store that a key names. A store that cannot be used never falls back to another: the result throws. */
function openStore<T>(
  keys: CfgKeys,
  key: string,
  files: ConfigFiles,
  read: (store: StoreReference) => T,
): (() => T) | undefined {
  const name = keys.text(key);
  if (name === undefined) return undefined;
  const store = { location: files.path(name), password: keys.text(`${key}Password`) ?? STOCK_PASSWORD };
  try {
    const content = read(store);
    return () => content;
  } catch (error) {
    if (files.read(store.location, keys.at(key))) keys.problems.error('unreadable', keys.at(key), errorText(error));
    else
      keys.problems.warn('unresolved', keys.at(key), `There is no file ${store.location}, so the session cannot start`);
    return () => {
      throw error;
    };
  }
}

function readPolicy(keys: CfgKeys, log: Log): SecureContextOptions {
  const list = (key: string): string[] | undefined => keys.text(key)?.split(/[\s,]+/);
  try {
    return policyOptions({ protocols: list('EnabledProtocols'), ciphers: list('CipherSuites') }, log);
  } catch (error) {
    const at = keys.at(keys.text('CipherSuites') ? 'CipherSuites' : 'EnabledProtocols');
    keys.problems.error('unsupported', at, errorText(error), 'Use TLSv1.2 or TLSv1.3.');
    return {};
  }
}

function usesTls(keys: CfgKeys): boolean {
  const isOn = keys.flag('SocketUseSSL', false);
  if (!isOn && keys.flag('NeedClientAuth', false)) {
    keys.problems.error('conflict', keys.at('NeedClientAuth'), 'NeedClientAuth=Y needs SocketUseSSL=Y');
  }
  const idle = isOn ? undefined : ['SocketKeyStore', 'SocketTrustStore'].find((key) => keys.text(key));
  if (idle && keys.text('SocketUseSSL') === undefined) {
    keys.problems.warn(
      'no-effect',
      keys.at(idle),
      `${idle} has no effect without SocketUseSSL=Y, so the session is not encrypted`,
    );
  }
  return isOn;
}

/** Reports what is wrong at once, and returns what builds the options; undefined without TLS. */
export function readAcceptorTls(keys: CfgKeys, files: ConfigFiles, log: Log): (() => TlsOptions) | undefined {
  if (!usesTls(keys)) return undefined;
  const policy = readPolicy(keys, log);
  const identity =
    openStore(keys, 'SocketKeyStore', files, readIdentity) ?? (() => serverIdentity(files.settings, log));
  if (!keys.flag('NeedClientAuth', false)) return () => ({ ...policy, ...identity() });
  // Public authorities are no default here: anyone can get a certificate from them.
  const trusted =
    keys.required('SocketTrustStore') && openStore(keys, 'SocketTrustStore', files, readTrustedCertificates);
  return () => ({
    ...policy,
    ...identity(),
    ca: trusted ? trusted() : [],
    requestCert: true,
    rejectUnauthorized: true,
  });
}

export function readInitiatorTls(keys: CfgKeys, files: ConfigFiles, log: Log): (() => ConnectionOptions) | undefined {
  if (!usesTls(keys)) return undefined;
  const policy = readPolicy(keys, log);
  const identity = openStore(keys, 'SocketKeyStore', files, readIdentity);
  const trusted = openStore(keys, 'SocketTrustStore', files, readTrustedCertificates);
  const servername = keys.text('SNIHostName');
  // Venues hand out a certificate of their own that seldom names the host, and QuickFIX/J checks the name only if asked.
  const checksName = !trusted || keys.text('EndpointIdentificationAlgorithm') !== undefined;
  return () => ({
    ...policy,
    ...identity?.(),
    ...(servername && { servername }),
    ...(!checksName && { checkServerIdentity: () => undefined }),
    ca: trusted?.() ?? trustedCertificates(files.settings),
    rejectUnauthorized: true,
  });
}
