import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { NO_CLIENT, type Runtime } from '../../engine/runtime.ts';
import type { Client, Stop } from '../../engine/transport.ts';
import { kindOf, mediaTypeOf } from '../../message/content-type.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { tcpSection } from '../../settings/sections/sockets.ts';
import { arrive, failureContent } from '../common/arrival.ts';
import { heldContent } from '../common/departure.ts';
import { dropReporter } from '../common/drops.ts';
import { bindAddressOf, cannotOpen, listeningOn } from '../common/ports.ts';
import { Deframer, type Framing, flawOf, frame } from './framing.ts';

export interface TcpService {
  readonly port: number;
  /** Where the user sets the port. */
  readonly setting: string;
  readonly hostname: string | undefined;
  readonly framing: Framing;
  readonly contentType: string;
  readonly responds: boolean;
  deliver(message: FlowMessage): void;
}

/** After our side has closed, the client has this long to read the rest and close its own. */
const LINGER_MS = 1000;

export async function listen(service: TcpService, runtime: Runtime): Promise<Stop> {
  const { bindAddress, maxConnections } = runtime.settings.section(tcpSection);
  const log = runtime.log.category('tcp');
  const host = bindAddressOf(runtime.settings, bindAddress);
  const connections = new Map<Connection, Promise<void>>();
  const drop = dropReporter('A connection', log);
  const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) => {
    if (connections.size >= maxConnections) {
      drop('[transport.tcp] listener.max_connections are open');
      socket.destroy();
      return;
    }
    const connection = new Connection(socket, service, runtime, log);
    connections.set(
      connection,
      connection.serve().then(() => void connections.delete(connection)),
    );
  });
  await once(server.listen({ port: service.port, host }), 'listening').catch((error: unknown) => {
    throw cannotOpen({ ...service, host }, error);
  });
  server.on('error', (error) => log.error(`The TCP listener met an error: ${errorText(error)}`));
  log.info(listeningOn('tcp', service.hostname ?? host, (server.address() as AddressInfo).port));
  return async () => {
    server.close();
    for (const connection of connections.keys()) connection.stop();
    await Promise.all(connections.values());
  };
}

/** Mediates a connection's messages one at a time: nothing but their order ties responses to them. */
class Connection {
  readonly #socket: Socket;
  readonly #service: TcpService;
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #peer: string | undefined;
  readonly #stallTimeout: number;
  #readsUntil = Infinity;
  #wake: () => void = () => {};

  constructor(socket: Socket, service: TcpService, runtime: Runtime, log: Log) {
    this.#socket = socket;
    this.#service = service;
    this.#runtime = runtime;
    this.#log = log;
    this.#peer = socket.remoteAddress;
    this.#stallTimeout = runtime.settings.section(tcpSection).stallTimeout;
    for (const event of ['readable', 'end', 'close', 'error']) socket.on(event, () => this.#wake());
    socket.on('timeout', () => socket.destroy(new Error('it stalled for [transport.tcp] listener.stall_timeout')));
  }

  /** Never rejects. */
  async serve(): Promise<void> {
    const socket = this.#socket;
    const deframer = new Deframer(this.#service.framing, this.#runtime.limits.frameBytes);
    try {
      for (let chunk = await this.#read(deframer); chunk; chunk = await this.#read(deframer)) {
        for (const record of deframer.push(chunk)) await this.#mediate(record);
      }
      const last = socket.readableEnded ? deframer.end() : undefined;
      if (last) await this.#mediate(last);
      else if (!socket.readableEnded && deframer.isInMessage) throw new Error('it was in the middle of a message');
    } catch (error) {
      this.#log.warn(`The connection from ${this.#peer} is closed: ${errorText(error)}`);
    }
    socket.end();
    socket.on('readable', () => socket.read()).read();
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  }

  /** The messages that have been read are still mediated. */
  stop(): void {
    this.#readsUntil = performance.now() + LINGER_MS;
    this.#wake();
  }

  /** Undefined at the end of the stream, or of the listener. */
  async #read(deframer: Deframer): Promise<Buffer | undefined> {
    const socket = this.#socket;
    for (;;) {
      // A client that never pauses must not keep the listener from stopping.
      if (performance.now() > this.#readsUntil) return undefined;
      const chunk = socket.read() as Buffer | null;
      if (chunk) return chunk;
      if (socket.errored) throw socket.errored;
      if (socket.readableEnded || socket.destroyed || this.#readsUntil < Infinity) return undefined;
      socket.setTimeout(deframer.isInMessage || this.#service.framing.kind === 'close' ? this.#stallTimeout : 0);
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      socket.setTimeout(0);
    }
  }

  /** Resolves when the client has its response, or will get none. */
  async #mediate(bytes: Buffer): Promise<void> {
    const { contentType, responds, framing } = this.#service;
    let written: Promise<unknown> | undefined;
    await new Promise<void>((resolve) => {
      const client: Client = {
        respond: (response) => {
          // Throwing before anything is written leaves the client's turn open for a fault handler or an error.
          const write = (): Promise<void> => this.#write(heldContent(response).bytes).then(resolve);
          return response.payload.isPending ? response.collect().then(write) : write();
        },
        accept: () => resolve(),
        fail: (fault) => {
          // Text would put a client that reads binary or fixed-length records out of step.
          if (framing.kind === 'fixed' || kindOf(mediaTypeOf(contentType)) === 'binary') return;
          written = this.#write(failureContent(message, fault).bytes).catch(() => {});
        },
      };
      const arrival = { bytes, contentType, transport: 'tcp', peer: this.#peer };
      const message = arrive(this.#runtime, arrival, responds ? client : NO_CLIENT);
      message.flow.onEnd(resolve);
      this.#service.deliver(message);
    });
    await written;
  }

  #write(bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return Promise.resolve();
    const { framing } = this.#service;
    const framed = frame(bytes, framing);
    const flaw = framing.kind === 'delimiter' && flawOf(framed, framing);
    if (flaw) this.#log.warn(`${this.#peer} may read a response as several messages: ${flaw}`);
    return this.#flush(framed);
  }

  async #flush(framed: Buffer): Promise<void> {
    const socket = this.#socket;
    socket.setTimeout(this.#stallTimeout);
    const error = await new Promise<Error | null | undefined>((resolve) => socket.write(framed, resolve));
    socket.setTimeout(0);
    if (error) throw new Fault(`The response was not written: ${errorText(error)}`, { code: ErrorCode.listenerWrite });
  }
}
