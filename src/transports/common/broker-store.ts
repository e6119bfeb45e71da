import type { StoreBacking } from '../../engine/message-store.ts';

/** How long a broker may take to confirm a stored message. */
export const STORE_TIMEOUT_MS = 30_000;

/** Stands in while checking, or offline, for a store whose broker this home does not name. */
export function unavailableStore(name: string): StoreBacking {
  const refuse = (): Promise<never> => Promise.reject(new Error(`the broker of the store "${name}" is not known`));
  return { push: refuse, consume: () => ({ take: refuse, close: async () => {} }), size: async () => undefined };
}
