import type { Log, LogFields } from '../../diagnostics/log.ts';
import type { WireTap } from './wire/writer.ts';

const SECRET_WORD = '(?:authorization|cookie|password|passwd|secret|token|api[-_]?key|assertion)';
/** In each, the first group is what introduces a secret, and the rest of the match is the secret. */
const SECRETS = [
  new RegExp(`^([\\w-]{0,40}${SECRET_WORD}[\\w-]{0,40}: *)[^\\r\\n]*`, 'gim'),
  new RegExp(`(${SECRET_WORD}=)[^&\\s]*`, 'gi'),
  new RegExp(`(${SECRET_WORD}" *: *")(?:[^"\\\\\\n]|\\\\.?)*`, 'gi'),
  /(<(?:[\w.-]{1,40}:)?password(?: [^<>]*)?>)[^<]*/gi,
  /(:\/\/)[^\s/@]{1,200}(?=@)/g,
];
/** No byte reads as this character. */
const MASK = '\u2588';
const MAX_CARRIED = 64 * 1024;
const MAX_SHOWN = 16 * 1024;

/** Logs the bytes exchanged with `peer`, with credentials masked. */
export function wireLogTap(log: Log, peer: string, fields?: LogFields): WireTap {
  const writer = (arrow: string): ((bytes: Buffer) => void) => {
    const mask = masker();
    return (bytes) => {
      const text = mask(bytes.toString('latin1'));
      const more = text.length > MAX_SHOWN ? `, and ${text.length - MAX_SHOWN} more bytes` : '';
      log.debug(`${arrow} ${peer} ${JSON.stringify(text.slice(0, MAX_SHOWN))}${more}`, fields);
    };
  };
  return { sent: writer('to'), received: writer('from') };
}

/** A secret may be split between reads, so the line so far is looked at again with the next piece. */
function masker(): (piece: string) => string {
  let carried = '';
  return (piece) => {
    const text = carried + piece;
    const hide = (match: string, lead: string): string => lead + MASK.repeat(match.length - lead.length);
    const masked = SECRETS.reduce((result, secret) => result.replace(secret, hide), text).slice(carried.length);
    carried = text.slice(text.lastIndexOf('\n') + 1).slice(-MAX_CARRIED);
    return masked.replace(/\u2588+/g, '***');
  };
}
