import { type Fields, fieldValue } from '../codec/message.ts';
import { Reason, type Rejection } from '../codec/rejection.ts';
import { Tag } from '../codec/tags.ts';
import { parseTimestamp } from '../codec/timestamp.ts';
import type { SessionSettings } from './settings.ts';

const sendingTime = (header: Fields): number => parseTimestamp(fieldValue(header, Tag.SendingTime) ?? '');

export function checkLatency(header: Fields, { maxLatency }: SessionSettings, now: number): Rejection | undefined {
  const isTimely = maxLatency === Infinity || Math.abs(now - sendingTime(header)) <= maxLatency;
  return isTimely ? undefined : { reason: Reason.sendingTime };
}

export function checkCompIds(header: Fields, { id, checkCompId }: SessionSettings): Rejection | undefined {
  const isOurs =
    fieldValue(header, Tag.SenderCompID) === id.TargetCompID &&
    fieldValue(header, Tag.TargetCompID) === id.SenderCompID;
  return isOurs || !checkCompId ? undefined : { reason: Reason.compId };
}

/** For a message marked PossDup. */
export function checkOrigSendingTime(header: Fields, settings: SessionSettings): Rejection | undefined {
  const firstSentAt = fieldValue(header, Tag.OrigSendingTime);
  if (firstSentAt === undefined) {
    return settings.requiresOrigSendingTime ? { reason: Reason.missingTag, tag: Tag.OrigSendingTime } : undefined;
  }
  return parseTimestamp(firstSentAt) > sendingTime(header) ? { reason: Reason.sendingTime } : undefined;
}
