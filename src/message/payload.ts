import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { errorText } from '../diagnostics/error-text.ts';
import { JsonDocument } from '../json/document.ts';
import { JsonError } from '../json/reader.ts';
import { byteOrderMark, canonicalCharset, decodeText } from '../platform/charset.ts';
import { parseXml } from '../xml/reader.ts';
import { shedIndexes, XmlDocument, XmlElement, XmlText } from '../xml/tree.ts';
import { type ContentOpener, collectShortStream, collectStream, tooLarge } from './content.ts';
import {
  isXmlKind,
  kindOf,
  MediaType,
  mediaTypeOf,
  type PayloadKind,
  packagedTypeOf,
  parameterOf,
} from './content-type.ts';
import { jsonToXml } from './conversion/json-to-xml.ts';
import type { JsonXmlOptions } from './conversion/options.ts';
import { xmlToJson } from './conversion/xml-to-json.ts';
import { bodyOf, newEnvelope, PAYLOAD_NAMESPACE, type SoapVersion, soapVersionOf } from './envelope.ts';
import { ErrorCode, Fault } from './fault.ts';
import { type Attachments, inlineIncludes, openPackage, type Packaging } from './formats/attachments.ts';
import { decompress } from './formats/compression.ts';
import { readForm } from './formats/form.ts';
import { readMultipart } from './formats/multipart.ts';
import { OneShot } from './one-shot.ts';

export interface ReadOptions {
  readonly maxBytes: number;
  readonly maxDepth: number;
  readonly allowDtd: boolean;
  readonly jsonXml: JsonXmlOptions;
  /** `mtom`: SOAP messages that are written anew go as MTOM unless they say otherwise. */
  readonly packaging?: Packaging | undefined;
}

export interface ContentOptions {
  /** The Content-Encoding of the content, as `encodingOf` spells it. */
  readonly encoding?: string | undefined;
  /** Of content that is not a Buffer, when it is known. */
  readonly length?: number | undefined;
  /** Builds the XML view of content in a transport's own format, such as FIX. */
  readonly view?: (() => XmlElement) | undefined;
  /** Of the envelope that is put round content that has none; SOAP 1.1 when absent. */
  readonly soapVersion?: SoapVersion | undefined;
}

type Content = Buffer | Readable | ContentOpener;

const NO_OPTIONS: ContentOptions = {};

/**
 * The content of a message. It stays as it came until something reads it; the JSON and XML views are built on
 * first use, and the original is sent on for as long as the XML view is not edited.
 */
export class Payload {
  /** As received, parameters included. */
  readonly contentType: string | undefined;
  readonly options: ContentOptions;
  /** Set when the content came as a stream, even once that is collected. */
  readonly oneShot: OneShot | undefined;
  #content: Content | undefined;
  #isLost = false;
  #kind: PayloadKind | undefined;
  #json: JsonDocument | undefined;
  #document: XmlDocument | undefined;
  /** The XML view is the content, rather than a view of `#content` or `#json`. */
  #isBuilt = false;
  #isWrapped = true;
  #isPackage = false;
  #attachments: Attachments | undefined;

  /** An empty Buffer is no content. */
  constructor(content?: Content, contentType?: string, options: ContentOptions = NO_OPTIONS) {
    this.#content = Buffer.isBuffer(content) && content.length === 0 ? undefined : content;
    this.oneShot = typeof content === 'object' && !Buffer.isBuffer(content) ? new OneShot(content) : undefined;
    this.contentType = contentType;
    this.options = options;
  }

  static ofJson(json: JsonDocument): Payload {
    const payload = new Payload(undefined, MediaType.json);
    payload.#json = json;
    return payload;
  }

  static ofText(text: string): Payload {
    return text ? new Payload(Buffer.from(text), MediaType.text) : Payload.ofXml(payloadElement('text', ''));
  }

  /** Takes over the element: a SOAP envelope, or else the content of a new one. */
  static ofXml(element: XmlElement | undefined, soapVersion: SoapVersion = 'soap11'): Payload {
    const payload = new Payload(undefined, MediaType.xml);
    payload.#document = payload.#envelop(element, soapVersion);
    payload.#isBuilt = true;
    return payload;
  }

  /** An edited payload as it was taken apart for a message store. */
  static ofEnvelope(document: XmlDocument, contentType: string | undefined, isWrapped: boolean): Payload {
    const payload = new Payload(undefined, contentType);
    payload.#document = document;
    payload.#isBuilt = true;
    payload.#isWrapped = isWrapped;
    return payload;
  }

