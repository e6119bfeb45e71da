import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { Log } from '../../../diagnostics/log.ts';
import type { AddressRange } from '../../../platform/address-range.ts';
import { GarbledError, splitFields } from '../codec/decode.ts';
import { type Fields, fieldValue } from '../codec/message.ts';
import { MsgType, STANDARD_DATA_TAGS, Tag } from '../codec/tags.ts';
import { matchHeader } from '../session/identity.ts';
import { Reporter } from '../session/reporter.ts';
import type { Session } from '../session/session.ts';
import { Link } from './link.ts';

/** Until it has named its session, a connection may cost this much and no more. */
const MAX_LOGON_BYTES = 64 * 1024;
const MAX_STRANGERS = 1000;

export interface AcceptSettings {
  /** Every interface when absent. */
  readonly host: string | undefined;
  readonly port: number;
  readonly tls: (() => TlsOptions) | undefined;
  /** Equal for sessions whose TLS settings let them share a port. */
  readonly tlsSummary: string;
  /** The addresses that may log on, if not all may. */
  readonly allowed: readonly AddressRange[] | undefined;
}

/** One listening port, which hands each connection to the session that its Logon names. */
export class Acceptor {
  /** Each session, with the addresses that may log on to it if not all may. */
  readonly sessions = new Map<Session, AcceptSettings['allowed']>();
  readonly #server: Server;
  readonly #reporter: Reporter;
  /** Connections that have not logged on, oldest first. */
  readonly #strangers = new Map<Socket, NodeJS.Timeout>();

  private constructor(server: Server, reporter: Reporter) {
    this.#server = server;
    this.#reporter = reporter;
  }

  static async listen({ host, port, tls }: AcceptSettings, log: Log): Promise<Acceptor> {
    const options = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
    const secure = tls && (await import('node:tls')).createServer({ ...options, ...tls(), handshakeTimeout: 10_000 });
    const server = secure ?? createServer(options);
    const reporter = new Reporter(`FIX port ${port}`, log);
    const acceptor = new Acceptor(server, reporter);
    server.on(secure ? 'secureConnection' : 'connection', (socket: Socket) => acceptor.#greet(socket));
    secure?.on('tlsClientError', (error, socket) => {
      reporter.warn(`A TLS handshake failed: ${error.message.trim()}`);
      socket.destroy();
    });
    // A session lives in one process, so workers must not share the port.
    await once(server.listen({ host, port, exclusive: true }), 'listening');
    server.on('error', (error) => reporter.warn(error.message));
    return acceptor;
  }

  /** Frees the port at once. Sessions end their own connections. */
  close(): void {
    this.#server.close();
    for (const socket of this.#strangers.keys()) socket.destroy();
  }

  #greet(socket: Socket): void {
    // The oldest gives way: were the newest refused, idle connections could lock every real peer out.
    if (this.#strangers.size >= MAX_STRANGERS) this.#dismiss(this.#strangers.keys().next().value!);
    const link = new Link(socket);
    const refuse = (reason: string): void => {
      if (socket.bytesRead > 0) this.#reporter.warn(`Closed the connection from ${link.peer}: ${reason}`);
      link.stopReading();
      this.#dismiss(socket);
    };
    const patience = Math.max(1000, ...[...this.sessions.keys()].map(({ settings }) => settings.logonTimeout));
    this.#strangers.set(socket, setTimeout(refuse, patience, 'no Logon came in time'));
    const frame = (text: string): void => {
      const found = this.#findSession(text, socket.remoteAddress ?? '');
      if (typeof found === 'string') {
        refuse(found);
        return;
      }
      this.#forget(socket);
      found.attach(link, text);
    };
    link.listen({ frame, garbled: refuse, lost: refuse }, MAX_LOGON_BYTES);
  }

  #forget(socket: Socket): void {
    clearTimeout(this.#strangers.get(socket));
    this.#strangers.delete(socket);
  }

  #dismiss(socket: Socket): void {
    this.#forget(socket);
    socket.destroy();
  }

  /** The session that this first message opens, or the reason why there is none. */
  #findSession(text: string, address: string): Session | string {
    let fields: Fields;
    try {
      fields = splitFields(text, STANDARD_DATA_TAGS);
    } catch (error) {
      if (error instanceof GarbledError) return error.message;
      throw error;
    }
    if (fieldValue(fields, Tag.MsgType) !== MsgType.Logon) return 'its first message is not a Logon';
    const [best] = [...this.sessions.keys()]
      .map((session) => ({ session, fit: matchHeader(session.settings.id, fields) }))
      .sort((a, b) => b.fit - a.fit);
    if (!best || best.fit < 0) {
      const [version, ours, theirs] = [Tag.BeginString, Tag.TargetCompID, Tag.SenderCompID].map((tag) =>
        fieldValue(fields, tag),
      );
      return `no session ${version}:${ours}->${theirs} is configured`;
    }
    const { session } = best;
    const isAllowed = this.sessions.get(session)?.some((range) => range.includes(address)) ?? true;
    if (!isAllowed) return `it is not among the AllowedRemoteAddresses of ${session.name}`;
    const { refusal } = session;
    return refusal ? `${session.name} ${refusal}` : session;
  }
}
