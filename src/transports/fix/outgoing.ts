import type { FlowMessage } from '../../engine/flow-message.ts';
import { Fault } from '../../message/fault.ts';
import { Arrival } from './arrival.ts';
import { Origin } from './channel.ts';
import { type Fields, type FixMessage, field, fieldValue, sortFields, withField } from './codec/message.ts';
import { MsgType, Tag } from './codec/tags.ts';
import { attributeOf, fromXml } from './from-xml.ts';
import type { SessionSettings } from './session/settings.ts';

const SESSION_TYPES: readonly string[] = [MsgType.Logon, MsgType.Logout, MsgType.ResendRequest, MsgType.SequenceReset];

/** The received message that the payload still is, if no step has changed it. */
export function uneditedArrival({ payload }: FlowMessage): Arrival | undefined {
  return payload.options instanceof Arrival && !payload.isEdited ? payload.options : undefined;
}

/** As much of the header as it takes to choose a session. */
export function peekHeader(message: FlowMessage): Fields {
  const arrival = uneditedArrival(message);
  if (arrival) return arrival.message.header;
  const fields = message.content?.element('header')?.elements() ?? [];
  return fields.map((element) => field(Number(attributeOf(element, 'id')), element.text));
}

/** The payload as a message for this session. Without an edit, no XML is built on the way. */
export function toFixMessage(message: FlowMessage, settings: SessionSettings): FixMessage {
  const { client } = message.flow;
  const { options } = message.payload;
  const origin = client instanceof Origin ? client.arrival : undefined;
  const source = options instanceof Arrival ? options : origin;
  const keepsOrder = source !== undefined && source.message.dictionary === undefined;
  const canRelay = uneditedArrival(message) !== undefined && source?.session.settings.encoding === settings.encoding;
  const { type, header, body, trailer } = canRelay ? source.message : fromXml(message.content, settings, keepsOrder);
  if (SESSION_TYPES.includes(type)) throw new Fault(`Only the session itself may send 35=${type}`, { public: true });
  const mustWarn = origin?.delivery.mayBeRepeat && fieldValue(header, Tag.PossResend) !== 'Y';
  return {
    type,
    header: mustWarn ? withField(header, Tag.PossResend, 'Y') : header,
    body: canRelay && !keepsOrder ? sortFields(body, source.session.settings.dialect.dataTags) : body,
    trailer,
  };
}
