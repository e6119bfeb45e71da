import type { LogFields } from '../diagnostics/log.ts';
import type { JsonDocument } from '../json/document.ts';
import type { XmlDocument, XmlElement } from '../xml/tree.ts';
import {
  isRelated,
  isXmlKind,
  kindOf,
  MediaType,
  mediaTypeOf,
  type PayloadKind,
  packagedTypeOf,
  parameterOf,
} from './content-type.ts';
import { bodyOf, headerOf, type SoapVersion, soapVersionOf } from './envelope.ts';
import { HeaderMap } from './headers.ts';
import { type Clock, type MessageHost, systemClock } from './host.ts';
import { Payload, type ReadOptions } from './payload.ts';
import { faultElementOf } from './soap-fault.ts';
import { convertEnvelope } from './soap-version.ts';
import { cloneValues, isTrue, type PropertyValue } from './values.ts';

export type Values = Map<string, PropertyValue>;

/** A template's argument: a value, or (`{{…}}`) an expression that is evaluated wherever it is read. */
export type TemplateArgument = PropertyValue | ((message: Message) => PropertyValue | undefined);

/** What a transport received: a request, or the reply of a back end. */
export interface Incoming {
  readonly headers: HeaderMap;
  readonly payload: Payload;
  /** The axis2 scope, such as HTTP_METHOD or HTTP_SC. The message takes the map over. */
  readonly axis2?: Values | undefined;
}

/** One message: payload, headers, properties and addressing. Scopes by name are in scopes.ts, output in output.ts. */
export class Message {
  readonly host: MessageHost;
  clock: Clock = systemClock;
  readOptions: ReadOptions;

  payload: Payload;
  headers: HeaderMap;
  /** The default scope. */
  properties: Values = new Map();
  axis2: Values;
  templateArguments: ReadonlyMap<string, TemplateArgument> | undefined;

  to: string | undefined;
  from: string | undefined;
  replyTo: string | undefined;
  faultTo: string | undefined;
  relatesTo: string | undefined;
  /** The SOAP action. `setAction` also has it sent. */
  action: string | undefined;
  hasNewAction = false;
  /** The WS-Addressing header blocks that came with the request, by local name. */
  receivedAddressing: readonly string[] | undefined;
  /** The To that the caller gave. */
  callerAddress: string | undefined;

  /** Neither a SOAP request nor made into one. */
  isRest = true;
  /** `makefault` has run, so the status is 500 unless HTTP_SC says otherwise. */
  isMadeFault = false;
  /** Mediation has chosen the media type since the content arrived. */
  hasChosenType = false;
  /** Such as `proxy:Orders`. */
  artifact: string | undefined;

  #id: string | undefined;
  #isResponse = false;
  #messageType: string | undefined;
  #variables: Values | undefined;
  #operation: Values | undefined;
  #otherScopes: Map<string, Values> | undefined;

  constructor(host: MessageHost, incoming?: Incoming) {
    this.host = host;
    this.readOptions = host.readOptions;
    this.payload = incoming?.payload ?? new Payload();
    this.headers = incoming?.headers ?? new HeaderMap();
    this.axis2 = incoming?.axis2 ?? new Map();
    this.#describeContent();
  }

  get id(): string {
    this.#id ??= `urn:uuid:${this.clock.messageUuid?.() ?? this.clock.uuid()}`;
    return this.#id;
  }

  set id(id: string) {
    this.#id = id;
  }

  get logFields(): LogFields {
    return { artifact: this.artifact, messageId: this.id };
  }

  get variables(): Values {
    this.#variables ??= new Map();
    return this.#variables;
  }

  /** One store for a message and all of its copies. */
  get operation(): Values {
    this.#operation ??= new Map();
    return this.#operation;
  }

