import { ClientConnection, type ClientOptions, type ConnectionOwner } from './client-connection.ts';
import { Call, type ClientRequest, SendError } from './client-request.ts';
import { hasPassed } from './watchdog.ts';

const MAX_WAITING = 10_000;

/** Sends requests to one server over a pool of keep-alive connections. */
export class HttpClient implements ConnectionOwner {
  readonly #options: ClientOptions;
  readonly #all = new Set<ClientConnection>();
  /** The last one is the one most recently used. */
  readonly #idle: ClientConnection[] = [];
  readonly #waiting = new Set<Call>();
  #retired = false;

  constructor(options: ClientOptions) {
    this.#options = options;
  }

  send(request: ClientRequest): void {
    const call = new Call(request);
    // A long stream cannot be sent twice, so it is not risked on a connection that may have gone stale.
    const streams = request.body !== undefined && !Buffer.isBuffer(request.body);
    if (streams && this.#idle.length > 0 && hasPassed(this.#idle.at(-1)!.freshUntil)) this.resend(call);
    else if (this.#idle.length > 0) this.#idle.pop()!.send(call);
    else this.#connect(call);
  }

  /** Lets requests finish, but keeps no connection for later. */
  retire(): void {
    this.#retired = true;
    for (const connection of [...this.#idle]) connection.close();
  }

  released(connection: ClientConnection): void {
    const call = this.#nextWaiting();
    if (call !== undefined) connection.send(call);
    else if (this.#retired) connection.close();
    else this.#idle.push(connection);
  }

  closed(connection: ClientConnection): void {
    this.#all.delete(connection);
    const at = this.#idle.indexOf(connection);
    if (at >= 0) this.#idle.splice(at, 1);
    const call = this.#nextWaiting();
    if (call !== undefined) this.#connect(call);
  }

  resend(call: Call): void {
    if (this.#all.size >= this.#options.maxConnections) this.#idle[0]?.close();
    this.#connect(call);
  }

  drop(call: Call): void {
    this.#waiting.delete(call);
  }

  #connect(call: Call): void {
    if (this.#all.size < this.#options.maxConnections) {
      this.#all.add(new ClientConnection(this.#options, this, call));
    } else if (this.#waiting.size < MAX_WAITING) {
      call.holder = this;
      this.#waiting.add(call);
    } else {
      const text = `${MAX_WAITING} requests already wait for a connection (max_http_connection_per_host_port)`;
      queueMicrotask(() => call.fail(new SendError('connect', text)));
    }
  }

  #nextWaiting(): Call | undefined {
    if (this.#waiting.size === 0) return undefined;
    const [call] = this.#waiting;
    this.#waiting.delete(call!);
    return call;
  }
}
