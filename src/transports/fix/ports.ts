import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import { Acceptor, type AcceptSettings } from './net/acceptor.ts';
import type { Session } from './session/session.ts';

interface Port {
  readonly acceptor: Promise<Acceptor>;
  readonly tlsSummary: string;
  users: number;
}

/** The listening ports, which the sessions of any proxies may share. */
export class Ports {
  readonly #log: Log;
  readonly #ports = new Map<string, Port>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Lets a peer log on to the session. The result undoes that, and frees the port behind its last session. */
  async expose(session: Session, settings: AcceptSettings): Promise<() => void> {
    const address = `${settings.host ?? '*'}:${settings.port}`;
    const { tlsSummary } = settings;
    const port = this.#ports.get(address) ?? { acceptor: Acceptor.listen(settings, this.#log), tlsSummary, users: 0 };
    if (port.tlsSummary !== tlsSummary)
      throw new Error(`${session.name} shares ${address} with a session that has other TLS settings`);
    this.#ports.set(address, port);
    port.users++;
    const acceptor = await port.acceptor.catch((error) => {
      this.#ports.delete(address);
      throw new Error(`${session.name} cannot listen on ${address}: ${errorText(error)}`, { cause: error });
    });
    acceptor.sessions.set(session, settings.allowed);
    this.#log.info(`${session.name}: Listening on ${address}`);
    return () => {
      acceptor.sessions.delete(session);
      if (--port.users > 0) return;
      this.#ports.delete(address);
      acceptor.close();
    };
  }
}
