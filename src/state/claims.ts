import { randomUUID } from 'node:crypto';
import type { Eventually, Lease, Slot } from '../engine/state.ts';
import type { Claim, Store } from './store.ts';

interface HeldLease {
  readonly controller: AbortController;
  deadline?: NodeJS.Timeout;
}

const RENEWALS_PER_LIFETIME = 4;
/** The holder stops this far into an unrenewed lease, which leaves it time to wind down before another node starts. */
const TRUSTED_SHARE = 0.8;
const ignore = (): void => {};

/** The slots and leases that this process holds. In a cluster store it renews them, so that they end with it. */
export class Claims {
  readonly #store: Store;
  readonly #lifetime: number | undefined;
  readonly #held = new Map<Claim, HeldLease | undefined>();
  readonly #process = randomUUID();
  readonly #renewer: NodeJS.Timeout | undefined;
  #serial = 0;

  /** With no `lifetime`, claims do not expire. */
  constructor(store: Store, lifetime: number | undefined) {
    this.#store = store;
    this.#lifetime = lifetime;
    if (lifetime)
      this.#renewer = setInterval(() => this.#renew().catch(ignore), lifetime / RENEWALS_PER_LIFETIME).unref();
  }

  takeSlot(key: string, limit: number): Eventually<Slot | undefined> {
    const claim = this.#newClaim(`slot:${key}`);
    const taken = this.#store.take(claim, limit);
    return taken instanceof Promise ? taken.then((isTaken) => this.#slot(claim, isTaken)) : this.#slot(claim, taken);
  }

  async takeLease(name: string): Promise<Lease | undefined> {
    const claim = this.#newClaim(`lease:${name}`);
    const askedAt = performance.now();
    if (!(await this.#store.take(claim, 1))) return undefined;
    const lease: HeldLease = { controller: new AbortController() };
    this.#held.set(claim, lease);
    this.#trustFrom(askedAt, claim, lease);
    return { signal: lease.controller.signal, release: async () => this.#release(claim) };
  }

  async close(): Promise<void> {
    clearInterval(this.#renewer);
    await Promise.all([...this.#held.keys()].map((claim) => this.#release(claim)));
  }

  #newClaim(key: string): Claim {
    return { key, holder: `${this.#process}:${++this.#serial}` };
  }

  #slot(claim: Claim, isTaken: boolean): Slot | undefined {
    if (!isTaken) return undefined;
    this.#held.set(claim, undefined);
    return { release: () => void this.#release(claim) };
  }

  /** If the store cannot be told, the claim expires there, because it is no longer renewed. */
  #release(claim: Claim): Eventually<void> {
    if (!this.#forget(claim)) return;
    const given = this.#store.giveBack(claim);
    return given instanceof Promise ? given.catch(ignore) : given;
  }

  #forget(claim: Claim): boolean {
    const lease = this.#held.get(claim);
    if (!this.#held.delete(claim)) return false;
    clearTimeout(lease?.deadline);
    lease?.controller.abort();
    return true;
  }

  async #renew(): Promise<void> {
    if (this.#held.size === 0) return;
    const claims = [...this.#held.keys()];
    const askedAt = performance.now();
    const renewed = await this.#store.renew(claims);
    for (const [index, claim] of claims.entries()) {
      const lease = this.#held.get(claim);
      if (!renewed[index]) this.#forget(claim);
      else if (lease) this.#trustFrom(askedAt, claim, lease);
    }
  }

  /** Counted from when we asked, since the store's own count cannot have begun sooner. */
  #trustFrom(askedAt: number, claim: Claim, lease: HeldLease): void {
    if (!this.#lifetime) return;
    clearTimeout(lease.deadline);
    const remaining = askedAt + this.#lifetime * TRUSTED_SHARE - performance.now();
    lease.deadline = setTimeout(() => this.#forget(claim), Math.max(0, remaining)).unref();
  }
}
