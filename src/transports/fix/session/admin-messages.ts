import { type Field, type Fields, type FixMessage, field, fieldValue, fixMessage } from '../codec/message.ts';
import { Reason, type Rejection, rejectionText } from '../codec/rejection.ts';
import { DELIVER_TO, MsgType, ON_BEHALF_OF, Tag } from '../codec/tags.ts';
import { type SessionId, speaksAtLeast } from './identity.ts';
import type { SessionSettings } from './settings.ts';

/** BusinessRejectReason (380). */
const APPLICATION_NOT_AVAILABLE = 4;

function optional(tag: number, value: string | number | undefined): Field[] {
  return value === undefined || value === '' ? [] : [field(tag, value)];
}

export function logon(settings: SessionSettings, interval: number, isReset: boolean, applVerId?: string): FixMessage {
  return fixMessage(MsgType.Logon, [
    field(Tag.EncryptMethod, 0),
    field(Tag.HeartBtInt, interval / 1000),
    ...(isReset && speaksAtLeast(settings.id, 'FIX.4.1') ? [field(Tag.ResetSeqNumFlag, 'Y')] : []),
    ...settings.logonFields,
    ...optional(Tag.DefaultApplVerID, applVerId),
  ]);
}

export function logout(text?: string): FixMessage {
  return fixMessage(MsgType.Logout, optional(Tag.Text, text));
}

export function heartbeat(testRequestId?: string): FixMessage {
  return fixMessage(MsgType.Heartbeat, testRequestId === undefined ? [] : [field(Tag.TestReqID, testRequestId)]);
}

export function testRequest(): FixMessage {
  return fixMessage(MsgType.TestRequest, [field(Tag.TestReqID, 'TEST')]);
}

/** The EndSeqNo that stands for "all that follow". */
export function openEnd(id: SessionId): number {
  return speaksAtLeast(id, 'FIX.4.2') ? 0 : 999_999;
}

export function resendRequest(id: SessionId, first: number): FixMessage {
  return fixMessage(MsgType.ResendRequest, [field(Tag.BeginSeqNo, first), field(Tag.EndSeqNo, openEnd(id))]);
}

export function gapFill(next: number): FixMessage {
  return fixMessage(MsgType.SequenceReset, [field(Tag.NewSeqNo, next), field(Tag.GapFillFlag, 'Y')]);
}

/** The header that takes an answer back to whichever third party the message came from. */
function reverseRoute(id: SessionId, header: Fields): Field[] {
  const levels = speaksAtLeast(id, 'FIX.4.1') ? [0, 1, 2] : [0, 1];
  return levels.flatMap((level) => [
    ...optional(DELIVER_TO[level]!, fieldValue(header, ON_BEHALF_OF[level]!)),
    ...optional(ON_BEHALF_OF[level]!, fieldValue(header, DELIVER_TO[level]!)),
  ]);
}

function rejectOf(id: SessionId, type: string, { header }: FixMessage, details: Fields): FixMessage {
  const reference = field(Tag.RefSeqNum, Number(fieldValue(header, Tag.MsgSeqNum)));
  return fixMessage(type, [reference, ...details], reverseRoute(id, header));
}

export function reject(id: SessionId, rejected: FixMessage, rejection: Rejection): FixMessage {
  if (!speaksAtLeast(id, 'FIX.4.2')) {
    return rejectOf(id, MsgType.Reject, rejected, [field(Tag.Text, rejectionText(rejection))]);
  }
  const { code, text } = rejection.reason;
  const hasCode = code <= Reason.invalidType.code || speaksAtLeast(id, 'FIX.4.3');
  return rejectOf(id, MsgType.Reject, rejected, [
    field(Tag.Text, text),
    ...optional(Tag.RefTagID, rejection.tag),
    ...optional(Tag.RefMsgType, rejected.type),
    ...optional(Tag.SessionRejectReason, hasCode ? code : undefined),
  ]);
}

/** Tells the peer that a valid message could not be acted on. */
export function businessReject(id: SessionId, rejected: FixMessage, text: string): FixMessage {
  if (!speaksAtLeast(id, 'FIX.4.2')) return rejectOf(id, MsgType.Reject, rejected, [field(Tag.Text, text)]);
  return rejectOf(id, MsgType.BusinessMessageReject, rejected, [
    field(Tag.Text, text),
    field(Tag.RefMsgType, rejected.type),
    ...optional(Tag.BusinessRejectRefID, fieldValue(rejected.body, Tag.ClOrdID)),
    field(Tag.BusinessRejectReason, APPLICATION_NOT_AVAILABLE),
  ]);
}
