import { Fault } from '../../message/fault.ts';
import { percentEncode } from '../../platform/percent.ts';

export const URL_FRAGMENTS = ['protocol', 'user', 'host', 'port', 'path', 'query', 'ref'] as const;
type UrlFragment = (typeof URL_FRAGMENTS)[number];

/** A URL in parts, each as written, percent-escapes included. */
export type UrlParts = Partial<Record<UrlFragment, string | undefined>>;

const URL_PATTERN =
  /^(?:([^:/?#]+):)?(?:\/\/(?:([^/?#]*)@)?(\[[^\]/?#]*\]|[^:/?#]*)(?::([^/?#]*))?)?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s;
const NEVER_LEGAL = /[\p{Cc}\s"<>\\^`{|}]|%(?![0-9a-f]{2})/iu;
const SYNTAX: Partial<Record<UrlFragment, RegExp>> = {
  protocol: /^[a-z][a-z0-9+.-]*$/i,
  host: /^(?:[\p{L}\p{N}._~-]*|\[[0-9a-f:.]+(?:%\w+)?\])$/iu,
  port: /^\d{1,5}$/,
};

function illegalBeyond(legal: string): RegExp {
  return new RegExp(`%(?![0-9A-Fa-f]{2})|[\\p{Cc}\\s]|[^\\w.!~*'()%;:&=+$,\\u0080-\\u{10ffff}${legal}-]`, 'gu');
}

const ILLEGAL = { user: illegalBeyond(''), path: illegalBeyond('/@'), query: illegalBeyond('/@?[\\]') };

export function splitUrl(url: string): UrlParts {
  const [, protocol, user, host, port, path, query, ref] = URL_PATTERN.exec(url)!;
  return { protocol, user, host, port: port || undefined, path, query, ref };
}

/** As `splitUrl`, but a malformed URL faults. The fault does not quote it, as it may hold a password. */
export function parseUrl(url: string): UrlParts {
  const illegal = NEVER_LEGAL.exec(url);
  if (illegal) throw new Fault(`The URL to rewrite has ${JSON.stringify(illegal[0])} at index ${illegal.index}`);
  return checked(splitUrl(url));
}

function isValidFragment(fragment: UrlFragment, text: string): boolean {
  return SYNTAX[fragment]?.test(text) !== false && (fragment !== 'port' || Number(text) <= 65535);
}

function checked(parts: UrlParts): UrlParts {
  for (const fragment of ['protocol', 'host', 'port'] as const) {
    const text = parts[fragment];
    if (text && !isValidFragment(fragment, text)) {
      throw new Fault(`${JSON.stringify(text.slice(0, 80))} is not a valid ${fragment} in a URL`);
    }
  }
  return parts;
}

/** The URL so far, for conditions; it need not be valid yet. */
export function joinUrl({ protocol, user, host, port, path = '', query, ref }: UrlParts): string {
  const encode = (text: string, illegal: RegExp): string => text.replace(illegal, (found) => percentEncode(found));
  let url = protocol ? `${protocol}:` : '';
  if (host !== undefined) url += `//${user ? `${encode(user, ILLEGAL.user)}@` : ''}${host}${port ? `:${port}` : ''}`;
  url += encode(path, ILLEGAL.path);
  if (query !== undefined) url += `?${encode(query, ILLEGAL.query)}`;
  return ref === undefined ? url : `${url}#${encode(ref, ILLEGAL.query)}`;
}

/** Faults where one fragment would be read as a part of another. */
export function finishUrl(parts: UrlParts): string {
  const { host, path } = checked(parts);
  if (host !== undefined && path && !path.startsWith('/')) throw new Fault('The path of a URL must start with "/"');
  if (host === undefined && path?.startsWith('//')) throw new Fault('The path of a URL with no host starts with "//"');
  return joinUrl(parts);
}

// Escapes of these would mean something else once decoded.
const STRUCTURAL = /[%/?#&=+;:@,]/;
const STAND_INS = 0xf700;

/** Lets `edit` see decoded text, while escapes that carry meaning, such as `%2F`, stay escapes. */
export function editDecoded(text: string, edit: (decoded: string) => string): string {
  if (!text.includes('%')) return edit(text);
  const decoded = text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
    const bytes = Buffer.from(run.replaceAll('%', ''), 'hex');
    const characters = bytes.toString();
    const standIn = (code: number): string => String.fromCharCode(STAND_INS + code);
    if (/[\ufffd\uf700-\uf7ff]/.test(characters)) return Array.from(bytes, standIn).join('');
    return Array.from(characters, (found) => (STRUCTURAL.test(found) ? standIn(found.charCodeAt(0)) : found)).join('');
  });
  const edited = edit(decoded);
  if (edited === decoded) return text;
  return edited.replace(/[\u0080-\u{10ffff}]/gu, (found) => {
    const byte = found.codePointAt(0)! - STAND_INS;
    return byte >= 0 && byte < 256 ? `%${byte.toString(16).toUpperCase().padStart(2, '0')}` : percentEncode(found);
  });
}
