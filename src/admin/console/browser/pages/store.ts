import { counted } from '../../../../diagnostics/wording.ts';
import type { StoredDetail, StoredRow } from '../../api.ts';
import { get, manage, queryText } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { moment, size } from '../format.ts';
import { link, live, type Visit } from '../page.ts';
import { bodyView } from '../parts/code.ts';
import { badge, button, card, dialog, empty, heading, pairList, table, toast } from '../parts/widgets.ts';

/** As many as the management API lists at once. */
const PAGE = 100;

function stateOf({ deadLetter }: StoredRow): Child {
  if (!deadLetter) return badge('waiting');
  const { store, attempts, code, reason } = deadLetter;
  return [
    badge('dead letter', 'bad'),
    h('small', '', `${counted(attempts, 'attempt')} from ${store} · ${code}: ${reason}`),
  ];
}

export async function storePage(visit: Visit): Promise<Child> {
  const store = visit.query.get('name') ?? '';
  const after = visit.query.get('after') ?? undefined;
  const url = `/management/message-stores/${encodeURIComponent(store)}/messages`;
  const content = h('div', 'stack');
  const show = async ({ id, messageId = id }: StoredRow): Promise<void> => {
    const { body, headers, properties } = await get<StoredDetail>('message', { store, id });
    void dialog(messageId, [bodyView(body), pairList('Headers', headers), pairList('Properties', properties)]);
  };
  const retry = async (messages: readonly StoredRow[]): Promise<void> => {
    for (const { id } of messages) await manage('POST', `${url}/${encodeURIComponent(id)}/retry`);
    toast(`${counted(messages.length, 'message')} queued again.`);
    await refresh();
  };
  const remove = async ({ id, messageId = id }: StoredRow): Promise<void> => {
    if (await dialog('Remove this message for good?', messageId, 'Remove'))
      await manage('DELETE', `${url}/${encodeURIComponent(id)}`).then(refresh);
  };
  const rowOf = (message: StoredRow): Child[] => [
    button((message.messageId ?? message.id).replace(/^urn:uuid:(.{8}).*/, '$1'), () => show(message), {
      class: 'link mono',
      title: message.messageId,
      'data-key': `show ${message.id}`,
    }),
    stateOf(message),
    size(message.size),
    message.time === undefined ? '–' : moment(message.time),
    [
      message.deadLetter && button('Retry', () => retry([message]), { 'data-key': `retry ${message.id}` }),
      button('Remove', () => remove(message), { 'data-key': `remove ${message.id}` }),
    ],
  ];
  const draw = ({ list: messages }: { list: StoredRow[] }): void => {
    const dead = messages.filter(({ deadLetter }) => deadLetter);
    const next = link('store', { name: store, after: messages.at(-1)?.id });
    const actions = [
      after !== undefined && h('a', { class: 'button', href: link('store', { name: store }) }, 'First page'),
      messages.length >= PAGE && h('a', { class: 'button', href: next }, 'Next page'),
      dead.length > 1 && button(`Retry these ${dead.length}`, () => retry(dead), { class: 'button primary' }),
    ];
    const list = table(['Message', 'State', '>Size', '>Stored', '>'], messages.map(rowOf));
    refill(
      content,
      heading(store, 'Oldest first. A retry moves a dead letter back to the store that it came from.', actions),
      card(undefined, messages.length ? list : empty('No messages')),
    );
  };
  const refresh = await live(visit, () => manage<{ list: StoredRow[] }>('GET', url + queryText({ after })), draw);
  return content;
}
