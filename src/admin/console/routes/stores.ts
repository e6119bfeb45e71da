import { showMessage } from '../../../artifacts/stores/operations.ts';
import { MESSAGE_PROCESSORS, MESSAGE_STORES } from '../../../engine/message-store.ts';
import { readableBody } from '../../../engine/stored-message.ts';
import { parameterOf } from '../../../message/content-type.ts';
import { HeaderMap } from '../../../message/headers.ts';
import { Payload } from '../../../message/payload.ts';
import { type Call, Refusal, type Route } from '../../api/route.ts';
import { isSwitchedOn, sizeOf } from '../../store-state.ts';
import type { StoredDetail, StoreRow } from '../api.ts';
import { DisplayMask } from '../display-mask.ts';
import { shownBody } from '../shown-body.ts';

function stores({ admin }: Call): Promise<StoreRow[]> {
  const { configuration } = admin.runtime;
  const rows = [...configuration.all(MESSAGE_STORES).values()].map(async (store) => {
    const { name, type, backing } = store;
    const processors = [...configuration.all(MESSAGE_PROCESSORS)]
      .filter(([, { storeName }]) => storeName === name)
      .map(async ([name, processor]) => ({ name, isOn: await isSwitchedOn(processor) }));
    const size = await sizeOf(store);
    return { name, type, size, canBrowse: backing.browser !== undefined, processors: await Promise.all(processors) };
  });
  return Promise.all(rows);
}

/** For reading, where the management API gives the stored bytes. */
async function message(call: Call): Promise<StoredDetail> {
  const { configuration, settings, readOptions } = call.admin.runtime;
  const store = configuration.find(MESSAGE_STORES, call.parameter('store'));
  const found = store?.backing.browser && (await showMessage(store, call.parameter('id')));
  if (!found) throw new Refusal(404, 'This message is no longer in the store');
  if ('unreadable' in found) throw new Refusal(409, `This message cannot be read: ${found.unreadable}`);
  const { content, headers, scopes } = found.head;
  const { contentType, encoding } = content.form === 'original' ? content : {};
  const bytes = new Payload(readableBody(found), contentType, { encoding }).bytes(readOptions);
  const mask = new DisplayMask(settings);
  const properties = scopes.default.map(
    ([name, value]) => [name, String(Array.isArray(value) ? value[1] : value)] as const,
  );
  return mask.scrub({
    headers: mask.pairs([...new HeaderMap([...headers])]),
    properties: mask.pairs(properties),
    body: mask.body(shownBody(bytes, parameterOf(contentType, 'charset'))),
  });
}

export const storeRoutes: readonly Route[] = [
  { method: 'GET', path: '/stores', handle: stores },
  { method: 'GET', path: '/message', handle: message },
];
