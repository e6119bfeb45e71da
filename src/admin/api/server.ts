import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorText } from '../../diagnostics/error-text.ts';
import { managementSection } from '../../settings/sections/admin.ts';
import type { Handshake } from '../../transports/http/wire/server.ts';
import type { Admin } from '../admin.ts';
import { routes } from '../routes/index.ts';
import { Refusal, Reply, type Scheme } from './route.ts';
import { Router } from './router.ts';

const ALWAYS = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
const CLOSE_GRACE_MS = 1000;

/** Speaks HTTP on the connections that the management ports hand it. */
export class ManagementServer {
  readonly #admin: Admin;
  readonly #router: Router;
  readonly #http: Server;
  readonly #sockets = new Set<Socket>();
  readonly #answers = new Set<Promise<void>>();
  #handshake: Promise<Handshake> | undefined;
  #isClosed = false;

  constructor(admin: Admin) {
    this.#admin = admin;
    this.#router = new Router(admin, routes);
    this.#http = createServer(
      { headersTimeout: admin.runtime.limits.headTimeout || 1, requestTimeout: 0 },
      (request, response) => {
        const answer = this.#serve(request, response).finally(() => this.#answers.delete(answer));
        this.#answers.add(answer);
      },
    );
    this.#http.timeout = 120_000;
    // It never listens itself, and only this starts its checks for slow heads.
    this.#http.emit('listening');
  }

  async accept(socket: Socket, scheme: Scheme): Promise<void> {
    const handshake = scheme === 'https' ? await this.#tls() : undefined;
    if (this.#isClosed || socket.destroyed) return void socket.destroy();
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    const serve = (ready: Socket): void => {
      this.#http.emit('connection', ready);
      ready.resume();
    };
    if (handshake) handshake(socket, serve);
    else serve(socket);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.race([Promise.all(this.#answers), sleep(CLOSE_GRACE_MS, undefined, { ref: false })]);
    for (const socket of this.#sockets) socket.destroy();
    this.#http.close();
  }

  #tls(): Promise<Handshake> {
    const { runtime, log } = this.#admin;
    const { verifyClient } = runtime.settings.section(managementSection);
    this.#handshake ??= import('../../transports/http/tls/server.ts').then(({ handshakeFor }) =>
      handshakeFor({ verifyClient }, runtime.settings, log),
    );
    return this.#handshake;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const scheme = 'encrypted' in request.socket ? 'https' : 'http';
    const { status, headers, body } = await this.#router.answer(request, scheme).catch((error) => this.#replyTo(error));
    try {
      const length = body instanceof Readable || status === 204 ? {} : { 'Content-Length': Buffer.byteLength(body) };
      response.writeHead(status, { ...ALWAYS, ...this.#router.corsHeaders(request), ...length, ...headers });
      await pipeline(body instanceof Readable ? body : [body], response);
    } catch (error) {
      this.#admin.log.debug(`A management answer was not delivered: ${errorText(error)}`);
      response.destroy();
    }
  }

  #replyTo(error: unknown): Reply {
    if (error instanceof Refusal) return error.reply;
    this.#admin.log.error(`A management request failed: ${errorText(error)}`);
    return Reply.json(500, { Error: "The request failed; the server's log says why" });
  }
}
