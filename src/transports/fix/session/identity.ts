import { type Fields, fieldValue } from '../codec/message.ts';
import { Tag } from '../codec/tags.ts';

/** A session as seen from our side. A part that is not used is empty. */
export interface SessionId {
  readonly BeginString: string;
  readonly SenderCompID: string;
  readonly SenderSubID: string;
  readonly SenderLocationID: string;
  readonly TargetCompID: string;
  readonly TargetSubID: string;
  readonly TargetLocationID: string;
  readonly SessionQualifier: string;
}

export function sessionId(part: (name: keyof SessionId) => string | undefined): SessionId {
  return {
    BeginString: part('BeginString') ?? '',
    SenderCompID: part('SenderCompID') ?? '',
    SenderSubID: part('SenderSubID') ?? '',
    SenderLocationID: part('SenderLocationID') ?? '',
    TargetCompID: part('TargetCompID') ?? '',
    TargetSubID: part('TargetSubID') ?? '',
    TargetLocationID: part('TargetLocationID') ?? '',
    SessionQualifier: part('SessionQualifier') ?? '',
  };
}

function parties(id: SessionId): [sender: string[], target: string[]] {
  const used = (comp: string, sub: string, location: string): string[] =>
    [comp, sub, location].slice(0, location ? 3 : sub ? 2 : 1);
  return [
    used(id.SenderCompID, id.SenderSubID, id.SenderLocationID),
    used(id.TargetCompID, id.TargetSubID, id.TargetLocationID),
  ];
}

/** Such as `FIX.4.4:HUB->DESK1`. */
export function sessionName(id: SessionId): string {
  const [sender, target] = parties(id);
  return `${id.BeginString}:${sender.join('/')}->${target.join('/')}${id.SessionQualifier && `:${id.SessionQualifier}`}`;
}

/** Such as `FIX.4.4-HUB-DESK1`. Separators inside a part are escaped, so no two sessions share a name. */
export function sessionFileName(id: SessionId): string {
  const escaped = (part: string): string =>
    part.replace(/[^A-Za-z0-9.]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
  const names = parties(id).map((party) => party.map(escaped).join('_'));
  return [id.BeginString, ...names, ...(id.SessionQualifier ? [escaped(id.SessionQualifier)] : [])].join('-');
}

/** How many of the session's optional parts a received header confirms, or -1 if it is meant for another session. */
export function matchHeader(id: SessionId, header: Fields): number {
  const parts: [string, number][] = [
    [id.BeginString, Tag.BeginString],
    [id.TargetCompID, Tag.SenderCompID],
    [id.TargetSubID, Tag.SenderSubID],
    [id.TargetLocationID, Tag.SenderLocationID],
    [id.SenderCompID, Tag.TargetCompID],
    [id.SenderSubID, Tag.TargetSubID],
    [id.SenderLocationID, Tag.TargetLocationID],
  ];
  const used = parts.filter(([value]) => value !== '');
  return used.every(([value, tag]) => fieldValue(header, tag) === value) ? used.length - 3 : -1;
}

/** Whether the session's version is this one or a later one. FIXT.1.1 sorts after every FIX.4.x. */
export function speaksAtLeast(id: SessionId, beginString: string): boolean {
  return id.BeginString >= beginString;
}
