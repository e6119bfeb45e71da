import type { Configuration } from '../../engine/configuration.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { APIS, type Api } from './api.ts';

/** Finds a request's API in time that does not depend on how many are deployed. */
export class ApiTable {
  readonly #byPrefix = new Map<string, Api[]>();
  #longest = 0;

  static of(configuration: Configuration): ApiTable {
    const table = new ApiTable();
    for (const api of configuration.all(APIS).values()) {
      table.#byPrefix.set(api.prefix, [...(table.#byPrefix.get(api.prefix) ?? []), api].sort(byNarrowness));
      table.#longest = Math.max(table.#longest, api.prefix.length);
    }
    return table;
  }

  /** Versioned APIs come first, and then the longest context. */
  find(message: FlowMessage, path: string, listener: string): Api | undefined {
    let unversioned: Api | undefined;
    let end = path.length <= this.#longest ? path.length : path.lastIndexOf('/', this.#longest);
    for (; end >= 0; end = end === 0 ? -1 : path.lastIndexOf('/', end - 1)) {
      for (const api of this.#byPrefix.get(path.slice(0, end)) ?? []) {
        if (!api.bindsTo.includes(listener) || !fits(api, message)) continue;
        if (api.version !== undefined) return api;
        unversioned ??= api;
      }
    }
    return unversioned;
  }
}

function byNarrowness(a: Api, b: Api): number {
  const narrowness = (api: Api): number => [api.hostname, api.port, api.transports].filter(Boolean).length;
  return narrowness(b) - narrowness(a);
}

function fits({ hostname, port, transports }: Api, message: FlowMessage): boolean {
  if (hostname === undefined && port === undefined && !transports) return true;
  const scheme = String(message.properties.get('TRANSPORT_IN_NAME'));
  const [, host, hostPort] = /^(.*?)(?::(\d+))?$/.exec(message.headers.get('Host') ?? '')!;
  return (
    (!transports || transports.includes(scheme)) &&
    (hostname === undefined || hostname.toLowerCase() === host!.toLowerCase()) &&
    (port === undefined || port === Number(hostPort ?? (scheme === 'https' ? 443 : 80)))
  );
}
