import type { EmbeddedStore } from './embedded-store.ts';
import { type Claim, invoke, type Store } from './store.ts';

/** One worker's use of its primary's store. Its slots and leases are given back when it leaves, however it does. */
export class StoreTenant {
  readonly #store: EmbeddedStore;
  readonly #claims = new Map<string, Claim>();

  constructor(store: EmbeddedStore) {
    this.#store = store;
  }

  call(operation: keyof Store, args: unknown[]): unknown {
    if (operation === 'close') return undefined;
    const result = invoke(this.#store, operation, args);
    const claim = args[0] as Claim;
    if (operation === 'take' && result) this.#claims.set(claim.holder, claim);
    if (operation === 'giveBack') this.#claims.delete(claim.holder);
    return result;
  }

  leave(): void {
    for (const claim of this.#claims.values()) this.#store.giveBack(claim);
    this.#claims.clear();
  }
}
