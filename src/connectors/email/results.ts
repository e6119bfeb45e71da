import type { FlowMessage } from '../../engine/flow-message.ts';
import { MailError } from '../../mail/account.ts';
import { headerOf, type ReceivedMail } from '../../mail/parse.ts';
import { MediaType } from '../../message/content-type.ts';
import { Payload } from '../../message/payload.ts';
import { XmlElement } from '../../xml/tree.ts';
import { type Placement, placeContent, placeJson } from '../placement.ts';

// Version 1 of the connector answers in XML and properties; version 2, known by its arguments, in JSON.

const FIELDS = {
  emailId: ['Message-ID', 'EMAIL_ID'],
  to: ['To', 'TO'],
  from: ['From', 'FROM'],
  cc: ['Cc', 'CC'],
  bcc: ['Bcc', 'BCC'],
  replyTo: ['Reply-To', 'REPLY_TO'],
  subject: ['Subject', 'SUBJECT'],
} as const;

function fieldsOf(mail: ReceivedMail): Record<string, string> {
  return Object.fromEntries(Object.entries(FIELDS).map(([name, [header]]) => [name, headerOf(mail, header) ?? '']));
}

function toXml(name: string, value: unknown): XmlElement {
  const element = new XmlElement(name === 'emailId' ? 'emailID' : name);
  if (typeof value !== 'object') return element.setText(String(value));
  for (const [key, part] of Object.entries(value!)) {
    element.append(toXml(Array.isArray(value) ? name.replace(/s$/, '') : key, part));
  }
  return element;
}

function placeXml(message: FlowMessage, xml: XmlElement): void {
  message.payload = Payload.ofXml(xml, message.flow.soapVersion);
  message.axis2.delete('NO_ENTITY_BODY');
  if (message.flow.soapVersion === undefined) message.setMessageType(MediaType.xml);
}

export function placeSuccess(message: FlowMessage, placement: Placement): void {
  if (placement.isJson) placeJson(message, placement, { success: true });
  else placeXml(message, toXml('result', { success: true }));
}

export function placeList(message: FlowMessage, placement: Placement, mails: readonly ReceivedMail[]): void {
  const emails = mails.map((mail, index) => {
    const attachments = mail.attachments.map(({ name = '', contentType }, index) => ({ index, name, contentType }));
    return { index, ...fieldsOf(mail), ...(attachments.length > 0 && { attachments }) };
  });
  if (placement.isJson) placeJson(message, placement, { emails });
  else placeXml(message, toXml('emails', emails));
}

export function placeBody(message: FlowMessage, placement: Placement, mail: ReceivedMail): void {
  const { html: htmlContent = '', text: textContent = '' } = mail;
  if (placement.isJson) {
    placeJson(message, placement, { email: { ...fieldsOf(mail), htmlContent, textContent } });
    return;
  }
  for (const [header, property] of Object.values(FIELDS))
    message.properties.set(property, headerOf(mail, header) ?? '');
  message.properties.set('HTML_CONTENT', htmlContent).set('TEXT_CONTENT', textContent);
}

export function placeAttachment(message: FlowMessage, placement: Placement, mail: ReceivedMail, index: number): void {
  const part = mail.attachments[index];
  if (!part)
    throw new MailError('missing', `the mail has ${mail.attachments.length} attachments, and none at ${index}`);
  const attributes = { ATTACHMENT_NAME: part.name ?? '', ATTACHMENT_TYPE: part.contentType };
  for (const [name, value] of Object.entries(attributes)) message.properties.set(name, value);
  if (placement.inBody) placeContent(message, placement, new Payload(part.content, part.contentType), attributes);
  else placeJson(message, placement, { base64Encoded: part.content.toString('base64') }, attributes);
}
