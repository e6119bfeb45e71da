import type { Api } from '../artifacts/api/api.ts';
import { httpListenerSection } from '../settings/sections/http.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';

/** Such as `http://localhost:8290`, for each of the server's listeners that is on and wanted. */
function origins(settings: Settings, isWanted: (scheme: string) => boolean, host?: string): string[] {
  const { hostname, offset } = settings.section(serverSection);
  const { enable, port, securedEnable, securedPort } = settings.section(httpListenerSection);
  const listeners = [
    { scheme: 'http', isOn: enable, port },
    { scheme: 'https', isOn: securedEnable, port: securedPort },
  ];
  return listeners
    .filter(({ scheme, isOn }) => isOn && isWanted(scheme))
    .map(({ scheme, port }) => `${scheme}://${host ?? hostname}:${port && port + offset}`);
}

export function apiUrls({ transports, hostname, prefix }: Api, settings: Settings): string[] {
  return origins(settings, (scheme) => transports?.includes(scheme) ?? true, hostname).map(
    (origin) => origin + (prefix || '/'),
  );
}

export function proxyUrls(name: string, servesOn: (scheme: string) => boolean, settings: Settings): string[] {
  const path = `/${settings.section(serverSection).servicePath}/`.replace(/\/+/g, '/');
  return origins(settings, servesOn).map((origin) => origin + path + encodeURIComponent(name));
}
