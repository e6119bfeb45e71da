import type { Message } from '../../message/message.ts';
import { isSwitchedOn } from '../../message/scopes.ts';
import type { httpSection } from '../../settings/sections/http.ts';
import type { SectionValues } from '../../settings/spec.ts';
import { fieldValue, isToken } from './wire/syntax.ts';

/** These describe one connection or its framing, or are written from the payload. No setting forwards them. */
const OWN = [
  'connection',
  'content-length',
  'content-type',
  'expect',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];
const MAX_KNOWN_NAMES = 1000;
const MAX_KNOWN_LENGTH = 64;

/** Which of a message's headers go on the wire. */
export class HeaderRules {
  readonly keepsHost: boolean;
  readonly keepsDate: boolean;
  readonly keepsUserAgent: boolean;
  readonly #dropped: ReadonlySet<string>;
  /** By a name as spelt: how its line starts, or nothing when it is dropped. */
  readonly #lineStarts = new Map<string, string>();

  constructor({ preserveHeaders, preserveUserAgent, preserveServerName }: SectionValues<typeof httpSection>) {
    const kept = new Set(preserveHeaders.map((name) => name.toLowerCase()));
    if (preserveUserAgent) kept.add('user-agent');
    if (preserveServerName) kept.add('server');
    this.keepsHost = kept.has('host');
    this.keepsDate = kept.has('date');
    this.keepsUserAgent = kept.has('user-agent');
    this.#dropped = new Set([...OWN, ...['date', 'server', 'user-agent'].filter((name) => !kept.has(name))]);
  }

  /** Finished lines. No name or value, whatever it holds, can make more than one line. */
  lines(message: Message, raw: readonly string[], contentType: string | undefined): string {
    let text = contentType ? `Content-Type: ${fieldValue(contentType)}\r\n` : '';
    for (let i = 0; i < raw.length; i += 2) {
      const start = this.#lineStarts.get(raw[i]!) ?? this.#lineStart(raw[i]!, message);
      if (start !== '') text += `${start}${fieldValue(raw[i + 1]!)}\r\n`;
    }
    return text;
  }

  #lineStart(name: string, message: Message): string {
    if (!isToken(name)) {
      message.host.log.warn(
        `The header ${JSON.stringify(name)} is not sent: HTTP allows no such name`,
        message.logFields,
      );
      return '';
    }
    // A copy, since a slice of a head would keep all of that head in memory.
    const own = Buffer.from(name, 'latin1').toString('latin1');
    const start = this.#dropped.has(own.toLowerCase()) ? '' : `${own}: `;
    if (this.#lineStarts.size >= MAX_KNOWN_NAMES) this.#lineStarts.clear();
    if (own.length <= MAX_KNOWN_LENGTH) this.#lineStarts.set(own, start);
    return start;
  }
}

/** Whether the message asks for a Content-Length that its payload cannot give until it has been collected. */
export function lacksWantedLength(message: Message): boolean {
  const { payload } = message;
  if (!payload.isPending || payload.options.length !== undefined) return false;
  return ['DISABLE_CHUNKING', 'FORCE_HTTP_CONTENT_LENGTH', 'FORCE_HTTP_1.0'].some((name) =>
    isSwitchedOn(message, name),
  );
}
