import type { StoreBacking, StoreBrowser, StoreConsumer, StoreEntry } from '../../engine/message-store.ts';
import type { Queue, QueueItem } from '../../engine/state.ts';

export type BrowsableBacking = StoreBacking & { readonly browser: StoreBrowser };

/** Ids come from operators too, so one may be any text. */
export function isEntryId(id: string): boolean {
  return /^[1-9]\d{0,14}$/.test(id);
}

/** A store in the daemon's own state: memory, `data/state/`, or the cluster's store. */
export function queueBacking(queue: Queue): BrowsableBacking {
  const entryOf = ({ id, value }: QueueItem): StoreEntry => ({ id: String(id), bytes: value });
  const browser: StoreBrowser = {
    list: async (limit, after) =>
      after === undefined || isEntryId(after) ? (await queue.peek(limit, Number(after ?? 0))).map(entryOf) : [],
    get: async (id) =>
      isEntryId(id) ? (await queue.peek(1, Number(id) - 1)).map(entryOf).find((entry) => entry.id === id) : undefined,
    remove: async (id) => isEntryId(id) && queue.acknowledge(Number(id)),
  };
  return {
    push: async ({ bytes }) => void (await queue.push(bytes)),
    consume: browsingConsumers(browser),
    size: () => queue.size(),
    browser,
  };
}

/** Makes a store's consumers. They always read from the head, since a database can show a row after rows with higher ids. */
export function browsingConsumers(browser: StoreBrowser): () => StoreConsumer {
  /** Acknowledged, but the store failed to remove them. On a full disk they would be delivered again and again. */
  const delivered = new Map<string, Buffer>();
  const removeDelivered = async (): Promise<void> => {
    for (const [id, bytes] of delivered) {
      // A store that lost its data in the outage gives out the same ids again.
      if ((await browser.get(id))?.bytes.equals(bytes)) await browser.remove(id);
      delivered.delete(id);
    }
  };
  return () => {
    const handedOut = new Set<string>();
    return {
      async take(limit) {
        await removeDelivered();
        const known = new Set(handedOut);
        const fresh = (await browser.list(known.size + limit)).filter(({ id }) => !known.has(id)).slice(0, limit);
        for (const { id } of fresh) handedOut.add(id);
        return fresh.map(({ id, bytes }) => ({
          bytes,
          async acknowledge() {
            await browser.remove(id).catch((error: unknown) => {
              delivered.set(id, bytes);
              throw error;
            });
            handedOut.delete(id);
          },
        }));
      },
      close: async () => {},
    };
  };
}
