import { type AddressObject, type ParsedMail, simpleParser } from 'mailparser';
import { errorText } from '../diagnostics/error-text.ts';
import { withParameter } from '../message/content-type.ts';
import { MailError } from './account.ts';

// These are types rather than interfaces so that a capture can hold them.

export type ReceivedPart = {
  readonly name: string | undefined;
  readonly contentType: string;
  readonly contentId: string | undefined;
  readonly content: Buffer;
};

export type ReceivedMail = {
  /** Name and value, unfolded. The subject and the addresses are decoded. */
  readonly headers: readonly (readonly [string, string])[];
  readonly text: string | undefined;
  readonly html: string | undefined;
  /** Every part that is neither of those. */
  readonly attachments: readonly ReceivedPart[];
};

const AS_SENT = { skipHtmlToText: true, skipTextToHtml: true, skipTextLinks: true, skipImageLinks: true };

export async function parseMail(source: Buffer): Promise<ReceivedMail> {
  const parsed = await simpleParser(source, AS_SENT).catch((error: unknown) => {
    throw new MailError('unreadable', `the mail cannot be read: ${errorText(error)}`);
  });
  return {
    headers: parsed.headerLines.flatMap(({ key, line }) => {
      const colon = line.indexOf(':');
      const value = decoded(parsed, key) ?? Buffer.from(line.slice(colon + 1), 'latin1').toString();
      return key ? [[line.slice(0, colon).trim(), value.replace(/\s*[\r\n]\s*/g, ' ').trim()] as const] : [];
    }),
    text: parsed.text || undefined,
    html: parsed.html || undefined,
    attachments: parsed.attachments.map(({ filename, contentType, cid, content, headers }) => {
      const { params } = (headers.get('content-type') ?? {}) as { params?: Record<string, string> };
      const labelled = withParameter(contentType ?? 'application/octet-stream', 'charset', params?.charset);
      return { name: filename, contentType: labelled, contentId: cid, content };
    }),
  };
}

function decoded(parsed: ParsedMail, key: string): string | undefined {
  if (key === 'subject') return parsed.subject;
  if (!/^(from|to|cc|bcc|reply-to)$/.test(key)) return undefined;
  return (parsed.headers.get(key) as AddressObject | undefined)?.text;
}

export function headerOf({ headers }: Pick<ReceivedMail, 'headers'>, name: string): string | undefined {
  return headers.find(([candidate]) => candidate.toLowerCase() === name.toLowerCase())?.[1];
}
