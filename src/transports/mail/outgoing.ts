import type { FlowMessage } from '../../engine/flow-message.ts';
import { headerOf, type ReceivedMail } from '../../mail/parse.ts';
import type { OutgoingMail, OutgoingPart } from '../../mail/smtp.ts';
import { kindOf, MediaType, mediaTypeOf, parameterOf } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import type { MimePart } from '../../message/formats/mime-parts.ts';
import { valueText } from '../../message/values.ts';
import { wholeContent } from '../common/departure.ts';

export type Fields = OutgoingMail['headers'];

const FORMAT = 'transport.mail.Format';
const ADDRESS_FIELDS = ['From', 'To', 'Cc', 'Bcc', 'Reply-To'];

/** RFC 6068: `mailto:a@x,b@y?subject=Hello&cc=c@z`. */
export function parseAddress(address: string): Fields {
  const [, recipients = '', query = ''] = /^[^:]*:(?:\/\/)?([^?]*)\??(.*)$/s.exec(address) ?? [];
  const fields: Record<string, string> = { To: decodeURIComponent(recipients) };
  if (!fields.To!.includes('@')) throw new Error(`"${address}" names no recipient`);
  for (const [option, value] of new URLSearchParams(query.replaceAll('+', '%2B'))) {
    const name = ['Subject', 'Cc', 'Bcc'].find((field) => field.toLowerCase() === option.toLowerCase());
    if (!name) throw new Error(`the address has no option "${option}"; its options are subject, cc and bcc`);
    fields[name] = value;
  }
  return fields;
}

/** The fields of an answer to a mail; undefined for one that a machine sent in answer itself (RFC 3834). */
export function replyFields(mail: ReceivedMail, from: string): Fields | undefined {
  const isAutomatic = /^auto-replied/i.test(headerOf(mail, 'Auto-Submitted') ?? '');
  if (isAutomatic || headerOf(mail, 'Return-Path') === '<>') return undefined;
  const [id, subject = ''] = [headerOf(mail, 'Message-ID'), headerOf(mail, 'Subject')];
  return {
    From: from,
    To: headerOf(mail, 'Reply-To') ?? headerOf(mail, 'From'),
    Subject: /^re:/i.test(subject) ? subject : `Re: ${subject}`,
    'In-Reply-To': id,
    References: [headerOf(mail, 'References'), id].filter(Boolean).join(' '),
    'Auto-Submitted': 'auto-replied',
  };
}

/** Only headers that mediation set choose who gets a mail: those that came with the message are its sender's. */
function chosenFields({ headers }: FlowMessage): Fields {
  const chosen = [...ADDRESS_FIELDS, 'Subject'].filter((name) => headers.isChosen(name) && headers.has(name));
  return Object.fromEntries(chosen.map((name) => [name, headers.get(name)]));
}

/** `received` are attachments that the recipient sent, and does not need back. */
export async function mailOf(
  message: FlowMessage,
  fields: Fields,
  received: readonly MimePart[] = [],
): Promise<OutgoingMail> {
  if (message.payload.isPending) await message.collect();
  const parts = message.payload.attachments(message.readOptions)?.parts ?? [];
  // A mail is MIME already, so its attachments need no package around the envelope.
  if (parts.length > 0 || message.payload.isPackage) message.axis2.set('enableSwA', false).set('enableMTOM', false);
  const { bytes, contentType = MediaType.text } = await wholeContent(message);
  const headers = { Subject: message.headers.get('Subject') ?? message.action, ...fields, ...chosenFields(message) };
  const attachments = parts.filter((part) => !received.includes(part)).map(toOutgoingPart);
  const option = (name: string): string | undefined => {
    const value = message.axis2.get(name) ?? message.properties.get(name);
    return value === undefined ? message.service?.parameters?.text(name) : valueText(value);
  };
  const format = option(FORMAT)?.toLowerCase() ?? 'text';
  if (format === 'text') return { headers, body: { content: bytes, contentType }, attachments };
  if (format !== 'attachment' && format !== 'multipart') {
    throw new Fault(`${FORMAT} is "${option(FORMAT)}", and must be Text, Multipart or Attachment`);
  }
  const note = option('transport.mail.bodyWhenAttached') ?? 'The message is attached.';
  const name = option('AttachmentFile') ?? usualName(contentType);
  return {
    headers,
    body: { content: Buffer.from(note), contentType: `${MediaType.text}; charset=UTF-8` },
    attachments: [{ content: bytes, contentType, name }, ...attachments],
  };
}

function usualName(contentType: string): string {
  const kind = kindOf(mediaTypeOf(contentType));
  return `message.${contentType.includes('xml') ? 'xml' : kind === 'json' ? 'json' : kind === 'text' ? 'txt' : 'dat'}`;
}

function toOutgoingPart({ headers, content }: MimePart): OutgoingPart {
  const name = parameterOf(headers.get('Content-Disposition'), 'filename');
  const contentId = name === undefined ? headers.get('Content-ID') : undefined;
  return { content, contentType: headers.get('Content-Type'), name, contentId };
}
