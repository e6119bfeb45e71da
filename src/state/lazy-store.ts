import { forwardingStore, invoke, type Store } from './store.ts';

/** Opens a back end on its first use, and tries again on the next use if that fails. Calls keep their order. */
export function lazyStore(open: () => Promise<Partial<Store>>): Store {
  let opening: Promise<Partial<Store>> | undefined;
  let isClosed = false;

  function opened(): Promise<Partial<Store>> {
    if (isClosed) return Promise.reject(new Error('the state store is closed'));
    opening ??= open().catch((error: unknown) => {
      opening = undefined;
      throw error;
    });
    return opening;
  }

  async function close(): Promise<void> {
    const closing = isClosed ? undefined : opening;
    isClosed = true;
    await closing?.then(
      (store) => store.close?.(),
      () => undefined,
    );
  }

  return forwardingStore((operation, args) =>
    operation === 'close' ? close() : opened().then((store) => invoke(store, operation, args)),
  );
}
