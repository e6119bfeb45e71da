import { memoize } from '../../platform/memoize.ts';
import { type Fields, field } from './codec/message.ts';
import { DELIVER_TO } from './codec/tags.ts';
import { isBeginString, isPrintable } from './config/read-protocol.ts';
import { sessionId, sessionName } from './session/identity.ts';

export const ADDRESS_FORM = 'fix://host:port?BeginString=FIX.4.4&SenderCompID=US&TargetCompID=THEM';
const DELIVER_TO_KEYS = ['DeliverToCompID', 'DeliverToSubID', 'DeliverToLocationID'];

export interface FixAddress {
  readonly session: string;
  /** What the address sets for a session that it has to open, the host and port among it. */
  readonly settings: ReadonlyMap<string, string>;
  readonly deliverTo: Fields;
}

/** Tags 128, 129 and 145 from their three values. The last two count only together with the first. */
export function deliverToFields(values: readonly (string | undefined)[]): Fields {
  return values[0] ? DELIVER_TO.flatMap((tag, i) => (values[i] ? field(tag, values[i]) : [])) : [];
}

function malformed(why: string): never {
  throw new Error(`Malformed FIX EPR: ${why}`);
}

/** Throws an Error that says what is wrong. */
export const parseAddress: (address: string) => FixAddress = memoize((address) => {
  const [, host, port, query] = /^fix:\/\/(\[[\da-f:.]+\]|[^:/?[\]]+):(\d{1,5})\/?\?(.+)$/is.exec(address) ?? [];
  if (host === undefined || port === undefined || query === undefined) malformed('it needs a host, a port and a query');
  if (!isPrintable(address)) malformed('it holds a character that is not printable');
  const settings = new Map([
    ['SocketConnectHost', host.replace(/^\[|\]$/g, '')],
    ['SocketConnectPort', port],
  ]);
  for (const pair of query.split('&').filter(Boolean)) {
    const [, key, value] = /^\s*([\w.]+)=(.*)$/.exec(pair) ?? malformed('its query must be pairs of Key=Value');
    settings.set(key!, value!.trim());
  }
  const id = sessionId((part) => settings.get(part));
  for (const part of ['BeginString', 'SenderCompID', 'TargetCompID'] as const)
    if (!id[part]) malformed(`it has no ${part}`);
  if (!isBeginString(id.BeginString)) malformed(`${id.BeginString} is not FIX.4.0 to FIX.4.4, or FIXT.1.1`);
  const deliverTo = deliverToFields(DELIVER_TO_KEYS.map((key) => settings.get(key)));
  for (const key of DELIVER_TO_KEYS) settings.delete(key);
  return { session: sessionName(id), settings, deliverTo };
});
