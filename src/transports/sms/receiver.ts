import type { Pdu } from 'smpp';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { PROXIES } from '../../engine/service.ts';
import { MediaType } from '../../message/content-type.ts';
import type { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { arrive } from '../common/arrival.ts';
import { keepConnected } from '../common/reconnect.ts';
import type { SharedListener } from '../common/shared-listener.ts';
import type { Centre } from './centre.ts';
import { Joiner } from './joiner.ts';
import { Link, type Receive, Status } from './link.ts';
import { addressFields, parseRequest, textOf } from './text.ts';

/** The bits of `esm_class` that mark a delivery receipt or another notice. */
const NOTICE = 0x3c;
const MOST_ATTEMPTS = 5;
const MOST_REMEMBERED = 10_000;

/** Takes a centre's messages, and acknowledges each when its flow has ended well. */
export class Receiver {
  readonly #centre: Centre;
  readonly #services: SharedListener;
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #joiner: Joiner;
  /** SMPP gives a delivery no id, so a repeat is known by its sender and text. */
  readonly #failures = new Map<string, number>();

  constructor(centre: Centre, services: SharedListener, runtime: Runtime) {
    this.#centre = centre;
    this.#services = services;
    this.#runtime = runtime;
    this.#log = runtime.log.category('sms');
    this.#joiner = new Joiner(runtime, this.#log);
  }

  run(signal: AbortSignal): Promise<void> {
    const receive: Receive = (pdu, link) =>
      this.#receive(pdu, link).catch((error: unknown) => {
        this.#log.error(`The message from ${pdu.source_addr} is left with the centre: ${errorText(error)}`);
        return Status.tryLater;
      });
    const session = async (_: AbortSignal, connected: () => void): Promise<void> => {
      const link = await Link.open(this.#centre, this.#runtime.settings, receive, signal);
      connected();
      await link.lifeline.until(signal).finally(() => link.close());
    };
    return keepConnected({ peer: this.#centre.label, log: this.#log }, session, signal);
  }

  async #receive(pdu: Pdu, link: Link): Promise<number> {
    if ((pdu.esm_class ?? 0) & NOTICE) return Status.ok;
    const joined = await this.#joiner.add(pdu);
    if (!joined) return Status.ok;
    const failure = await this.#mediate(joined.text, pdu, link);
    const key = `${pdu.source_addr} ${joined.text.slice(0, 200)}`;
    const attempts = (this.#failures.get(key) ?? 0) + 1;
    this.#failures.delete(key);
    // A text that names no service, say, will never do better.
    if (failure && failure.status >= 500 && attempts < MOST_ATTEMPTS) {
      if (this.#failures.size >= MOST_REMEMBERED) this.#failures.delete(this.#failures.keys().next().value!);
      this.#failures.set(key, attempts);
      return Status.tryLater;
    }
    await joined.forget();
    if (failure) this.#log.error(`The message from ${pdu.source_addr} is rejected for good: ${failure.message}`);
    return failure ? Status.rejected : Status.ok;
  }

  async #mediate(text: string, pdu: Pdu, link: Link): Promise<Fault | undefined> {
    const { source_addr: from = '', destination_addr: to = '' } = pdu;
    const parsed = parseRequest(text);
    const request = parsed && this.#runtime.configuration.find(PROXIES, parsed.service) ? parsed : undefined;
    const route = {
      ...addressFields('source', this.#centre.phoneNumber || to),
      ...{ destination_addr: from, dest_addr_ton: pdu.source_addr_ton, dest_addr_npi: pdu.source_addr_npi },
    };
    const respond = async (response: FlowMessage): Promise<void> => {
      const reply = await textOf(response);
      if (reply) await link.submit(route, reply);
    };
    const content = request?.content ?? { bytes: Buffer.from(text), contentType: MediaType.text };
    const headers = new HeaderMap(['SMS_FROM', from, 'SMS_TO', to]);
    const message = arrive(this.#runtime, { ...content, headers, transport: 'sms' }, { respond });
    if (request) message.setAction(`urn:${request.operation}`);
    if (request) message.axis2.set('OperationName', request.operation);
    this.#services.deliver(message, () => request?.service);
    await message.flow.ended();
    return message.flow.failure;
  }
}
