import type { StoreRow } from '../../api.ts';
import { get, manage } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { count } from '../format.ts';
import { link, live, type Visit } from '../page.ts';
import { badge, card, empty, heading, table, toggle } from '../parts/widgets.ts';

export async function storesPage(visit: Visit): Promise<Child> {
  const content = card(undefined);
  const processorSwitch = ({ name, isOn }: StoreRow['processors'][number]): Child => {
    const set = (next: boolean): Promise<void> =>
      manage('POST', '/management/message-processors', { name, status: next ? 'active' : 'inactive' }).then(refresh);
    return h('label', 'inline', isOn === undefined ? badge('unknown') : toggle(`Run ${name}`, isOn, set), name);
  };
  const draw = (stores: StoreRow[]): void => {
    const rows = stores.map(({ name, type, size, canBrowse, processors }) => [
      canBrowse ? h('a', { href: link('store', { name }) }, name) : [name, h('small', '', 'Browse it in its broker')],
      type,
      processors.length ? processors.map(processorSwitch) : h('span', 'quiet', 'none'),
      size === undefined ? 'unknown' : count(size),
    ]);
    const nothing = empty('No message stores', 'Deploy a <messageStore>, and its messages appear here.');
    refill(content, rows.length ? table(['Store', 'Type', 'Processors', '>Messages'], rows) : nothing);
  };
  const refresh = await live(visit, () => get<StoreRow[]>('stores'), draw);
  return [heading('Stores', 'Messages that wait to be delivered, and those that a processor gave up on.'), content];
}
