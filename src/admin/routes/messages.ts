import { isUtf8 } from 'node:buffer';
import {
  type ListedMessage,
  listMessages,
  removeMessage,
  retryMessage,
  showMessage,
} from '../../artifacts/stores/operations.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import { MESSAGE_STORES, type MessageStore } from '../../engine/message-store.ts';
import { HeaderMap } from '../../message/headers.ts';
import { type Call, listOf, Refusal, type Route } from '../api/route.ts';
import { isSecretName, MASK, maskText } from '../masking.ts';
import { named } from './listing.ts';

const PAGE = 100;

function summary(message: ListedMessage): object {
  if ('unreadable' in message) return message;
  const { messageId, time, content, deadLetter } = message.head;
  const reason = deadLetter && { ...deadLetter, reason: maskText(deadLetter.reason) };
  return { id: message.id, size: message.size, messageId, time, contentType: content.contentType, deadLetter: reason };
}

function detail(message: ListedMessage): object {
  if ('unreadable' in message) return message;
  const headers = [...new HeaderMap([...message.head.headers])].map(([name, value]) => ({
    name,
    value: isSecretName(name) ? MASK : value,
  }));
  const encoding = isUtf8(message.body) ? 'utf8' : 'base64';
  return { ...summary(message), headers, encoding, body: message.body.toString(encoding) };
}

/** `work` gives undefined or false for a message that is not there. */
function storeRoute(
  method: Route['method'],
  path: string,
  work: (store: MessageStore, call: Call) => Promise<unknown>,
): Route {
  return {
    method,
    path: `/management/message-stores/{store}/messages${path}`,
    async handle(call) {
      const result = await work(named(call, MESSAGE_STORES, call.variables.store!).value, call).catch(
        (error: unknown) => {
          throw new Refusal(409, maskText(errorText(error)));
        },
      );
      if (!result) throw new Refusal(404, `The store has no message "${call.variables.id}"`);
      return result;
    },
  };
}

function announce(call: Call, verb: string): object {
  const text = `${verb} the message ${call.variables.id} of "${call.variables.store}"`;
  call.audit(text);
  return { Message: text };
}

export const messageRoutes: readonly Route[] = [
  storeRoute('GET', '', async (store, { query }) =>
    listOf((await listMessages(store, PAGE, query.get('after') ?? undefined)).map(summary)),
  ),
  storeRoute('GET', '/{id}', async (store, { variables }) => {
    const message = await showMessage(store, variables.id!);
    return message && detail(message);
  }),
  storeRoute(
    'DELETE',
    '/{id}',
    async (store, call) => (await removeMessage(store, call.variables.id!)) && announce(call, 'Removed'),
  ),
  storeRoute('POST', '/{id}/retry', async (store, call) => {
    const { configuration } = call.admin.runtime;
    const isMoved = await retryMessage(configuration, store, call.variables.id!, call.query.get('to') ?? undefined);
    return isMoved && announce(call, 'Requeued');
  }),
];
