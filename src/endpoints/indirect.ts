import type { Endpoint, Retry } from '../engine/endpoint.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import { andThen } from '../engine/step.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';
import { BaseEndpoint } from './base.ts';

/** Throws a Fault when there is none. */
type Lookup = (message: FlowMessage) => Endpoint | Promise<Endpoint>;

const LONGEST_CHAIN = 50;
let chainLength = 0;

export function circleFault(): Fault {
  return new Fault('Endpoints refer to each other in a circle', { code: ErrorCode.endpointMissing });
}

/** Bounds a walk through references, which users can make circular. Resolved endpoints are walked without waiting. */
function followed<T>(walk: () => T): T {
  if (chainLength >= LONGEST_CHAIN) throw circleFault();
  chainLength++;
  try {
    return walk();
  } finally {
    chainLength--;
  }
}

/** Stands for another endpoint, which is found for each message: by key, or by filling in a template. */
export class IndirectEndpoint extends BaseEndpoint {
  readonly #lookup: Lookup;

  constructor(kind: string, name: string | undefined, lookup: Lookup) {
    super(kind, name);
    this.#lookup = lookup;
  }

  override isReady(message: FlowMessage): boolean {
    return super.isReady(message) && (this.#ask(message, (target) => target.isReady(message)) ?? true);
  }

  override retryAfter(message: FlowMessage, fault: Fault): Retry {
    return this.#ask(message, (target) => target.retryAfter(message, fault)) ?? 'others';
  }

  override recipients(message: FlowMessage): ReturnType<Endpoint['recipients']> {
    if (!this.isAvailable()) return undefined;
    return followed(() => andThen(this.#lookup(message), (target) => target.recipients(message)));
  }

  send(message: FlowMessage): Promise<Incoming | undefined> {
    if (this.state === 'off')
      throw Fault.sending(ErrorCode.endpointNotReady, `Currently, ${this.title} is switched off`);
    return Promise.resolve(followed(() => andThen(this.#lookup(message), (target) => target.send(message))));
  }

  /** Undefined for a target that is missing or still loading; the send then reports what is wrong with it. */
  #ask<T>(message: FlowMessage, question: (target: Endpoint) => T): T | undefined {
    try {
      const target = this.#lookup(message);
      if (!(target instanceof Promise)) return followed(() => question(target));
      target.catch(() => {});
      return undefined;
    } catch {
      return undefined;
    }
  }
}