  /** A rarely used scope: `axis2-client`, `trace` or `analytics`. */
  otherScope(name: string): Values {
    this.#otherScopes ??= new Map();
    if (!this.#otherScopes.has(name)) this.#otherScopes.set(name, new Map());
    return this.#otherScopes.get(name)!;
  }

  /** The RESPONSE property overrides the direction for as long as it exists. */
  get isResponse(): boolean {
    const override = this.properties.get('RESPONSE');
    return override === undefined ? this.#isResponse : isTrue(override);
  }

  set isResponse(value: boolean) {
    this.#isResponse = value;
  }

  setAction(action: string | undefined): void {
    this.action = action;
    this.hasNewAction = true;
  }

  /** The media type that the payload will be written as; undefined when nothing has named one. */
  get messageType(): string | undefined {
    return this.#messageType;
  }

  get outputKind(): PayloadKind | undefined {
    return this.#messageType === undefined ? undefined : kindOf(this.#messageType);
  }

  /** Converts the payload on its way out, and labels it. */
  setMessageType(contentType: string): void {
    // On a SOAP message, multipart/related says only how the envelope is packed.
    const staysSoap = isRelated(contentType) && (this.outputKind === 'soap11' || this.outputKind === 'soap12');
    if (!staysSoap) this.#messageType = mediaTypeOf(contentType);
    this.hasChosenType = true;
    this.headers.set('Content-Type', contentType);
  }

  // Reading. A step that reads declares it (Scope.readsPayload), so that a streamed payload is collected first.

  get document(): XmlDocument {
    return this.payload.document(this.readOptions);
  }

  /** The live XML view: edits to it change the message. */
  get envelope(): XmlElement {
    return this.document.root;
  }

  get body(): XmlElement {
    return bodyOf(this.envelope);
  }

  get soapHeader(): XmlElement | undefined {
    return headerOf(this.envelope);
  }

  /** The first child of the Body. */
  get content(): XmlElement | undefined {
    return this.body.firstElement();
  }

  /** The payload as JSON, converted if it is not; undefined when it is empty. */
  get json(): JsonDocument | undefined {
    return this.payload.json(this.readOptions);
  }

  get soapVersion(): SoapVersion {
    return soapVersionOf(this.envelope) ?? 'soap11';
  }

  get soapFault(): XmlElement | undefined {
    return this.payload.isEdited || isXmlKind(this.payload.kind) ? faultElementOf(this.envelope) : undefined;
  }

  /** Faults now if the payload does not parse. */
  validate(): void {
    if (this.payload.isJson) this.payload.json(this.readOptions);
    else this.payload.document(this.readOptions);
  }

  // Replacing. None of these changes the media type: call setMessageType for that.

  /** Attachments stay with the message when its envelope is replaced. */
  setPayload(payload: Payload): void {
    if (payload !== this.payload && !payload.isPackage)
      payload.setAttachments(this.payload.attachments(this.readOptions));
    this.payload = payload;
    this.axis2.delete('NO_ENTITY_BODY');
  }

  setJson(json: JsonDocument): void {
    this.setPayload(Payload.ofJson(json));
  }

  setText(text: string): void {
    this.setPayload(Payload.ofText(text));
  }

  /** Takes over the element. An Envelope replaces the envelope; anything else the Body's content, keeping SOAP headers. */
  setXml(element: XmlElement | undefined): void {
    const { payload } = this;
    const keepsEnvelope = payload.isParsed || payload.kind === 'soap11' || payload.kind === 'soap12';
    if (!keepsEnvelope || (element && soapVersionOf(element))) {
      this.setPayload(Payload.ofXml(element, payload.options.soapVersion));
      return;
    }
    const { body } = this;
    body.replaceChildren();
    if (element) body.append(element);
    this.document.modified = true;
    this.setPayload(payload);
  }

  /** Makes this a SOAP message of the given version: plain content is wrapped, the other version converted. */
  convertToSoap(version: SoapVersion): void {
    if (this.soapVersion !== version) this.setPayload(Payload.ofXml(convertEnvelope(this.envelope, version).root));
    this.axis2.delete('NO_ENTITY_BODY');
    this.setMessageType(MediaType[version]);
    this.isRest = false;
  }

  /** Becomes a back end's reply: the content, headers and axis2 scope are the reply's, and the rest stays. */
  receive(reply: Incoming): void {
    const requestType = this.#messageType;
    this.payload = reply.payload;
    this.headers = reply.headers;
    this.axis2 = reply.axis2 ?? new Map();
    this.isMadeFault = this.hasChosenType = this.hasNewAction = false;
    this.receivedAddressing = undefined;
    this.#describeContent();
    this.#messageType ??= requestType;
  }

  /** Fills `copy` with this message's state. It gets its own id, and shares only the operation scope. */
  protected copyTo(copy: Message, payload: Payload): void {
    copy.payload = payload;
    copy.clock = this.clock.fork?.() ?? this.clock;
    copy.readOptions = this.readOptions;
    copy.properties = cloneValues(this.properties);
    copy.templateArguments = this.templateArguments;
    copy.to = this.to;
    copy.from = this.from;
    copy.replyTo = this.replyTo;
    copy.faultTo = this.faultTo;
    copy.relatesTo = this.relatesTo;
    copy.receivedAddressing = this.receivedAddressing;
    copy.callerAddress = this.callerAddress;
    copy.artifact = this.artifact;
    copy.#isResponse = this.#isResponse;
    copy.#operation = this.operation;
    copy.#variables = this.#variables && cloneValues(this.#variables);
    for (const [name, values] of this.#otherScopes ?? []) {
      for (const [key, value] of values) copy.otherScope(name).set(key, value);
    }
    copy.adoptLabels(this);
  }

  /** Copies all that describes another message's content: headers, axis2 scope, media type and action. */
  adoptLabels(other: Message): void {
    this.headers = other.headers.clone();
    this.axis2 = new Map(other.axis2);
    this.action = other.action;
    this.hasNewAction = other.hasNewAction;
    this.isRest = other.isRest;
    this.isMadeFault = other.isMadeFault;
    this.hasChosenType = other.hasChosenType;
    this.#messageType = other.#messageType;
  }

  #describeContent(): void {
    const { contentType, kind, isPackage } = this.payload;
    const method = this.axis2.get('HTTP_METHOD');
    const header = this.headers.get('SOAPAction');
    this.#messageType = isPackage ? packagedTypeOf(contentType) : contentType ? mediaTypeOf(contentType) : undefined;
    this.action = kind === 'soap12' ? actionIn(contentType) : header && unquote(header);
    // Over HTTP, text/xml is SOAP only with a SOAPAction.
    const isSoap =
      isPackage || kind === 'soap12' || (kind === 'soap11' && (header !== undefined || method === undefined));
    this.isRest = !isSoap || (method !== undefined && method !== 'POST');
    if (this.payload.isEmpty) this.axis2.set('NO_ENTITY_BODY', true);
  }
}

function actionIn(contentType: string | undefined): string | undefined {
  return parameterOf(contentType, 'action') ?? parameterOf(parameterOf(contentType, 'start-info'), 'action');
}

function unquote(text: string): string {
  return text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : text;
}
