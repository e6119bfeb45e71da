import { randomUUID } from 'node:crypto';
import { type Client, client, xml } from '@xmpp/client';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Settings } from '../../settings/settings.ts';
import { replaceForbidden } from '../../xml/escape.ts';
import { answered, type BrokerConnection, Lifeline, sayGoodbye } from '../common/connections.ts';
import type { Account } from './account.ts';
import { openStream, socketClassFor } from './stream.ts';

export type Stanza = ReturnType<typeof xml>;

interface Request {
  readonly to: string;
  readonly body: string;
  /** Travels as the subject. */
  readonly service: string | undefined;
  readonly isOneWay: boolean;
}

/** XEP-0461. It marks our answers, so that two servers never answer each other's for ever. */
export const REPLY_NAMESPACE = 'urn:xmpp:reply:0';
const SCRAM = 'SCRAM-SHA-1';
const PING_EVERY_MS = 60_000;
const STEP_TIMEOUT_MS = 15_000;

function bareJid(jid: string | undefined): string {
  return (jid ?? '').split('/')[0]!.toLowerCase();
}

export function textElement(name: string, text: string): Stanza {
  // The server would close the stream.
  if (replaceForbidden(text) !== text)
    throw new Fault('The payload holds a control character, which XMPP cannot carry');
  return xml(name, {}, text);
}

/** One login. Without presence, it gets only what is addressed to it in particular: the replies to its requests. */
export class Session implements BrokerConnection {
  readonly lifeline = new Lifeline();
  readonly #client: Client;
  readonly #domain: string;
  /** By the id of the request, which is also its thread. */
  readonly #requests = new Map<string, (stanza: Stanza) => void>();

  private constructor({ domain, user, password, usesTls }: Account) {
    this.#domain = domain;
    this.#client = client({
      service: `xmpp://${domain}`,
      domain,
      timeout: STEP_TIMEOUT_MS,
      async credentials(authenticate, mechanisms) {
        // The library's SCRAM takes seconds of processor time, and adds little inside verified TLS.
        const mechanism = usesTls && mechanisms.includes('PLAIN') ? 'PLAIN' : SCRAM;
        if (!mechanisms.includes(mechanism)) throw new Error(`the server offers only ${mechanisms.join(', ')}`);
        await authenticate({ username: user, password }, mechanism, xml('user-agent', { id: randomUUID() }));
      },
    });
    this.#client.reconnect.stop();
    this.#client.on('error', (error) => this.lifeline.cut(error));
    this.#client.on('stanza', (stanza) => stanza.is('message') && this.#correlate(stanza));
    const pulse = setInterval(() => this.#ping().catch((error) => this.lifeline.cut(error)), PING_EVERY_MS).unref();
    this.lifeline.onCut(() => clearInterval(pulse));
  }

  static async open(account: Account, settings: Settings, signal?: AbortSignal): Promise<Session> {
    const session = new Session(account);
    try {
      await answered(session.lifeline.guard(session.#logIn(account, settings)), signal);
      return session;
    } catch (error) {
      session.lifeline.cut(error as Error);
      throw error;
    }
  }

  /** Comes online, which also brings the messages that the server kept meanwhile. */
  async listen(receive: (stanza: Stanza) => void): Promise<void> {
    this.#client.on('stanza', (stanza) => stanza.is('message') && receive(stanza));
    await this.write(xml('presence'));
  }

  /** Has the server keep further messages. Those already on their way have come when this resolves. */
  async goOffline(): Promise<void> {
    await sayGoodbye(this.write(xml('presence', { type: 'unavailable' })).then(() => this.#ping()));
  }

  write(stanza: Stanza): Promise<void> {
    return this.lifeline.guard(this.#client.send(stanza));
  }

  /** Resolves to the reply's text; or, when none is wanted, once the server has taken the message. */
  async request({ to, body, service, isOneWay }: Request, signal: AbortSignal): Promise<string | undefined> {
    signal.throwIfAborted();
    const id = randomUUID();
    const children = [textElement('body', body), ...(service ? [textElement('subject', service)] : [])];
    const outcome = new Promise<string | undefined>((resolve, reject) => {
      signal.addEventListener('abort', () => this.#requests.delete(id) && resolve(undefined));
      this.#requests.set(id, (stanza) => {
        const reply = stanza.getChildText('body');
        if (bareJid(stanza.attrs.from) !== bareJid(to)) return;
        if (stanza.attrs.type === 'error') reject(refusalOf(stanza, to));
        else if (reply !== null && !isOneWay) resolve(reply);
      });
    });
    const sent = this.write(xml('message', { to, id, type: 'chat' }, ...children, xml('thread', {}, id)));
    // A server handles stanzas in order, so its refusal would come before its answer to a ping.
    return Promise.race([outcome, sent.then(() => (isOneWay ? this.#ping().then(() => undefined) : outcome))]);
  }

  async close(): Promise<void> {
    if (!this.lifeline.isCut) await sayGoodbye(this.lifeline.guard(this.#client.stop()));
    this.lifeline.cut(new Error('the session was closed'));
  }

  async #logIn(account: Account, settings: Settings): Promise<void> {
    const socket = await openStream(account, settings, this.lifeline);
    const entity = this.#client as unknown as { transports: (new () => object)[]; _findTransport(uri: string): never };
    const Tcp: new () => object = entity._findTransport('xmpp://host');
    class Ready extends Tcp {}
    Object.assign(Ready.prototype, { Socket: socketClassFor(socket, account.usesTls) });
    entity.transports = [Ready];
    // Not start(): that leaves a rejection unhandled when the stream fails as it opens.
    const online = new Promise((resolve) => this.#client.once('online', resolve));
    await this.#client.connect(`xmpp://${account.domain}`);
    await this.#client.open({ domain: account.domain });
    await online;
  }

  #correlate(stanza: Stanza): void {
    const id = stanza.attrs.type === 'error' ? stanza.attrs.id : stanza.getChildText('thread');
    this.#requests.get(id)?.(stanza);
  }

  /** An error in answer shows just as well that the server is there. */
  async #ping(): Promise<void> {
    const ping = xml('iq', { type: 'get', to: this.#domain }, xml('ping', { xmlns: 'urn:xmpp:ping' }));
    await this.lifeline.guard(this.#client.iqCaller.request(ping, STEP_TIMEOUT_MS)).catch((error: Error) => {
      if (error.name !== 'StanzaError') throw error;
    });
  }
}

/** It concerns one recipient or one message, so it suspends no endpoint. */
function refusalOf(stanza: Stanza, to: string): Fault {
  const error = stanza.getChild('error');
  const condition = error?.getChildElements()[0]?.name ?? 'an error';
  const detail = error?.getChildText('text') ?? undefined;
  return Fault.sending(ErrorCode.mediation, `The message to ${to} was answered with ${condition}`, { detail });
}
