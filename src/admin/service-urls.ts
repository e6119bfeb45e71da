import type { Api } from '../artifacts/api/api.ts';
import { listenerOrigin, servicesUrl } from '../engine/listener-addresses.ts';
import type { Runtime } from '../engine/runtime.ts';

const SCHEMES = ['http', 'https'] as const;

/** One for each listener that is on and serves it. */
export function apiUrls({ transports, hostname, prefix }: Api, runtime: Runtime): string[] {
  return SCHEMES.filter((scheme) => transports?.includes(scheme) ?? true)
    .flatMap((scheme) => listenerOrigin(runtime, scheme, hostname) ?? [])
    .map((origin) => origin + (prefix || '/'));
}

export function proxyUrls(name: string, servesOn: (scheme: string) => boolean, runtime: Runtime): string[] {
  return SCHEMES.filter(servesOn)
    .flatMap((scheme) => servicesUrl(runtime, scheme) ?? [])
    .map((base) => `${base}/${encodeURIComponent(name)}`);
}
