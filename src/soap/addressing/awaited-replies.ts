import type { FlowMessage } from '../../engine/flow-message.ts';
import { servicesUrl } from '../../engine/listener-addresses.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Broadcast } from '../../engine/workers.ts';
import { addressingBlocks } from '../../message/addressing.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { hasEnvelope } from '../envelopes.ts';

/** Under the services path. */
export const REPLY_SERVICE = '__replies';

interface Arrival {
  readonly relatesTo: string;
  readonly contentType: string;
  readonly base64: string;
  readonly isFault: boolean;
}

/** The requests whose replies come to this server's own listener: `separateListener`. */
export class AwaitedReplies {
  static readonly of = (runtime: Runtime): AwaitedReplies => new AwaitedReplies(runtime);
  readonly #runtime: Runtime;
  readonly #waiting = new Map<string, (reply: Incoming) => void>();
  /** The reply may reach another worker than the one that waits for it. */
  readonly #announce: Broadcast<Arrival, boolean>;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#announce = runtime.workers.command('soap reply', (arrival: Arrival) => this.#take(arrival));
  }

  get address(): string {
    const base = servicesUrl(this.#runtime, 'http') ?? servicesUrl(this.#runtime, 'https');
    if (!base) throw new Fault('separateListener needs an HTTP listener for the reply, and none is open');
    return `${base}/${REPLY_SERVICE}`;
  }

  /** Sends, and resolves to the reply on either connection. */
  async exchange(
    messageId: string,
    timeout: number,
    send: () => Promise<Incoming | undefined>,
  ): Promise<Incoming | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const arrival = new Promise<Incoming | undefined>((resolve) => {
      this.#waiting.set(messageId, resolve);
      timer = setTimeout(() => resolve(undefined), timeout);
    });
    try {
      const direct = await send();
      if (direct && !direct.payload.isEmpty && direct.axis2?.get('HTTP_SC') !== 202) return direct;
      direct?.payload.discard();
      const reply = await arrival;
      if (!reply) throw Fault.sending(ErrorCode.timeout, 'Send timeout');
      return reply;
    } finally {
      clearTimeout(timer);
      this.#waiting.delete(messageId);
    }
  }

  /** False when no request waits for this message. */
  async deliver(message: FlowMessage): Promise<boolean> {
    if (message.payload.isPending) await message.collect();
    const blocks = hasEnvelope(message) ? addressingBlocks(message) : [];
    const relatesTo = blocks.find(({ localName }) => localName === 'RelatesTo')?.text.trim();
    if (!relatesTo) return false;
    const answers = await this.#announce({
      relatesTo,
      contentType: message.payload.contentType ?? 'text/xml',
      base64: message.payload.bytes(message.readOptions).toString('base64'),
      isFault: message.soapFault !== undefined,
    });
    return answers.some((answer) => 'value' in answer && answer.value);
  }

  #take({ relatesTo, contentType, base64, isFault }: Arrival): boolean {
    this.#waiting.get(relatesTo)?.({
      headers: new HeaderMap(['Content-Type', contentType]),
      payload: new Payload(Buffer.from(base64, 'base64'), contentType),
      axis2: new Map([['HTTP_SC', isFault ? 500 : 200]]),
    });
    return this.#waiting.delete(relatesTo);
  }
}
