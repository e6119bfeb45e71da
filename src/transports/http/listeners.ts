import { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { boundPorts } from '../../engine/listener-addresses.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Stop } from '../../engine/transport.ts';
import { LARGE_BYTES } from '../../message/body-budget.ts';
import type { Values } from '../../message/message.ts';
import { generalSection } from '../../settings/sections/general.ts';
import { httpSection } from '../../settings/sections/http.ts';
import { cannotOpen, listeningOn } from '../common/ports.ts';
import { plainAddress } from './addresses.ts';
import { HeaderRules } from './header-rules.ts';
import { incomingOf, sizeLimitsOf } from './incoming.ts';
import { Responder } from './responder.ts';
import { httpWitnessOf } from './taps.ts';
import { escapedBytes } from './target.ts';
import { type Handshake, HttpServer } from './wire/server.ts';
import type { ServerRequest } from './wire/server-connection.ts';
import { ProtocolError } from './wire/syntax.ts';
import { wireLogTap } from './wire-log.ts';

export interface ListenerOptions {
  readonly port: number;
  readonly host: string | undefined;
  readonly handshake?: Handshake | undefined;
  /** Where the user sets the port. */
  readonly setting: string;
  /** It is the server's own, and not an inbound endpoint's. */
  readonly isMain?: boolean;
  deliver(message: FlowMessage): void;
}

/** What is read of a client's socket, plain or TLS. */
interface Peer {
  readonly remoteAddress?: string | undefined;
  readonly authorized?: boolean;
  getPeerCertificate?(): { readonly raw: Buffer | string | undefined };
}

/** As much of a request as makes a message, so that an offline run can supply one. */
export interface ArrivedRequest extends Pick<ServerRequest, 'head' | 'body' | 'respond'> {
  readonly connection: { readonly socket: Peer };
}

/** Opens HTTP ports, and turns their requests into messages. */
export class Listeners {
  /** Those that are open. */
  readonly ports = new Set<number>();
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #rules: HeaderRules;
  readonly #defaultType: string | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#log = runtime.log.category('http');
    this.#rules = new HeaderRules(runtime.settings.section(httpSection));
    this.#defaultType = runtime.settings.section(generalSection).defaultContentType;
  }

  /** Rejects with an error of one line. */
  async open({ port, host, handshake, setting, isMain, deliver }: ListenerOptions): Promise<Stop> {
    const { settings, limits, log } = this.#runtime;
    const http = settings.section(httpSection);
    const scheme = handshake ? 'https' : 'http';
    const wireLog = log.category('wire');
    const server = new HttpServer({
      ...sizeLimitsOf(limits),
      maxBodyBytes: http.limitsMessageSize ? http.maxMessageSize : undefined,
      headTimeoutMs: limits.headTimeout,
      socketTimeoutMs: http.socketTimeout,
      keepAlive: !http.disableKeepAlive,
      handle: (request) => {
        if (request.head.length <= LARGE_BYTES) deliver(this.messageOf(request, scheme));
        else void this.#deliverInTurn(request, scheme, deliver);
      },
      report: (error, socket) => this.#report(error, socket),
      tap: (socket) => (wireLog.isEnabled('debug') ? wireLogTap(wireLog, `client ${peerOf(socket)}`) : undefined),
    });
    try {
      const maxConnections = http.maxOpenConnections > 0 ? http.maxOpenConnections : undefined;
      await server.listen({ port, host: host || undefined, handshake, maxConnections });
    } catch (cause) {
      throw cannotOpen({ port, host, setting }, cause);
    }
    const opened = server.address.port;
    this.ports.add(opened);
    this.#log.info(listeningOn(scheme, host, opened));
    if (isMain) this.#runtime.shared(boundPorts).set(scheme, opened);
    return () => {
      this.ports.delete(opened);
      return server.close();
    };
  }

  messageOf(request: ArrivedRequest, scheme: string): FlowMessage {
    const { head, body } = request;
    const { socket } = request.connection;
    const target = escapedBytes(head.target);
    const address = plainAddress(socket.remoteAddress);
    const axis2: Values = new Map();
    axis2.set('HTTP_METHOD', head.method).set('TransportInURL', target);
    axis2.set('REMOTE_ADDR', address).set('REMOTE_HOST', address);
    const certificate = scheme === 'https' ? certificateOf(socket) : undefined;
    if (certificate) axis2.set('ssl.client.auth.cert.X509', certificate);
    const incoming = incomingOf(head, body, axis2, this.#defaultType, head.method === 'GET');
    const responder = new Responder(request, this.#rules);
    const message = this.#runtime.newMessage(incoming, responder);
    responder.message = message;
    message.to = target;
    message.properties.set('TRANSPORT_IN_NAME', scheme);
    if (incoming.payload.oneShot) message.flow.onEnd(incoming.payload.oneShot.discard);
    httpWitnessOf(message)?.receivedHttp(message, body, scheme);
    return message;
  }

  /**
   * A large body waits before it has a message. One that waited would be old by then, and what an old object has
   * pointed to is freed only by a full collection.
   */
  async #deliverInTurn(request: ServerRequest, scheme: string, deliver: ListenerOptions['deliver']): Promise<void> {
    const { bodyBudget } = this.#runtime;
    await bodyBudget.waitForTurn(request.head.length);
    try {
      const message = this.messageOf(request, scheme);
      bodyBudget.excuse(message.flow);
      deliver(message);
    } catch (error) {
      this.#report(error, undefined);
      request.connection.socket.destroy();
    }
  }

  #report(error: unknown, socket: Socket | undefined): void {
    if (socket !== undefined && error instanceof ProtocolError) {
      this.#log.warn(`A request from ${peerOf(socket)} got ${error.status}: ${error.message}`);
    } else {
      this.#log.error(`The HTTP listener met an error: ${errorText(error)}`);
    }
  }
}

function peerOf(socket: Socket): string {
  return `${plainAddress(socket.remoteAddress)}:${socket.remotePort}`;
}

const certificates = new WeakMap<Peer, X509Certificate | undefined>();

/** Not `getPeerX509Certificate`: in Node 20 that takes the certificate out of the session. */
function certificateOf(socket: Peer): X509Certificate | undefined {
  if (!certificates.has(socket)) {
    const raw = socket.authorized && socket.getPeerCertificate?.().raw;
    certificates.set(socket, raw ? new X509Certificate(raw) : undefined);
  }
  return certificates.get(socket);
}
