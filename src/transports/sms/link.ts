import { once } from 'node:events';
import smpp, { type Pdu, type Session } from 'smpp';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { Slots } from '../../platform/slots.ts';
import type { Settings } from '../../settings/settings.ts';
import { tlsConnectOptions } from '../common/client-tls.ts';
import { answered, type BrokerConnection, Lifeline, sayGoodbye } from '../common/connections.ts';
import type { Centre } from './centre.ts';
import { segmentsOf } from './segments.ts';

export const Status = { ok: 0, unknownCommand: 0x03, tryLater: 0x64, rejected: 0x65 } as const;

/** Resolves to the status that the centre is answered with, and never rejects. */
export type Receive = (pdu: Pdu, link: Link) => Promise<number>;

const ENQUIRE_EVERY_MS = 30_000;
/** Centres refuse more requests than about this many at once. */
const WINDOW = 10;
/** A full queue, throttling and a system error concern every message; the other refusals, one. */
const BUSY = new Set([0x08, 0x14, 0x58]);

function nameOf(status: number): string {
  return Object.keys(smpp.errors).find((name) => smpp.errors[name] === status) ?? `status ${status}`;
}

/** One bound SMPP 3.4 session. */
export class Link implements BrokerConnection {
  readonly lifeline = new Lifeline();
  readonly #session: Session;
  readonly #window = new Slots(WINDOW);
  readonly #receiving = new Set<Promise<void>>();
  #receive: Receive | undefined;
  #reference = Math.floor(Math.random() * 256);

  private constructor(session: Session, receive: Receive | undefined) {
    this.#session = session;
    this.#receive = receive;
    const enquire = (): unknown => answered(this.#request('enquire_link')).catch((error) => this.lifeline.cut(error));
    const pulse = setInterval(enquire, ENQUIRE_EVERY_MS).unref();
    this.lifeline.onCut(() => {
      clearInterval(pulse);
      session.destroy();
    });
    session.on('error', (error: Error) => this.lifeline.cut(error));
    session.on('close', () => this.lifeline.cut(new Error('the centre closed the connection')));
    session.on('pdu', (pdu: Pdu) => pdu.isResponse() || this.#serve(pdu));
  }

  /** Binds as a transceiver when there is something to `receive`, else as a transmitter. */
  static async open(centre: Centre, settings: Settings, receive?: Receive, signal?: AbortSignal): Promise<Link> {
    const { host, port, usesTls, systemId, systemType, password } = centre;
    const session = smpp.connect({
      host,
      port,
      ...(usesTls && { tls: true, ...tlsConnectOptions({}, host, settings) }),
    });
    const link = new Link(session, receive);
    try {
      await answered(once(session, usesTls ? 'secureConnect' : 'connect'), signal);
      const login = { system_id: systemId, system_type: systemType, password, interface_version: 0x34 };
      const bound = await answered(link.#request(receive ? 'bind_transceiver' : 'bind_transmitter', login), signal);
      if (bound.command_status !== Status.ok) throw new Error(`the bind was refused: ${nameOf(bound.command_status)}`);
      return link;
    } catch (error) {
      link.lifeline.cut(error as Error);
      throw error;
    }
  }

  /** Resolves when the centre has taken every segment. `route` holds the PDU's address fields. */
  async submit(route: object, text: string): Promise<void> {
    this.#reference = (this.#reference + 1) % 256;
    for (const segment of segmentsOf(text, this.#reference)) {
      const { command_status: status } = await this.#window.run(() =>
        answered(this.#request('submit_sm', { ...route, ...segment })),
      );
      if (status === Status.ok) continue;
      const code = BUSY.has(status) ? ErrorCode.senderWrite : ErrorCode.mediation;
      throw Fault.sending(code, `The SMS centre refused the message: ${nameOf(status)}`);
    }
  }

  /** Messages under way are finished and acknowledged first. */
  async close(): Promise<void> {
    this.#receive = undefined;
    await Promise.all(this.#receiving);
    if (!this.lifeline.isCut) await sayGoodbye(this.#request('unbind'));
    this.lifeline.cut(new Error('the session was closed'));
  }

  #request(command: string, fields: object = {}): Promise<Pdu> {
    const sent = new Promise<Pdu>((resolve, reject) => {
      if (!this.#session.send(new smpp.PDU(command, fields), resolve)) reject(new Error('the session has ended'));
    });
    return this.lifeline.guard(sent);
  }

  #serve(pdu: Pdu): void {
    const answer = (status: number): void => void this.#session.send(pdu.response({ command_status: status }));
    if (pdu.command === 'enquire_link') answer(Status.ok);
    else if (pdu.command === 'unbind') {
      answer(Status.ok);
      setImmediate(() => this.lifeline.cut(new Error('the centre ended the session')));
    } else if (pdu.command !== 'deliver_sm' && pdu.command !== 'data_sm') {
      // These two have no response.
      if (pdu.command !== 'alert_notification' && pdu.command !== 'outbind') answer(Status.unknownCommand);
    } else if (!this.#receive || this.#receiving.size >= WINDOW * 10) answer(Status.tryLater);
    else {
      const receiving: Promise<void> = this.#receive(pdu, this)
        .then(answer)
        .then(() => void this.#receiving.delete(receiving));
      this.#receiving.add(receiving);
    }
  }
}
