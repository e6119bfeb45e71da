import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { ServerConnection, type ServerOptions } from './server-connection.ts';

/** Performs the TLS handshake on an accepted socket. On failure it destroys the socket and never calls `secured`. */
export type Handshake = (socket: Socket, secured: (socket: Socket) => void) => void;

export interface ListenOptions {
  readonly port: number;
  readonly host?: string | undefined;
  readonly maxConnections?: number | undefined;
  readonly handshake?: Handshake | undefined;
}

/** A client may have sent a request on a connection that still looks idle here. It has this long to arrive. */
const IDLE_GRACE_MS = 100;
const HANDSHAKE_GRACE_MS = 1000;
const BACKLOG = 8192;

/** An HTTP/1.1 server on raw sockets. */
export class HttpServer {
  readonly #options: ServerOptions;
  readonly #server: Server;
  readonly #connections = new Set<ServerConnection>();
  readonly #handshaking = new Set<Socket>();
  #closed: Promise<void> | undefined;

  constructor(options: ServerOptions) {
    this.#options = options;
    this.#server = createServer({ noDelay: true, allowHalfOpen: true, pauseOnConnect: true });
  }

  get address(): AddressInfo {
    return this.#server.address() as AddressInfo;
  }

  async listen({ port, host, maxConnections = Infinity, handshake }: ListenOptions): Promise<void> {
    const server = this.#server;
    server.on('connection', (socket) => {
      if (this.#connections.size + this.#handshaking.size >= maxConnections) this.#drop(socket);
      else if (handshake) this.#secure(socket, handshake);
      else this.#accept(socket);
    });
    await once(server.listen({ port, host, backlog: BACKLOG }), 'listening');
    // Such as running out of file descriptors: those connections are lost, and the listener carries on.
    server.on('error', (error) => this.#options.report(error, undefined));
  }

  /** Stops accepting, and resolves when every request that was received has its answer and every connection is closed. */
  close(): Promise<void> {
    this.#closed ??= this.#drain();
    return this.#closed;
  }

  /** Cuts every connection, which ends a `close` that takes too long. */
  destroy(): void {
    for (const socket of this.#handshaking) socket.destroy();
    for (const connection of this.#connections) connection.socket.destroy();
  }

  async #drain(): Promise<void> {
    for (const connection of this.#connections) connection.drain();
    let waitedMs = 0;
    // The immediate lets pending input be read first, should the event loop have been held up.
    const sweep = setInterval(() => {
      waitedMs += IDLE_GRACE_MS;
      const established = [...this.#connections];
      setImmediate(() => {
        for (const connection of established) connection.closeIfIdle();
        if (waitedMs >= HANDSHAKE_GRACE_MS) for (const socket of this.#handshaking) socket.destroy();
      });
    }, IDLE_GRACE_MS);
    await new Promise((resolve) => this.#server.close(resolve));
    // The listener itself counts only TLS connections, and in a cluster worker none.
    await Promise.all(
      [...this.#connections].map(({ socket }) => new Promise((resolve) => socket.once('close', resolve))),
    );
    clearInterval(sweep);
  }

  #drop(socket: Socket): void {
    socket.destroy();
    this.#options.report(new Error('a connection past max_open_connections was dropped'), undefined);
  }

  #secure(socket: Socket, handshake: Handshake): void {
    this.#handshaking.add(socket);
    socket.on('error', () => socket.destroy());
    socket.once('close', () => this.#handshaking.delete(socket));
    handshake(socket, (secured) => {
      this.#handshaking.delete(socket);
      this.#accept(secured);
    });
  }

  #accept(socket: Socket): void {
    const connection = new ServerConnection(socket, this.#options);
    if (this.#closed !== undefined) connection.drain();
    this.#connections.add(connection);
    connection.socket.once('close', () => this.#connections.delete(connection));
  }
}
