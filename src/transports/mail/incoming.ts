import type { ReceivedMail, ReceivedPart } from '../../mail/parse.ts';
import { isXmlKind, kindOf, MediaType, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import type { MimePart } from '../../message/formats/mime-parts.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Payload } from '../../message/payload.ts';
import type { Content } from '../common/departure.ts';
import type { PollerConfig } from './poller-config.ts';

export interface MailContent extends Content {
  readonly headers: HeaderMap;
  readonly others: readonly MimePart[];
}

/** These describe the mail as it travelled, not the part that becomes the payload. */
const OF_THE_WRAPPING = /^(content-.*|mime-version)$/i;

/** Chooses the payload: an attachment of the configured type, else one of XML or JSON, else the text. */
export function contentOf(mail: ReceivedMail, config: Pick<PollerConfig, 'contentType' | 'keepsHeader'>): MailContent {
  const { contentType: wanted } = config;
  const { attachments } = mail;
  const text = mail.text?.trim() ? mail.text : mail.html;
  const wantsText = wanted !== undefined && kindOf(mediaTypeOf(wanted)) === 'text' && text !== undefined;
  const main =
    attachments.find((part) => wanted !== undefined && mediaTypeOf(part.contentType) === mediaTypeOf(wanted)) ??
    (wantsText ? undefined : attachments.find(isStructured)) ??
    (text === undefined ? attachments[0] : undefined);
  const own =
    main?.contentType ?? `${text !== undefined && text === mail.html ? 'text/html' : MediaType.text}; charset=UTF-8`;
  const charset = parameterOf(own, 'charset') ?? parameterOf(wanted, 'charset');
  const headers = mail.headers.filter(([name]) => !OF_THE_WRAPPING.test(name) && config.keepsHeader(name));
  return {
    bytes: main?.content ?? Buffer.from(text ?? ''),
    contentType: withParameter(wanted ?? own, 'charset', charset),
    headers: new HeaderMap(headers.flat()),
    others: attachments.filter((part) => part !== main).map(toMimePart),
  };
}

export function attach(payload: Payload, { others }: MailContent): void {
  if (others.length > 0) payload.setAttachments({ parts: others, binaries: new Map() });
}

function isStructured({ contentType }: ReceivedPart): boolean {
  const kind = kindOf(mediaTypeOf(contentType));
  return (kind === 'json' || isXmlKind(kind)) && !contentType.startsWith('image/');
}

function toMimePart({ name, contentType, contentId, content }: ReceivedPart, index: number): MimePart {
  const disposition = withParameter('attachment', 'filename', name?.replace(/\p{Cc}/gu, ' '));
  const id = `<${contentId?.replace(/[\s<>]/g, '') ?? `part${index + 1}@mail`}>`;
  const headers = new HeaderMap(['Content-Type', contentType, 'Content-ID', id, 'Content-Disposition', disposition]);
  return { headers, content };
}
