import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { attr, child } from '../../engine/spec/index.ts';
import { observe } from '../../message/host.ts';
import { mediationSection } from '../../settings/sections/mediation.ts';
import { defineEndpointKind } from '../base.ts';
import { GroupEndpoint } from './group.ts';

/** Upstream resends without end to children that never suspend. */
const DEFAULT_MOST_FAILURES = 10;

interface FailoverOptions {
  readonly returnsToPrimary: boolean;
  readonly mostFailures: number;
  /** In milliseconds, after `mostFailures`. */
  readonly suspension: number;
}

class FailoverEndpoint extends GroupEndpoint {
  readonly #options: FailoverOptions;
  #current = 0;
  #suspendedUntil = 0;

  constructor(name: string | undefined, children: readonly Endpoint[], options: FailoverOptions) {
    super('failover', name, children, options.mostFailures);
    this.#options = options;
  }

  protected override isAvailable(): boolean {
    return super.isAvailable() && (this.#suspendedUntil === 0 || performance.now() >= this.#suspendedUntil);
  }

  protected override gaveUp(): void {
    if (this.#options.suspension > 0) this.#suspendedUntil = performance.now() + this.#options.suspension;
  }

  protected choose(message: FlowMessage, candidates: readonly number[]): number {
    if (this.#options.returnsToPrimary) return candidates[0]!;
    const current = observe(message.clock, `failover ${this.name}`, () => this.#current);
    this.#current = candidates.includes(current) ? current : candidates[0]!;
    return this.#current;
  }
}

export const failover = defineEndpointKind({
  element: 'failover',
  summary: 'Sends to the first child that is ready, and resends to the next when it fails.',
  shape: {
    dynamic: attr.boolean('When false, it stays with a backup after the primary has come back.').default(true),
    buildMessage: attr.boolean('Not needed: the body is always kept for resending.'),
    endpoints: child.endpoints('The primary, then the backups.').required(),
  },
  compile({ dynamic, endpoints }, scope, { name }) {
    const { maximumFailoverRetries = -1, suspendOnMaximumFailover = 0 } = scope.settings.section(mediationSection);
    const mostFailures =
      maximumFailoverRetries >= 0 ? maximumFailoverRetries + 1 : Math.max(DEFAULT_MOST_FAILURES, endpoints.length);
    const children = endpoints.map((endpoint) => scope.endpoint(endpoint));
    return new FailoverEndpoint(name, children, {
      returnsToPrimary: dynamic,
      mostFailures,
      suspension: suspendOnMaximumFailover,
    });
  },
});
