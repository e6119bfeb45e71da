import { errorText } from '../../diagnostics/error-text.ts';
import type { Configuration } from '../../engine/configuration.ts';
import type { MessageStore, StoreBrowser, StoreEntry } from '../../engine/message-store.ts';
import { decodeStored, readableBody, type StoredHead } from '../../engine/stored-message.ts';
import { findStore, pushMessage } from '../../engine/storing.ts';

// What an operator does with the messages of a store. Each rejects with an Error whose text can be shown.

export type ListedMessage = { readonly id: string; readonly size: number } & (
  | { readonly head: StoredHead; readonly body: Buffer }
  | { readonly unreadable: string }
);

function browserOf({ name, type, backing }: MessageStore): StoreBrowser {
  if (!backing.browser)
    throw new Error(`The message store "${name}" is a ${type} queue; browse it with the broker's tools`);
  return backing.browser;
}

function listed({ id, bytes }: StoreEntry): ListedMessage {
  try {
    const stored = decodeStored(bytes);
    return { id, size: bytes.length, head: stored.head, body: readableBody(stored) };
  } catch (error) {
    return { id, size: bytes.length, unreadable: errorText(error) };
  }
}

/** The oldest messages, or those after an id. Their headers and properties may hold credentials. */
export async function listMessages(store: MessageStore, limit: number, after?: string): Promise<ListedMessage[]> {
  return (await browserOf(store).list(limit, after)).map(listed);
}

export async function showMessage(store: MessageStore, id: string): Promise<ListedMessage | undefined> {
  const entry = await browserOf(store).get(id);
  return entry && listed(entry);
}

/** False when it was already gone. */
export async function removeMessage(store: MessageStore, id: string): Promise<boolean> {
  return browserOf(store).remove(id);
}

/** Moves a message to the end of the store `to`: by default, the one where it became a dead letter. False when it is gone. */
export async function retryMessage(
  configuration: Configuration,
  store: MessageStore,
  id: string,
  to?: string,
): Promise<boolean> {
  // Two operators who retry it at once must not send it twice.
  const lease = await configuration.runtime.state.takeLease(`retry ${store.name} ${id}`);
  try {
    const entry = lease && (await browserOf(store).get(id));
    if (!entry) return false;
    const { head, body } = decodeStored(entry.bytes);
    const target = to ?? head.deadLetter?.store;
    if (target === undefined) throw new Error('The message is not a dead letter; name the store to move it to');
    await pushMessage(findStore(configuration, target), { head: { ...head, deadLetter: undefined }, body });
    await removeMessage(store, id);
    return true;
  } finally {
    await lease?.release();
  }
}
