import type { Log } from '../../../diagnostics/log.ts';
import { SOH } from '../codec/tags.ts';

export type EntryKind = 'incoming' | 'outgoing' | 'event';

/** Records one session's traffic and events. Never throws, and never makes the session wait. */
export interface MessageLog {
  write(kind: EntryKind, text: string): void;
  close(): Promise<void>;
}

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: the field separator
const PLAIN_SECRET = /(\x01(?:554|925)=)[^\x01]*/g;
/** Logon and UserRequest, whose raw data fields hold credentials. */
const HOLDS_CREDENTIALS = /\x0135=(A|BE)\x01/;
const DATA_SECRET = /(?:\x01(?:95|1401|1403)=(\d+))?\x01(?:96|1402|1404)=/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: the field separator

export function maskPasswords(text: string): string {
  let masked = '';
  let at = 0;
  for (const match of HOLDS_CREDENTIALS.test(text) ? text.matchAll(DATA_SECRET) : []) {
    if (match.index < at) continue;
    const start = match.index + match[0].length;
    const end = text.indexOf(SOH, start + Number(match[1] ?? 0));
    masked += `${text.slice(at, start)}***`;
    at = end < 0 ? text.length : end;
  }
  return (masked + text.slice(at)).replace(PLAIN_SECRET, '$1***');
}

export function consoleLog(session: string, log: Log): MessageLog {
  return {
    // Events reach the server's log whichever log the session has.
    write: (kind, text) => {
      if (kind !== 'event') log.info(`${session} ${kind}: ${text.replaceAll(SOH, '|')}`);
    },
    close: async () => {},
  };
}
