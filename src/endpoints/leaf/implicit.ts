import type { Deliver, Endpoint, WrapDelivery } from '../../engine/endpoint.ts';
import { forcedError } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import type { Incoming } from '../../message/message.ts';
import { BaseEndpoint } from '../base.ts';
import { checkAddress } from './check-address.ts';
import { destinationOf, type LeafTarget, toTransport } from './leaf.ts';
import { timeoutRule } from './leaf-policy.ts';

/** Has no state, so one caller's bad address never holds up another's message. */
class ImplicitEndpoint extends BaseEndpoint {
  readonly #deliver: Deliver;
  readonly #target: LeafTarget;
  readonly #timeout: (message: FlowMessage) => number;

  constructor(scope: Scope, address: string | undefined, deliver: Deliver) {
    super(address === undefined ? 'default' : 'address', undefined);
    this.#deliver = deliver;
    this.#target = { address: () => address, takesPostfix: true };
    this.#timeout = timeoutRule({}, scope);
  }

  async send(message: FlowMessage): Promise<Incoming | undefined> {
    const reply = await this.#deliver(message, destinationOf(message, this.#target, undefined, this.#timeout(message)));
    const fault = reply && (await forcedError(message, reply));
    if (fault) throw fault;
    return reply;
  }
}

export function implicitEndpoint(scope: Scope, address?: string, wrap?: WrapDelivery): Endpoint {
  if (address !== undefined) checkAddress(address, scope, scope.at);
  return new ImplicitEndpoint(scope, address, wrap?.(toTransport) ?? toTransport);
}
