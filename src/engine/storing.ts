import { randomUUID } from 'node:crypto';
import { errorText } from '../diagnostics/error-text.ts';
import { Fault } from '../message/fault.ts';
import type { Configuration } from './configuration.ts';
import { MESSAGE_STORES, type MessageStore } from './message-store.ts';
import { encodeStored, type StoredMessage } from './stored-message.ts';

export function findStore(configuration: Configuration, name: string): MessageStore {
  const store = configuration.find(MESSAGE_STORES, name);
  if (!store) throw new Fault(`There is no message store "${name}"`);
  return store;
}

export function pushMessage(store: MessageStore, { head, body }: StoredMessage): Promise<void> {
  const { messageId, sequenceNumber, entryId = randomUUID() } = head;
  return store.backing.push({ messageId, sequenceNumber, bytes: encodeStored({ head: { ...head, entryId }, body }) });
}

/** Writes to the store, or else to its failover store. */
export async function pushOrFailOver(
  store: MessageStore,
  stored: StoredMessage,
  configuration: Configuration,
): Promise<void> {
  try {
    await pushMessage(store, stored);
  } catch (error) {
    const failure = `The message store "${store.name}" did not take the message: ${errorText(error)}`;
    if (store.failoverStore === undefined) throw new Error(failure);
    try {
      await pushMessage(findStore(configuration, store.failoverStore), stored);
    } catch (second) {
      throw new Error(`${failure}. Nor did "${store.failoverStore}": ${errorText(second)}`);
    }
    configuration.log.warn(`${failure}. It is in "${store.failoverStore}"`, { messageId: stored.head.messageId });
  }
}
