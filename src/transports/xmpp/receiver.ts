import { xml } from '@xmpp/client';
import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { PROXIES } from '../../engine/service.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Slots } from '../../platform/slots.ts';
import { arrive, failureContent } from '../common/arrival.ts';
import { keepConnected } from '../common/reconnect.ts';
import { addressedService, type SharedListener } from '../common/shared-listener.ts';
import type { Account } from './account.ts';
import { REPLY_NAMESPACE, Session, type Stanza, textElement } from './session.ts';
import { contentOf, textOf } from './text.ts';

const FLOWS_AT_ONCE = 32;
const MOST_WAITING = 1000;
const RECEIPTS = 'urn:xmpp:receipts';

/** Keeps an account online, and mediates its chat messages. */
export function receive(
  account: Account,
  services: SharedListener,
  runtime: Runtime,
  signal: AbortSignal,
): Promise<void> {
  const log = runtime.log.category('xmpp');
  const slots = new Slots(FLOWS_AT_ONCE, MOST_WAITING);
  const serve = async (_: AbortSignal, connected: () => void): Promise<void> => {
    const session = await Session.open(account, runtime.settings, signal);
    const active = new Set<Promise<unknown>>();
    try {
      await session.listen((stanza) => {
        if (!isRequest(stanza)) return;
        const work: Promise<unknown> = slots
          .run(() => mediate(stanza, session, services, runtime))
          .catch((error: unknown) => {
            log.error(`The message from ${stanza.attrs.from} was turned away: ${errorText(error)}`);
            return session.write(refusal(stanza, 'wait', 'resource-constraint', 'Try again later')).catch(() => {});
          })
          .then(() => active.delete(work));
        active.add(work);
      });
      connected();
      await session.lifeline.until(signal);
      await session.goOffline();
    } finally {
      await Promise.all(active);
      await session.close();
    }
  };
  return keepConnected({ peer: account.label, log }, serve, signal);
}

function isRequest(stanza: Stanza): boolean {
  const { type = 'normal', from } = stanza.attrs;
  return (type === 'chat' || type === 'normal') && Boolean(from) && Boolean(stanza.getChildText('body'));
}

async function mediate(stanza: Stanza, session: Session, services: SharedListener, runtime: Runtime): Promise<void> {
  const { from, to = '', id } = stanza.attrs;
  const thread = stanza.getChildText('thread');
  const subject = stanza.getChildText('subject');
  const respond = async (response: FlowMessage): Promise<void> => {
    const text = await textOf(response);
    if (!text || stanza.getChild('reply', REPLY_NAMESPACE)) return;
    const links = [xml('reply', { xmlns: REPLY_NAMESPACE, id }), ...(thread ? [xml('thread', {}, thread)] : [])];
    await session.write(xml('message', { to: from, type: 'chat' }, textElement('body', text), ...links));
  };
  const headers = new HeaderMap(['XMPP_FROM', from, 'XMPP_TO', to]);
  const arrival = { ...contentOf(stanza.getChildText('body')!), headers, transport: 'xmpp' };
  const message = arrive(runtime, arrival, { respond });
  services.deliver(message, () => {
    const addressed = addressedService(message);
    // A person's subject line is not the name of a service.
    return subject && message.configuration.find(PROXIES, subject) ? subject : addressed;
  });
  await message.flow.ended();
  const { failure } = message.flow;
  const verdict = failure
    ? refusal(
        stanza,
        'cancel',
        failure.status === 404 ? 'item-not-found' : 'internal-server-error',
        failureContent(message, failure).bytes.toString(),
      )
    : stanza.getChild('request', RECEIPTS) && xml('message', { to: from }, xml('received', { xmlns: RECEIPTS, id }));
  // A connection that was lost meanwhile is reported where it is made again.
  if (verdict) await session.write(verdict).catch(() => {});
}

function refusal({ attrs }: Stanza, type: string, condition: string, text: string): Stanza {
  const xmlns = 'urn:ietf:params:xml:ns:xmpp-stanzas';
  const error = xml('error', { type }, xml(condition, { xmlns }), xml('text', { xmlns }, text));
  return xml('message', { to: attrs.from, id: attrs.id, type: 'error' }, error);
}
