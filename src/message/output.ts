import type { Readable } from 'node:stream';
import { errorText } from '../diagnostics/error-text.ts';
import { outlineOf } from '../json/outline.ts';
import { canonicalCharset, decodeText, encodeText } from '../platform/charset.ts';
import type { XmlElement } from '../xml/tree.ts';
import { writeXmlBytes } from '../xml/writer.ts';
import {
  isRelated,
  MediaType,
  mediaTypeOf,
  type PayloadKind,
  packagedTypeOf,
  parameterOf,
  withParameter,
} from './content-type.ts';
import { jsonToXmlBytes } from './conversion/json-to-xml.ts';
import { PAYLOAD_NAMESPACE } from './envelope.ts';
import { Fault } from './fault.ts';
import { writePackage } from './formats/attachments.ts';
import { compress, encodingOf } from './formats/compression.ts';
import { writeForm } from './formats/form.ts';
import { writeMultipart } from './formats/multipart.ts';
import type { Message } from './message.ts';
import { changesPackaging, packagingOf } from './packaging.ts';
import { isSwitchedOn } from './scopes.ts';
import { valueText } from './values.ts';

/** A payload as a transport sends it. */
export interface Output {
  /** Replaces the Content-Type among the message's headers. */
  readonly contentType: string | undefined;
  readonly body: Buffer | Readable | undefined;
  /** Undefined for a stream of unknown length. */
  readonly length: number | undefined;
}

const LARGE_OUTPUT = 64 * 1024;

/** The payload leaves as the bytes that came, so it may be streamed. */
export function leavesUnchanged(message: Message): boolean {
  const { payload } = message;
  if (payload.isEdited || payload.options.view) return false;
  if (payload.isEmpty) return !(message.hasChosenType && isSoap(message.outputKind));
  if (payload.options.encoding !== encodingOf(message.headers.get('Content-Encoding'))) return false;
  const charset = chosenCharset(message);
  if (charset !== undefined && canonicalCharset(charset) !== canonicalCharset(payload.charset)) return false;
  const kind = message.outputKind;
  if (kind === 'soap11' && message.hasChosenType && message.isRest) return false;
  if (isSoap(kind) && changesPackaging(message)) return false;
  return kind === payload.kind || kind === undefined || (payload.kind === undefined && !message.hasChosenType);
}

/** Writes the payload for its media type. The engine has collected it if that is needed. A stream can be had once. */
export function serialize(message: Message): Output {
  const output = outputOf(message);
  if ((output.length ?? 0) >= LARGE_OUTPUT) message.payload.rest();
  return output;
}

function outputOf(message: Message): Output {
  const { payload } = message;
  const label = message.headers.get('Content-Type');
  if (isSwitchedOn(message, 'NO_ENTITY_BODY')) return { contentType: label, body: undefined, length: 0 };
  if (leavesUnchanged(message)) {
    const body = payload.takeOriginal();
    const length = body === undefined ? 0 : Buffer.isBuffer(body) ? body.length : payload.options.length;
    const contentType = body && !label ? payload.contentType : label;
    return { contentType: contentType && relabel(message, contentType), body, length };
  }
  try {
    return payload.readInPassing(() => rewrite(message, label));
  } catch (error) {
    throw error instanceof Fault ? error : new Fault(`The payload could not be written: ${errorText(error)}`);
  }
}

/** A new label on old bytes must still say how to read them. */
function relabel(message: Message, contentType: string): string {
  const { payload } = message;
  const labelled = message.hasNewAction ? withAction(message, contentType) : contentType;
  if (contentType === payload.contentType || payload.isEmpty || payload.kind === 'binary') return labelled;
  if (payload.kind !== 'multipart') return withCharset(message, labelled, payload.charset ?? 'UTF-8');
  return withParameter(labelled, 'boundary', parameterOf(payload.contentType, 'boundary'));
}

