import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, Stop, Transport } from '../../engine/transport.ts';
import { Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { percentDecode } from '../../platform/percent.ts';
import { incomingOf } from '../common/arrival.ts';
import { ConnectionPool } from '../common/connections.ts';
import { addressCheck, addressOf, withinTimeout } from '../common/departure.ts';
import { prepareShared, SharedListener } from '../common/shared-listener.ts';
import { type Account, accountsOf } from './account.ts';
import { contentOf, textOf } from './text.ts';

const ADD_ACCOUNT = 'add a [[transport.xmpp.listener.account]] or a [[transport.xmpp.sender.account]]';

function parseAddress(address: string): { jid: string; service: string | undefined } {
  const [, jid, service] =
    /^xmpp:(?:\/\/)?([^\s\p{C}@/]+@[^\s\p{C}@/]+)(?:\/(?:services\/)?([^\p{C}/]*))?$/iu.exec(address) ?? [];
  if (jid === undefined) throw new Error(`"${address}" names no user at a host`);
  return { jid, service: service ? percentDecode(service) : undefined };
}

export class XmppTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'xmpp://user@host/ServiceName');
  readonly prepare = prepareShared;
  readonly #runtime: Runtime;
  readonly #services = new SharedListener('xmpp');
  readonly #pool = new ConnectionPool(async (account: Account) =>
    (await import('./session.ts')).Session.open(account, this.#runtime.settings),
  );
  #account: Account | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async start(): Promise<Stop> {
    const runtime = this.#runtime;
    const accounts = accountsOf('listener', runtime);
    if (accounts.length === 0)
      throw new Error('the XMPP listener has no account; add a [[transport.xmpp.listener.account]]');
    return this.#services.runOnce(runtime, async (signal) => {
      const { receive } = await import('./receiver.ts');
      await Promise.all(accounts.map((account) => receive(account, this.#services, runtime, signal)));
    });
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const { jid, service } = addressOf(destination, parseAddress);
    this.#account ??= accountsOf('sender', this.#runtime)[0] ?? accountsOf('listener', this.#runtime)[0];
    const account = this.#account;
    if (!account) throw new Fault(`There is no XMPP account to send from; ${ADD_ACCOUNT}`);
    const body = await textOf(message);
    const { timeout, isOneWay } = destination;
    const reply = await withinTimeout(timeout, (signal) =>
      this.#pool.use(account, timeout, (session) => session.request({ to: jid, body, service, isOneWay }, signal)),
    );
    return reply === undefined ? undefined : incomingOf(contentOf(reply));
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
