import type { Socket } from 'node:net';
import type { Runtime } from '../../engine/runtime.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { hostPattern } from '../../platform/wildcard.ts';
import { adminSection } from '../../settings/sections/admin.ts';
import { httpSection } from '../../settings/sections/http.ts';
import { httpProxySection, httpsProxySection } from '../../settings/sections/http-proxy.ts';
import { serverSection } from '../../settings/sections/server.ts';
import { plainAddress } from './addresses.ts';
import { proxyChooser } from './forward-proxy.ts';
import { sizeLimitsOf } from './incoming.ts';
import { type Origin, originOf } from './target.ts';
import type { SenderTls } from './tls/client.ts';
import { HttpClient } from './wire/client.ts';
import { type ForwardProxy, openRoute, type Route } from './wire/connector.ts';

/** A server, and the pool of connections to it. */
export interface Backend extends Origin {
  /** Set when requests go to a forward proxy as they are, and not through a tunnel. */
  readonly plainProxy: ForwardProxy | undefined;
  readonly client: HttpClient;
}

const MAX_BACKENDS = 1024;

/** Knows the way to each back end. */
export class Backends {
  readonly #runtime: Runtime;
  readonly #ownPorts: ReadonlySet<number>;
  readonly #named = new Map<string, Backend>();
  /** Kept apart, because their connections are vetted. */
  readonly #callerChosen = new Map<string, Backend>();
  readonly #allowed: readonly RegExp[] | undefined;
  readonly #proxyFor: Record<'http' | 'https', (host: string) => ForwardProxy | undefined>;
  #tls: Promise<SenderTls> | undefined;

  constructor(runtime: Runtime, ownPorts: ReadonlySet<number>) {
    const { settings } = runtime;
    this.#runtime = runtime;
    this.#ownPorts = ownPorts;
    this.#allowed = settings.section(httpSection).allowedDestinations?.map(hostPattern);
    this.#proxyFor = {
      http: proxyChooser(settings.section(httpProxySection)),
      https: proxyChooser(settings.section(httpsProxySection)),
    };
  }

  /** Throws a Fault when the origin is malformed or not allowed. */
  find(origin: string, isCallerChosen: boolean): Backend {
    const known = isCallerChosen ? this.#callerChosen : this.#named;
    let backend = known.get(origin);
    if (backend !== undefined) return backend;
    backend = this.#create(origin, isCallerChosen);
    if (known.size >= MAX_BACKENDS) {
      const [oldest] = known;
      oldest![1].client.retire();
      known.delete(oldest![0]);
    }
    known.set(origin, backend);
    return backend;
  }

  /** Loaded on first use. Rejects with an error of one line when a store cannot be read. */
  tls(): Promise<SenderTls> {
    const { settings, log } = this.#runtime;
    this.#tls ??= import('./tls/client.ts').then(({ SenderTls }) => new SenderTls(settings, log.category('http')));
    return this.#tls;
  }

  async close(): Promise<void> {
    for (const { client } of [...this.#named.values(), ...this.#callerChosen.values()]) client.retire();
    (await this.#tls?.catch(() => undefined))?.close();
  }

  #create(text: string, isCallerChosen: boolean): Backend {
    const { settings, limits } = this.#runtime;
    const http = settings.section(httpSection);
    const origin = parsed(text);
    const { host, port, isSecure } = origin;
    if (isCallerChosen) this.#checkAllowed(origin);
    const proxy = this.#proxyFor[isSecure ? 'https' : 'http'](host);
    const route: Route = {
      host,
      port,
      proxy,
      connectTimeoutMs: http.connectionTimeout ?? http.socketTimeout / 2,
      tls: isSecure ? async () => (await this.tls()).optionsFor(host, port) : undefined,
      ...(isCallerChosen && { vet: (socket: Socket) => this.#refuseLoop(socket) }),
    };
    const client = new HttpClient({
      ...sizeLimitsOf(limits),
      socketTimeoutMs: http.socketTimeout,
      maxConnections: http.maxConnectionsPerBackend,
      connect: (onread, signal) => openRoute(route, onread, signal),
    });
    return { ...origin, plainProxy: isSecure ? undefined : proxy, client };
  }

  #checkAllowed({ host, port }: Origin): void {
    const name = `${host.includes(':') ? `[${host}]` : host}:${port}`;
    if (this.#allowed === undefined || this.#allowed.some((pattern) => pattern.test(name))) return;
    const text = `${name} is not among [transport.http] allowed_destinations`;
    throw Fault.sending(ErrorCode.connectionFailed, text, { status: 403, public: true });
  }

  /** Judged by where the connection has ended up, since any number of names lead to this machine. */
  #refuseLoop(socket: Socket): void {
    const address = plainAddress(socket.remoteAddress);
    const isHere = address === plainAddress(socket.localAddress) || address.startsWith('127.');
    const { settings } = this.#runtime;
    const admin = settings.section(adminSection);
    const port = socket.remotePort ?? 0;
    const isManagement = [admin.port, admin.securedPort].includes(port - settings.section(serverSection).offset);
    if (!isHere || !(isManagement || this.#ownPorts.has(port))) return;
    const text = 'The message has no endpoint, and its To address is this server';
    throw Fault.sending(ErrorCode.connectionFailed, text, { public: true });
  }
}

function parsed(text: string): Origin {
  try {
    return originOf(text);
  } catch (cause) {
    throw Fault.sending(ErrorCode.connectionFailed, `Cannot send: ${(cause as Error).message}`, { cause });
  }
}