  /** Undefined when no type was given and the content has not been looked at. */
  get kind(): PayloadKind | undefined {
    if (this.#kind !== undefined || !this.contentType) return this.#kind;
    this.#kind = kindOf(mediaTypeOf(this.contentType));
    const packaged = this.#kind === 'binary' ? packagedTypeOf(this.contentType) : undefined;
    this.#isPackage = packaged !== undefined;
    if (packaged) this.#kind = kindOf(packaged);
    return this.#kind;
  }

  /** It came as a SOAP envelope with MTOM or SwA attachments. */
  get isPackage(): boolean {
    return this.kind !== undefined && this.#isPackage;
  }

  attachments(options: ReadOptions): Attachments | undefined {
    if (this.isPackage && !this.isPending) this.document(options);
    return this.#attachments;
  }

  setAttachments(attachments: Attachments | undefined): void {
    this.#attachments = attachments;
  }

  get charset(): string | undefined {
    return parameterOf(this.contentType, 'charset');
  }

  /** The content is not in memory yet: `collect` comes before any reading. */
  get isPending(): boolean {
    return this.#content !== undefined && !Buffer.isBuffer(this.#content);
  }

  /** The content is a stream, which can be sent only once unless it is collected first. */
  get isOneShot(): boolean {
    return this.isPending && typeof this.#content !== 'function';
  }

  /** The content was streamed away, so this empty payload must not be passed on as if it were the message. */
  get isLost(): boolean {
    return this.#isLost && !this.isEdited;
  }

  get isEmpty(): boolean {
    return this.#content === undefined && this.#json === undefined && !this.isEdited;
  }

  /** The XML view has replaced whatever came. */
  get isEdited(): boolean {
    return this.#isBuilt || this.#document?.modified === true;
  }

  get isParsed(): boolean {
    return this.#document !== undefined;
  }

  get isJson(): boolean {
    return this.kind === 'json' && !this.isEdited && !this.isEmpty;
  }

  /** The envelope is ours rather than the sender's. Meaningful once the payload is parsed. */
  get isWrapped(): boolean {
    return this.#isWrapped;
  }

  async collect(maxBytes: number, onBytes: (count: number) => Promise<void> | undefined): Promise<void> {
    if (!this.isPending) return;
    const isOurs = typeof this.#content === 'function';
    let stream: Readable | undefined;
    try {
      if ((this.options.length ?? 0) > maxBytes) throw tooLarge(maxBytes);
      stream = isOurs ? (this.takeOriginal() as Readable) : this.oneShot!.unsent();
      const bytes = await collectStream(stream, maxBytes, onBytes, this.options.length);
      this.#content = bytes.length ? bytes : undefined;
    } catch (error) {
      // Fault handlers find an empty payload, and the owner of a stream closes what is left of it.
      this.#content = undefined;
      throw error;
    } finally {
      if (isOurs) stream?.destroy();
    }
  }

  /** Collects a one-shot stream only if it ends within `maxBytes`; a longer one stays a stream. */
  async collectIfSmall(maxBytes: number): Promise<void> {
    if (!this.isOneShot || (this.options.length ?? 0) > maxBytes) return;
    const bytes = await collectShortStream(this.oneShot!.unsent(), maxBytes);
    if (bytes) this.#content = bytes.length ? bytes : undefined;
  }

  /** The content as it came, still encoded. A stream can be taken once. */
  takeOriginal(): Buffer | Readable | undefined {
    const content = this.#content;
    if (typeof content === 'function') return content();
    if (content === undefined || Buffer.isBuffer(content)) return content ?? this.#json?.bytes;
    return this.oneShot!.take();
  }

  /** Closes a stream that no transport took. */
  discard(): void {
    this.oneShot?.discard();
  }

  /** Forgets a stream that has been sent, so that what follows sees an empty payload rather than a fault. */
  dropSpentStream(): void {
    if (!this.oneShot?.isTaken || !this.isOneShot) return;
    this.#content = undefined;
    this.#isLost = true;
  }

  /** The content as it came, decompressed. */
  bytes(options: ReadOptions): Buffer {
    const content = this.#content ?? this.#json?.bytes ?? Buffer.alloc(0);
    if (!Buffer.isBuffer(content)) throw new Error('The payload was read before it had been collected');
    const { encoding } = this.options;
    if (content.length > options.maxBytes && this.#content) throw tooLarge(options.maxBytes);
    if (encoding === undefined || content.length === 0) return content;
    try {
      return decompress(content, encoding, options.maxBytes);
    } catch (error) {
      throw error instanceof RangeError ? tooLarge(options.maxBytes) : this.#unparsable(error);
    }
  }

  /** The XML view, whose root is always a SOAP envelope. */
  document(options: ReadOptions): XmlDocument {
    if (this.#document) return this.#document;
    try {
      this.#document = this.#parse(options);
    } catch (error) {
      throw this.#unparsable(error);
    }
    this.#document.modified = false;
    return this.#document;
  }

  /** The JSON that came, or else the first child of the Body converted. Undefined when there is no content. */
  json(options: ReadOptions): JsonDocument | undefined {
    this.#sniff(options);
    if (this.isJson) return this.#readJson(options);
    const content = bodyOf(this.document(options).root).firstElement();
    return content && JsonDocument.fromValue(xmlToJson(content, options.jsonXml));
  }

  /**
   * Runs `read`, which edits nothing and keeps no node, and then forgets the views that it caused. A tree that outlives
   * its use by the wait for a back end costs more to collect than it did to build.
   */
  readInPassing<T>(read: () => T): T {
    if (this.#document !== undefined) return read();
    const json = this.#json;
    const result = read();
    this.#document = undefined;
    this.#json = json;
    return result;
  }

  /** It has been written out, and will probably only wait for the reply. Reading it again is slower, once. */
  rest(): void {
    const root = this.#document?.firstElement();
    if (root) shedIndexes(root);
  }

  /** An independent copy. A one-shot stream must have been collected. */
  clone(): Payload {
    if (this.isOneShot) throw new Error('The payload was copied before it had been collected');
    const copy = new Payload(this.#content, this.contentType, this.options);
    copy.#json = this.#json;
    // The copy of an untouched package reads its own from the bytes.
    if (this.isEdited || !this.isPackage) copy.#attachments = this.#attachments;
    if (this.isEdited) {
      copy.#document = new XmlDocument(this.#document!.root.clone());
      copy.#isBuilt = true;
      copy.#isWrapped = this.#isWrapped;
    }
    return copy;
  }

  #parse(options: ReadOptions): XmlDocument {
    const version = this.options.soapVersion ?? (this.kind === 'soap12' ? 'soap12' : 'soap11');
    if (this.options.view) return this.#envelop(this.options.view(), version);
    if (this.isEmpty) return newEnvelope(version);
    this.#sniff(options);
    if (!isXmlKind(this.kind)) return newEnvelope(version, this.#readOther(options));
    if (this.isPackage) return this.#unpack(options);
    const { maxDepth, allowDtd } = options;
    const document = parseXml(this.bytes(options), { charset: this.charset, maxDepth, allowDtd });
    // Under application/xml even an envelope is plain content, as in Axis2.
    if (this.kind === 'xml' || !soapVersionOf(document.root)) return newEnvelope(version, document.root);
    this.#isWrapped = false;
    bodyOf(document.root);
    return document;
  }

  #unpack(options: ReadOptions): XmlDocument {
    const { maxDepth, allowDtd, maxBytes } = options;
    const parts = openPackage(this.bytes(options), this.contentType);
    const charset = parameterOf(parts.root.headers.get('Content-Type'), 'charset');
    const document = parseXml(parts.root.content, { charset, maxDepth, allowDtd });
    if (!soapVersionOf(document.root)) throw new Error('the root part is not a SOAP envelope');
    this.#attachments = inlineIncludes(document.root, parts, maxBytes);
    this.#isWrapped = false;
    return document;
  }

  #readOther(options: ReadOptions): XmlElement {
    switch (this.kind) {
      case 'json':
        return jsonToXml(this.#readJson(options).value, options.jsonXml);
      case 'text':
        return payloadElement('text', this.#readText(options));
      case 'form':
        return readForm(this.bytes(options), this.charset);
      case 'multipart':
        return readMultipart(this.bytes(options), this.contentType);
      default:
        return payloadElement('binary', this.bytes(options).toString('base64'));
    }
  }

  #charsetOf(bytes: Buffer): string | undefined {
    return this.charset ?? byteOrderMark(bytes)?.charset;
  }

  #readText(options: ReadOptions): string {
    const bytes = this.bytes(options);
    return decodeText(bytes, this.#charsetOf(bytes));
  }

  #readJson(options: ReadOptions): JsonDocument {
    try {
      if (this.#json === undefined) {
        const bytes = this.bytes(options);
        const charset = this.#charsetOf(bytes);
        const utf8 = canonicalCharset(charset) === 'utf-8' ? bytes : Buffer.from(decodeText(bytes, charset));
        if (!isUtf8(utf8)) throw new Error('it is not UTF-8; its Content-Type must name its ;charset=');
        this.#json = JsonDocument.fromBytes(utf8, options.maxDepth);
      }
      this.#json.validate();
      return this.#json;
    } catch (error) {
      throw this.#unparsable(error);
    }
  }

  #envelop(element: XmlElement | undefined, version: SoapVersion): XmlDocument {
    if (!element || !soapVersionOf(element)) return newEnvelope(version, element);
    this.#isWrapped = false;
    return new XmlDocument(element);
  }

  #sniff(options: ReadOptions): void {
    if (this.kind !== undefined || this.isEmpty) return;
    const first = this.bytes(options).toString('latin1', 0, 64).trimStart()[0];
    this.#kind = first === '<' ? 'soap11' : first === '{' || first === '[' ? 'json' : 'binary';
  }

  /** Empties the payload, so that a fault handler can read it without faulting again. */
  #unparsable(error: unknown): Fault {
    this.#content = this.#json = undefined;
    if (error instanceof Fault) return error;
    const isPastLimit = (error instanceof JsonError && error.tooDeep) || errorText(error).includes('limits.');
    const options = { code: ErrorCode.unparsable, cause: error, ...(isPastLimit && { status: 400, public: true }) };
    return new Fault(`The payload could not be parsed: ${errorText(error)}`, options);
  }
}

export function payloadElement(name: 'text' | 'binary', text: string): XmlElement {
  return new XmlElement(name, PAYLOAD_NAMESPACE).append(new XmlText(text));
}
