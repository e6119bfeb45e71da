import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import type { Incoming } from '../../message/message.ts';
import { BaseEndpoint } from '../base.ts';
import { checkAddress } from './check-address.ts';
import { destinationOf, type LeafTarget, toTransport } from './leaf.ts';
import { timeoutRule } from './leaf-policy.ts';

/** Has no state, so one caller's bad address never holds up another's message. */
class ImplicitEndpoint extends BaseEndpoint {
  readonly #target: LeafTarget;
  readonly #timeout: (message: FlowMessage) => number;

  constructor(scope: Scope, address: string | undefined) {
    super(address === undefined ? 'default' : 'address', undefined);
    this.#target = { address: () => address, takesPostfix: true };
    this.#timeout = timeoutRule({}, scope);
  }

  send(message: FlowMessage): Promise<Incoming | undefined> {
    return toTransport(message, destinationOf(message, this.#target, undefined, this.#timeout(message)));
  }
}

export function implicitEndpoint(scope: Scope, address?: string): Endpoint {
  if (address !== undefined) checkAddress(address, scope, scope.at);
  return new ImplicitEndpoint(scope, address);
}