function rewrite(message: Message, label: string | undefined): Output {
  const kind = kindToWrite(message);
  const charset = chosenCharset(message) ?? (kind === 'json' ? undefined : message.payload.charset) ?? 'UTF-8';
  let contentType = label ?? message.messageType ?? MediaType[kind];
  let body: Buffer | undefined;
  const packaging = isSoap(kind) ? packagingOf(message) : undefined;
  if (packaging) {
    const attachments = message.payload.attachments(message.readOptions);
    const options = { packaging, attachments, charset, action: message.action, uuid: message.clock.uuid() };
    ({ contentType, body } = writePackage(message.envelope, options));
  } else if (kind === 'multipart') {
    const boundary = `myelin-${message.clock.uuid()}`;
    contentType = withParameter(contentType, 'boundary', boundary);
    body = message.content && writeMultipart(message.content, boundary);
  } else {
    body = write(message, kind, charset);
    if (isSoap(kind) && isRelated(contentType)) contentType = MediaType[kind];
    if (isSoap(kind) && mediaTypeOf(contentType) === MediaType[kind]) contentType = soapLabel(message, contentType);
    // A message formatter may have made a type such as text/html binary; text that is written as it still has a charset.
    const isText =
      kind === 'binary' ? message.payload.kind !== kind && contentType.startsWith('text/') : kind !== 'form';
    if (isText) contentType = withCharset(message, contentType, charset);
  }
  const encoding = encodingOf(message.headers.get('Content-Encoding'));
  if (body && encoding) body = compress(body, encoding);
  return { contentType, body, length: body?.length ?? 0 };
}

function kindToWrite(message: Message): PayloadKind {
  const { payload } = message;
  const kind = message.outputKind ?? payload.kind ?? 'xml';
  if (kind !== 'soap11' || message.hasChosenType || !message.isRest) return kind;
  // Plain XML that came as text/xml leaves without the envelope that it was given here.
  return message.document && payload.isWrapped ? 'xml' : kind;
}

function write(message: Message, kind: PayloadKind, charset: string): Buffer | undefined {
  const { payload } = message;
  if (isSoap(kind)) return writeXmlBytes(message.envelope, { charset, declaration: true });
  if (kind === 'json' || (payload.isJson && kind !== 'xml' && kind !== 'form')) {
    const { json } = message;
    return json && canonicalCharset(charset) === 'utf-8' ? json.bytes : encodeText(json?.text ?? '{}', charset);
  }
  if (!payload.isEdited && !payload.options.view && (kind === 'binary' || (kind === 'text' && payload.kind === kind))) {
    const bytes = payload.bytes(message.readOptions);
    return kind === 'binary' ? bytes : encodeText(decodeText(bytes, payload.charset), charset);
  }
  if (
    kind === 'xml' &&
    payload.isJson &&
    !payload.isParsed &&
    !payload.options.view &&
    canonicalCharset(charset) === 'utf-8'
  ) {
    return jsonToXmlBytes(outlineOf(message.json!), message.readOptions.jsonXml);
  }
  const { content } = message;
  if (!content) return undefined;
  if (kind === 'form') return Buffer.from(writeForm(content, charset));
  const unwrapped = kind === 'xml' ? undefined : unwrap(content, charset);
  return unwrapped ?? writeXmlBytes(content, { charset, declaration: canonicalCharset(charset) !== 'utf-8' });
}

function unwrap(content: XmlElement, charset: string): Buffer | undefined {
  if (content.is(PAYLOAD_NAMESPACE, 'text')) return encodeText(content.text, charset);
  return content.is(PAYLOAD_NAMESPACE, 'binary') ? Buffer.from(content.text, 'base64') : undefined;
}

/** The two SOAP versions have different media types, so the label follows the envelope. */
function soapLabel(message: Message, contentType: string): string {
  const type = MediaType[message.soapVersion];
  return withAction(message, mediaTypeOf(contentType) === type ? contentType : type);
}

function withAction(message: Message, contentType: string): string {
  const isSoap12 = (packagedTypeOf(contentType) ?? mediaTypeOf(contentType)) === MediaType.soap12;
  return isSoap12 ? withParameter(contentType, 'action', message.action || undefined) : contentType;
}

function withCharset(message: Message, contentType: string, charset: string): string {
  const isWanted = message.axis2.get('setCharacterEncoding')?.toString() !== 'false';
  return withParameter(contentType, 'charset', isWanted ? charset : undefined);
}

function chosenCharset(message: Message): string | undefined {
  const chosen = message.axis2.get('CHARACTER_SET_ENCODING');
  if (chosen !== undefined) return valueText(chosen);
  return message.hasChosenType ? parameterOf(message.headers.get('Content-Type'), 'charset') : undefined;
}

function isSoap(kind: PayloadKind | undefined): kind is 'soap11' | 'soap12' {
  return kind === 'soap11' || kind === 'soap12';
}
