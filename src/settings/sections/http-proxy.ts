import { errorText } from '../../diagnostics/error-text.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { defineSection, type Key, key, type Report, type Values } from '../spec.ts';
import { parameter } from './http-names.ts';

const security = true;

interface ProxyKeys {
  readonly host: Key<string | undefined>;
  readonly port: Key<number>;
  readonly bypass: Key<readonly string[] | undefined>;
  readonly username: Key<string | undefined>;
  readonly password: Key<string | undefined>;
  readonly profiles: ReturnType<typeof key.tables<typeof PROXY_PROFILE>>;
}

const PROXY_PROFILE = {
  targets: key.list('target_hosts', 'Regexes of hosts; `"*"` marks the profile for all others.', {
    required: true,
    aliases: ['targetHosts'],
  }),
  host: key.string('proxy_host', 'The forward proxy.', { required: true, aliases: ['proxyHost'] }),
  port: key.port('proxy_port', 'Its port.', { default: 80, aliases: ['proxyPort'] }),
  username: key.string('proxy_username', 'For Basic authentication.', { aliases: ['proxyUserName'] }),
  password: key.string('proxy_password', 'For Basic authentication.', { aliases: ['proxyPassword'], security }),
  bypass: key.list('bypass_hosts', 'Regexes of hosts that are reached directly.', { aliases: ['bypass'] }),
};

function proxyKeys(scheme: 'http' | 'https'): ProxyKeys {
  const prefix = scheme === 'https' ? 'secured_' : '';
  const names = (name: string): string[] => [...parameter(scheme, 'sender', name), `-D${name}`];
  return {
    host: key.string(`sender.${prefix}proxy_host`, `The forward proxy for \`${scheme}:\` addresses.`, {
      aliases: names('http.proxyHost'),
    }),
    port: key.port(`sender.${prefix}proxy_port`, 'Its port.', { default: 80, aliases: names('http.proxyPort') }),
    bypass: key.list(`sender.${prefix}non_proxy_hosts`, 'Hosts that are reached directly: wildcards or regexes.', {
      aliases: names('http.nonProxyHosts'),
      separator: '|',
    }),
    username: key.string(`sender.${prefix}proxy_username`, 'For Basic authentication.', {
      aliases: names('http.proxy.username'),
    }),
    password: key.string(`sender.${prefix}proxy_password`, 'For Basic authentication.', {
      aliases: names('http.proxy.password'),
      security,
    }),
    profiles: key.tables(
      `${prefix}proxy_profile`,
      'A forward proxy for some hosts. Profiles replace the keys above.',
      PROXY_PROFILE,
      { aliases: [`axis2.sender.${scheme}.proxyProfiles`] },
    ),
  };
}

export type ProxyValues = Values<{ [Name in keyof ProxyKeys]: ProxyKeys[Name] }>;

export const httpProxySection = defineSection({
  table: 'transport.http',
  summary: 'Forward proxies for HTTP back ends.',
  keys: { ...proxyKeys('http') },
  check: checkProxyPatterns,
});

export const httpsProxySection = defineSection({
  table: 'transport.http',
  summary: 'Forward proxies for HTTPS back ends, which are reached through `CONNECT`.',
  keys: { ...proxyKeys('https') },
  check: checkProxyPatterns,
});

function checkProxyPatterns({ profiles }: ProxyValues, report: Report<'profiles'>): void {
  for (const pattern of profiles.flatMap(({ targets, bypass = [] }) => [...targets, ...bypass])) {
    try {
      if (!/^[\w.*-]+$/.test(pattern)) compileJavaRegex(pattern);
    } catch (error) {
      report.error('profiles', 'invalid-value', `"${pattern}" is not a host pattern: ${errorText(error)}`);
    }
  }
}
