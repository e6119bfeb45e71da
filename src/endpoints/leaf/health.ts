import type { EndpointState } from '../../engine/endpoint.ts';
import { ErrorCode } from '../../message/fault.ts';

export interface HealthPolicy {
  readonly toleratedCodes: readonly number[];
  /** Undefined means every code that is not tolerated. */
  readonly suspendingCodes: readonly number[] | undefined;
  readonly retries: number;
  readonly retryDelay: number;
  readonly initialDuration: number;
  readonly progressionFactor: number;
  readonly maximumDuration: number;
}

export const DEFAULT_SUSPENSION_MS = 30_000;

/** A connection that drops after the request was written has the code 101508, which users list as 101505. */
export function listsCode(codes: readonly number[], code: number | string): boolean {
  const alias = code === ErrorCode.connectTimeout ? ErrorCode.connectionClosed : code;
  return codes.some((listed) => listed === code || listed === alias);
}

/** The suspend and retry state machine of one endpoint. Times are in milliseconds, on any steady clock. */
export class Health {
  readonly #policy: HealthPolicy;
  #state: Exclude<EndpointState, 'off'> = 'active';
  #readyAt = 0;
  #retriesLeft: number;
  #lastSuspension = 0;

  constructor(policy: HealthPolicy) {
    this.#policy = policy;
    this.#retriesLeft = policy.retries;
  }

  get state(): EndpointState {
    return this.#state;
  }

  /** How long until it sends again; 0 when it is ready. */
  waitAt(now: number): number {
    return this.#state === 'active' ? 0 : Math.max(0, this.#readyAt - now);
  }

  succeed(): void {
    this.#state = 'active';
    this.#retriesLeft = this.#policy.retries;
    this.#lastSuspension = 0;
  }

  fail(code: number | string, now: number): void {
    const { toleratedCodes, suspendingCodes, retryDelay } = this.#policy;
    // Messages that were already on their way when it was suspended do not lengthen the suspension.
    if (this.#state === 'suspended' && now < this.#readyAt) return;
    if (!listsCode(toleratedCodes, code)) {
      if (!suspendingCodes || listsCode(suspendingCodes, code)) this.#suspend(now);
    } else if (this.#state === 'suspended' || this.#retriesLeft <= 0) {
      this.#suspend(now);
    } else {
      this.#retriesLeft--;
      this.#state = 'timeout';
      this.#readyAt = now + retryDelay;
    }
  }

  #suspend(now: number): void {
    const { initialDuration, progressionFactor, maximumDuration } = this.#policy;
    const duration = this.#state === 'suspended' ? this.#lastSuspension * progressionFactor : initialDuration;
    // WSO2's editors write -1 for a duration or factor that is not set.
    this.#lastSuspension = duration < 0 ? DEFAULT_SUSPENSION_MS : Math.min(duration, maximumDuration);
    this.#state = 'suspended';
    this.#readyAt = now + this.#lastSuspension;
  }
}
