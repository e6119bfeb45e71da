import { errorText } from '../diagnostics/error-text.ts';
import { bodyOf, type SoapVersion } from '../message/envelope.ts';
import { Fault } from '../message/fault.ts';
import { HeaderMap } from '../message/headers.ts';
import { Payload } from '../message/payload.ts';
import { restoreXml, snapshotXml } from '../xml/snapshot.ts';
import { XmlDocument, type XmlElement } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import type { FlowMessage } from './flow-message.ts';
import type { Runtime } from './runtime.ts';
import { restoreValues, type StoredValues, storeValues } from './stored-values.ts';

// The bytes of a stored message: `MYLN`, a version byte, the head's length (32 bits, big-endian), the head as
// JSON, and the body. A new optional member of the head needs no new version; any other change does, together with
// code that still reads the old ones.
const MAGIC = Buffer.from('MYLN');
const VERSION = 1;
const LENGTH_AT = MAGIC.length + 1;
const HEAD_AT = LENGTH_AT + 4;

const TEXT_FIELDS = ['to', 'from', 'replyTo', 'faultTo', 'relatesTo', 'action', 'callerAddress'] as const;
const FLAG_FIELDS = ['isRest', 'isResponse', 'hasNewAction', 'hasChosenType', 'isMadeFault'] as const;

/** Why a processor gave up on a message. */
export interface DeadLetter {
  /** The store that it was taken from. */
  readonly store: string;
  readonly processor: string;
  readonly attempts: number;
  readonly code: number | string;
  readonly reason: string;
  readonly time: number;
}

interface StoredContent {
  /** `original`: the bytes that came. Otherwise the body is the `XmlSnapshot` of an envelope, which is ours when `wrapped`. */
  readonly form: 'original' | 'wrapped' | 'envelope';
  readonly contentType?: string | undefined;
  readonly encoding?: string | undefined;
  readonly soapVersion?: SoapVersion | undefined;
  /** Those that the body does not hold. Each content is in base64. */
  readonly attachments?:
    | {
        readonly parts: readonly (readonly [headers: string[], content: string])[];
        readonly binaries: readonly (readonly [content: string, type: string])[];
      }
    | undefined;
}

export interface StoredHead {
  readonly messageId: string;
  /** Tells apart equal messages that one flow stores within a millisecond. */
  readonly entryId?: string;
  /** When it was stored, in ms since 1970. */
  readonly time: number;
  readonly content: StoredContent;
  readonly messageType?: string | undefined;
  /** Name, value, name, value… */
  readonly headers: readonly string[];
  readonly chosenHeaders?: readonly string[] | undefined;
  readonly addressing: Partial<Record<(typeof TEXT_FIELDS)[number], string | undefined>>;
  readonly receivedAddressing?: readonly string[] | undefined;
  readonly flags: readonly (typeof FLAG_FIELDS)[number][];
  readonly scopes: Readonly<Record<'default' | 'axis2' | 'operation' | 'variables' | 'client', StoredValues>>;
  readonly sequenceNumber?: string | undefined;
  readonly deadLetter?: DeadLetter | undefined;
}

export interface StoredMessage {
  readonly head: StoredHead;
  readonly body: Buffer;
}

/** All of a message that outlives its flow. Its payload must have been collected. */
export function snapshotMessage(message: FlowMessage, time: number): StoredMessage {
  const { content, body } = snapshotContent(message);
  const head: StoredHead = {
    messageId: message.id,
    time,
    content,
    messageType: message.messageType,
    headers: [...message.headers.raw],
    chosenHeaders: message.headers.chosen,
    addressing: Object.fromEntries(TEXT_FIELDS.map((field) => [field, message[field]])),
    receivedAddressing: message.receivedAddressing,
    flags: FLAG_FIELDS.filter((field) => message[field]),
    scopes: {
      default: storeValues(message.properties),
      axis2: storeValues(message.axis2),
      operation: storeValues(message.operation),
      variables: storeValues(message.variables),
      client: storeValues(message.otherScope('axis2-client')),
    },
  };
  return { head, body };
}

