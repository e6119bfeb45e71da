import { httpListenerSection } from '../settings/sections/http.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Runtime } from './runtime.ts';

export type HttpScheme = 'http' | 'https';

/** The ports that the server's own listeners got, which the settings do not tell when they say 0. */
export const boundPorts = (): Map<HttpScheme, number> => new Map();

/** The URL under which proxies answer, without a final slash, as others should write it. Undefined with no such listener. */
export function servicesUrl(runtime: Runtime, scheme: HttpScheme): string | undefined {
  const listener = runtime.settings.section(httpListenerSection);
  const server = runtime.settings.section(serverSection);
  const isSecure = scheme === 'https';
  const prefix = isSecure ? listener.securedWsdlPrefix : listener.wsdlPrefix;
  if (!(isSecure ? listener.securedEnable : listener.enable)) return undefined;
  const host = (isSecure ? listener.securedHostname : undefined) ?? listener.hostname ?? server.hostname;
  const port =
    runtime.shared(boundPorts).get(scheme) ?? (isSecure ? listener.securedPort : listener.port) + server.offset;
  const path = `/${server.servicePath}`.replace(/\/+/g, '/').replace(/\/$/, '');
  const base = prefix?.replace(/\/+$/, '') ?? `${scheme}://${/^[^[].*:/.test(host) ? `[${host}]` : host}:${port}`;
  return base.endsWith(path) ? base : base + path;
}
