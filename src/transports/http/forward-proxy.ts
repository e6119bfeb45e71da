import { compileJavaRegex } from '../../java/regex.ts';
import { wildcardPattern } from '../../platform/wildcard.ts';
import type { ProxyValues } from '../../settings/sections/http-proxy.ts';
import type { ForwardProxy } from './wire/connector.ts';

/** Picks the forward proxy for a host in lower case, or none. */
export function proxyChooser(values: ProxyValues): (host: string) => ForwardProxy | undefined {
  const rules = values.profiles.map((profile) => ({
    ...rule(profile),
    targets: anyOf(profile.targets.filter((target) => target !== '*')),
    isFallback: profile.targets.includes('*'),
  }));
  const single = rules.length === 0 && values.host ? rule({ ...values, host: values.host }) : undefined;
  const fallback = rules.find(({ isFallback }) => isFallback) ?? single;
  return (host) => {
    const chosen = rules.find(({ targets }) => targets(host)) ?? fallback;
    return chosen?.bypasses(host) ? undefined : chosen?.proxy;
  };
}

function rule({ host, port, username, password = '', bypass = [] }: Omit<ProxyValues, 'profiles'> & { host: string }): {
  proxy: ForwardProxy;
  bypasses(host: string): boolean;
} {
  const credentials = Buffer.from(`${username}:${password}`).toString('base64');
  const headerLines = username ? `Proxy-Authorization: Basic ${credentials}\r\n` : '';
  return { proxy: { host, port, headerLines }, bypasses: anyOf(bypass) };
}

/** The manual says that `*` is a wildcard, and upstream reads regexes. Files of both kinds exist, so either may match. */
function anyOf(patterns: readonly string[]): (host: string) => boolean {
  const wildcards = patterns.map(wildcardPattern);
  const regexes = patterns.flatMap((pattern) => {
    try {
      return [compileJavaRegex(pattern)];
    } catch {
      return [];
    }
  });
  return (host) => wildcards.some((wildcard) => wildcard.test(host)) || regexes.some((regex) => regex.matches(host));
}
