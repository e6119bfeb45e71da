import type { Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { type Account, type Protocol, usualPort } from '../../mail/account.ts';
import { parsePeerPort } from '../common/ports.ts';

const SECURITY_NAMES = ['ssl.enable', 'starttls.enable', 'starttls.required', 'socketFactory.class'];
const NAMES = [
  ...SECURITY_NAMES,
  ...['host', 'port', 'user', 'password', 'auth', 'from', 'timeout', 'connectiontimeout'],
  ...['ssl.trust', 'ssl.checkserveridentity', 'ssl.protocols', 'ssl.ciphersuites'],
  ...['socketFactory.port', 'socketFactory.fallback'],
];
const TLS_FACTORY = 'javax.net.ssl.SSLSocketFactory';

/** Reads JavaMail's properties of a protocol. `name` is such as `imap`, or `imaps` for TLS from the start. */
export function readAccount(name: string, parameters: Parameters, problems: Problems): Account {
  const protocol = name.replace(/s$/, '') as Protocol;
  const prefix = `mail.${name}.`;
  const words = (key: string): string[] =>
    parameters
      .text(prefix + key)
      ?.split(/[\s,]+/)
      .filter(Boolean) ?? [];
  const flag = (key: string): boolean | undefined => parameters.boolean(prefix + key);
  const hasFactory = parameters.parse(`${prefix}socketFactory.class`, (text) => {
    if (text !== TLS_FACTORY) throw new Error(`no socket factory is known but ${TLS_FACTORY}`);
    return true;
  });
  const isTls = flag('ssl.enable') || hasFactory || name !== protocol;
  const security = isTls ? 'tls' : flag('starttls.enable') || flag('starttls.required') ? 'starttls' : 'none';
  const port = parameters.parse(`${prefix}port`, parsePeerPort);
  const factoryPort = hasFactory ? parameters.parse(`${prefix}socketFactory.port`, parsePeerPort) : undefined;
  const logsIn = protocol !== 'smtp' || flag('auth') !== false;
  checkNames(prefix, parameters, problems);
  return {
    protocol,
    security,
    host: parameters.text(`${prefix}host`) ?? 'localhost',
    port: factoryPort ?? port ?? usualPort(protocol, security),
    user: logsIn ? parameters.text(`${prefix}user`) : undefined,
    password: parameters.text(`${prefix}password`),
    trustedHosts: words('ssl.trust'),
    checksName: flag('ssl.checkserveridentity') ?? true,
    protocols: words('ssl.protocols'),
    ciphers: words('ssl.ciphersuites'),
    connectTimeout: parameters.integer(`${prefix}connectiontimeout`, 0) || undefined,
    timeout: parameters.integer(`${prefix}timeout`, 0) || undefined,
  };
}

function checkNames(prefix: string, parameters: Parameters, problems: Problems): void {
  const known = NAMES.map((name) => prefix + name);
  for (const [name, { at, text }] of parameters.all) {
    if (!name.startsWith(prefix)) continue;
    const short = name.slice(prefix.length);
    const hint = known.includes(name) ? undefined : didYouMean(short, SECURITY_NAMES);
    if (hint) problems.error('invalid-value', at, `there is no parameter "${name}", so it would protect nothing`, hint);
    if (hint) known.push(name);
    if (short === 'ssl.trust' && text) {
      problems.warn('insecure', at, `the certificate of ${text} is not checked`, 'Add it to the [truststore] instead.');
    }
  }
  parameters.warnOfUnknown(prefix, known);
}