function snapshotContent(message: FlowMessage): { content: StoredContent; body: Buffer } {
  const { payload } = message;
  if (payload.isLost) throw new Fault('The body was streamed to an earlier destination and cannot be stored');
  const { contentType, options } = payload;
  if (payload.isEdited || options.view) {
    const body = Buffer.from(JSON.stringify(snapshotXml(message.envelope)));
    return {
      content: {
        form: payload.isWrapped ? 'wrapped' : 'envelope',
        contentType,
        attachments: snapshotAttachments(message),
      },
      body,
    };
  }
  const { encoding, soapVersion } = options;
  const body = (payload.takeOriginal() as Buffer | undefined) ?? Buffer.alloc(0);
  const attachments = payload.isPackage ? undefined : snapshotAttachments(message);
  return { content: { form: 'original', contentType, encoding, soapVersion, attachments }, body };
}

/** The content as people would read it: the bytes that came, or else XML. */
export function readableBody({ head, body }: StoredMessage): Buffer {
  const { form } = head.content;
  if (form === 'original') return body;
  const envelope = restoreXml(JSON.parse(body.toString())) as XmlElement;
  const shown = form === 'wrapped' ? bodyOf(envelope).firstElement() : envelope;
  return Buffer.from(shown ? writeXml(shown) : '');
}

function snapshotAttachments({ payload, readOptions }: FlowMessage): StoredContent['attachments'] {
  const attachments = payload.attachments(readOptions);
  return (
    attachments && {
      parts: attachments.parts.map(({ headers, content }) => [headers.raw, content.toString('base64')]),
      binaries: [...attachments.binaries],
    }
  );
}

/** The first message of a new flow, which the caller must run. It throws before the flow exists, or not at all. */
export function restoreMessage({ head, body }: StoredMessage, runtime: Runtime): FlowMessage {
  const { scopes } = head;
  const payload = restorePayload(head.content, body);
  const [properties, axis2] = [restoreValues(scopes.default), restoreValues(scopes.axis2)];
  const others = [scopes.operation, scopes.variables, scopes.client].map(restoreValues);
  const headers = new HeaderMap([...head.headers], head.chosenHeaders);
  const message = runtime.newMessage({ headers: headers.clone(), payload });
  if (head.messageType !== undefined) message.setMessageType(head.messageType);
  Object.assign(message, { id: head.messageId, headers, properties, axis2 });
  message.receivedAddressing = head.receivedAddressing;
  for (const field of TEXT_FIELDS) message[field] = head.addressing[field];
  for (const field of FLAG_FIELDS) message[field] = head.flags.includes(field);
  for (const [index, scope] of [message.operation, message.variables, message.otherScope('axis2-client')].entries())
    for (const [name, value] of others[index]!) scope.set(name, value);
  return message;
}

export function restorePayload(
  { form, contentType, encoding, soapVersion, attachments }: StoredContent,
  body: Buffer,
): Payload {
  const envelope = form === 'original' ? undefined : (restoreXml(JSON.parse(body.toString())) as XmlElement);
  const payload = envelope
    ? Payload.ofEnvelope(new XmlDocument(envelope), contentType, form === 'wrapped')
    : new Payload(body, contentType, { encoding, soapVersion });
  const parts = attachments?.parts.map(([raw, text]) => ({
    headers: new HeaderMap(raw),
    content: Buffer.from(text, 'base64'),
  }));
  if (parts) payload.setAttachments({ parts, binaries: new Map(attachments?.binaries) });
  return payload;
}

export function encodeStored({ head, body }: StoredMessage): Buffer {
  const json = Buffer.from(JSON.stringify(head));
  const prefix = Buffer.alloc(HEAD_AT);
  MAGIC.copy(prefix);
  prefix[MAGIC.length] = VERSION;
  prefix.writeUInt32BE(json.length, LENGTH_AT);
  return Buffer.concat([prefix, json, body]);
}

/** Throws an Error that says why, when the bytes are not a message of a format that this release reads. */
export function decodeStored(bytes: Buffer): StoredMessage {
  if (bytes.length < HEAD_AT || !bytes.subarray(0, MAGIC.length).equals(MAGIC)) {
    const isJava = bytes[0] === 0xac && bytes[1] === 0xed;
    throw new Error(
      isJava ? 'it is a Java object; let the server that stored it deliver it' : 'Myelin did not store it',
    );
  }
  const version = bytes[MAGIC.length];
  if (version !== VERSION)
    throw new Error(`it has format ${version}, and this release reads format ${VERSION}; upgrade Myelin`);
  const bodyAt = HEAD_AT + bytes.readUInt32BE(LENGTH_AT);
  try {
    return { head: JSON.parse(bytes.toString('utf8', HEAD_AT, bodyAt)) as StoredHead, body: bytes.subarray(bodyAt) };
  } catch (error) {
    throw new Error(`it is damaged: ${errorText(error)}`);
  }
}
