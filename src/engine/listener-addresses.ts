import { httpListenerSection } from '../settings/sections/http.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';
import type { Runtime } from './runtime.ts';

export type HttpScheme = 'http' | 'https';

/** The ports that the server's own listeners got, which the settings do not tell when they say 0. */
export const boundPorts = (): Map<HttpScheme, number> => new Map();

/** Such as `/services`: the path under which proxies answer, without a final slash. */
export function servicesPath(settings: Settings): string {
  return `/${settings.section(serverSection).servicePath}`.replace(/\/+/g, '/').replace(/\/$/, '');
}

export function proxyPath(settings: Settings, name: string): string {
  return `${servicesPath(settings)}/${encodeURIComponent(name)}`;
}

/** Such as `http://localhost:8290`. Undefined with no such listener. */
export function listenerOrigin(runtime: Runtime, scheme: HttpScheme, hostname?: string): string | undefined {
  const listener = runtime.settings.section(httpListenerSection);
  const server = runtime.settings.section(serverSection);
  const isSecure = scheme === 'https';
  if (!(isSecure ? listener.securedEnable : listener.enable)) return undefined;
  const host = hostname ?? (isSecure ? listener.securedHostname : undefined) ?? listener.hostname ?? server.hostname;
  const port =
    runtime.shared(boundPorts).get(scheme) ?? (isSecure ? listener.securedPort : listener.port) + server.offset;
  return `${scheme}://${/^[^[].*:/.test(host) ? `[${host}]` : host}:${port}`;
}

/** The URL under which proxies answer, without a final slash, as others should write it. Undefined with no such listener. */
export function servicesUrl(runtime: Runtime, scheme: HttpScheme): string | undefined {
  const origin = listenerOrigin(runtime, scheme);
  if (origin === undefined) return undefined;
  const { wsdlPrefix, securedWsdlPrefix } = runtime.settings.section(httpListenerSection);
  const base = (scheme === 'https' ? securedWsdlPrefix : wsdlPrefix)?.replace(/\/+$/, '') ?? origin;
  const path = servicesPath(runtime.settings);
  return base.endsWith(path) ? base : base + path;
}
