import type { Endpoint, EndpointState, Retry } from '../engine/endpoint.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import { observed, type Subject } from '../engine/observation.ts';
import { andThen } from '../engine/step.ts';
import type { Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';

interface Decoration {
  /** Sets the endpoint's `<property>` children on the message. */
  readonly prepare: ((message: FlowMessage) => void) | undefined;
  readonly subject: Subject;
  readonly readsPayload: boolean;
  readonly onError: string | undefined;
}

/** An endpoint with `<property>` children or an `onError` sequence, or one that can be traced and counted. */
export class DecoratedEndpoint implements Endpoint {
  readonly name: string | undefined;
  readonly kind: string;
  readonly #inner: Endpoint;
  readonly #decoration: Decoration;
  readonly #send: Endpoint['send'];

  constructor(inner: Endpoint, decoration: Decoration) {
    this.name = inner.name;
    this.kind = inner.kind;
    this.#inner = inner;
    this.#decoration = decoration;
    const isPlain = !decoration.prepare && !decoration.readsPayload && decoration.onError === undefined;
    this.#send = isPlain ? (message) => inner.send(message) : (message) => this.#sendDecorated(message);
  }

  get state(): EndpointState {
    return this.#inner.state;
  }

  get wsdl(): Endpoint['wsdl'] {
    return this.#inner.wsdl;
  }

  switchOn(isOn: boolean): void {
    this.#inner.switchOn(isOn);
  }

  isReady(message: FlowMessage): boolean {
    // It cannot tell before it has the payload; the send then reports what is wrong.
    return this.#lacksPayload(message) || this.#inner.isReady(message);
  }

  retryAfter(message: FlowMessage, fault: Fault): Retry {
    return this.#inner.retryAfter(message, fault);
  }

  recipients(message: FlowMessage): ReturnType<Endpoint['recipients']> {
    if (this.#lacksPayload(message)) return message.collect().then(() => this.recipients(message));
    return andThen(this.#inner.recipients(message), (all) =>
      all?.map((one) => new DecoratedEndpoint(one, this.#decoration)),
    );
  }

  send(message: FlowMessage): Promise<Incoming | undefined> {
    return observed(this.#decoration.subject, message, this.#send) as Promise<Incoming | undefined>;
  }

  #lacksPayload(message: FlowMessage): boolean {
    return this.#decoration.readsPayload && message.payload.isPending;
  }

  async #sendDecorated(message: FlowMessage): Promise<Incoming | undefined> {
    const { prepare, onError } = this.#decoration;
    const outer = message.handlers;
    if (this.#lacksPayload(message)) await message.collect();
    prepare?.(message);
    // After a fault the handler stays on the stack, where the flow will find it.
    if (onError !== undefined) message.handlers = { sequence: { key: onError }, outer };
    const reply = await this.#inner.send(message);
    message.handlers = outer;
    return reply;
  }
}
