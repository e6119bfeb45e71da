import type { CaptureDetail, Content, Verification } from '../../api.ts';
import { get, post } from '../client.ts';
import { type Child, fill, h } from '../dom.ts';
import { duration, moment } from '../format.ts';
import type { Visit } from '../page.ts';
import { bodyView } from '../parts/code.ts';
import { differencesView, verificationNotice } from '../parts/verification.ts';
import { button, card, heading, notice, pairList } from '../parts/widgets.ts';
import { statusBadge } from './captures.ts';

function contentView({ title, headers, body }: Content): Child {
  return [h('strong', 'mono', title), pairList('Headers', headers), h('h3', '', 'Payload'), bodyView(body)];
}

function exchangeView({ peer, duration: ms, request, response, failure }: CaptureDetail['exchanges'][number]): Child {
  const outcome = response
    ? contentView(response)
    : failure
      ? notice('bad', failure)
      : h('p', 'quiet', 'No response was captured.');
  const halves = h('div', 'halves', h('div', '', contentView(request)), h('div', '', outcome));
  return card([peer, h('small', '', duration(ms))], halves);
}

export async function capturePage({ query }: Visit): Promise<Child> {
  const capture = await get<CaptureDetail>('capture', Object.fromEntries(query));
  const result = h('div', { class: 'stack', 'aria-live': 'polite' });
  const verify = async (): Promise<void> => {
    const verification = await post<Verification>('verify', { ids: [capture.id] });
    const changes = verification.differences.map((difference) => differencesView(difference.changes));
    fill(result, verificationNotice(verification), changes);
  };
  const facts = [capture.service, moment(capture.time), capture.id].join(' · ');
  const action = capture.isTransaction && button('Verify', verify, { class: 'button primary' });
  return [heading([capture.title, statusBadge(capture)], facts, action), result, capture.exchanges.map(exchangeView)];
}
