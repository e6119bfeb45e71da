import { Fault } from '../../message/fault.ts';
import { type Fields, field, fieldValue } from './codec/message.ts';
import { DELIVER_TO, ON_BEHALF_OF, SENDER, Tag } from './codec/tags.ts';
import type { SessionId } from './session/identity.ts';

function without(header: Fields, tags: readonly number[]): Fields {
  return header.filter(({ tag }) => !tags.includes(tag));
}

/** Replaces one routing triple with the values of another. */
function copy(header: Fields, from: readonly number[], to: readonly number[]): Fields {
  const copies = from.flatMap((tag, i) => {
    const value = fieldValue(header, tag);
    return value === undefined ? [] : field(to[i]!, value);
  });
  return [...without(header, to), ...copies];
}

/** Whether a message's DeliverTo fields, which must be there, name the peer of this session. */
export function isAddressedTo(header: Fields, id: SessionId): boolean {
  const [compId, subId, locationId] = DELIVER_TO.map((tag) => fieldValue(header, tag));
  return (
    compId === id.TargetCompID &&
    (subId ?? id.TargetSubID) === id.TargetSubID &&
    (locationId ?? id.TargetLocationID) === id.TargetLocationID
  );
}

/** The header of a message for its next hop, as a hub between third parties rewrites it. */
export function routeHeader(header: Fields, target: SessionId, isResponse: boolean, deliverTo: Fields): Fields {
  const addressee = fieldValue(header, Tag.DeliverToCompID);
  let routed = header;
  if (addressee !== undefined) {
    if (addressee !== target.TargetCompID)
      throw new Fault('Cannot forward messages that do not have a valid DeliverToCompID field');
    routed = without(copy(header, SENDER, ON_BEHALF_OF), [...SENDER, ...DELIVER_TO]);
  } else if (isResponse && fieldValue(header, Tag.OnBehalfOfCompID) !== undefined) {
    routed = without(copy(header, ON_BEHALF_OF, DELIVER_TO), ON_BEHALF_OF);
  }
  return deliverTo.length > 0 ? [...without(routed, DELIVER_TO), ...deliverTo] : routed;
}
