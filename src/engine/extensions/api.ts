// The types that extensions are written against. Every later release must keep them, so they import nothing.

export type Awaitable<T> = T | Promise<T>;

/** `false` stops the flow; anything else lets it go on. Throwing or rejecting is a fault of this message. */
// biome-ignore lint/suspicious/noConfusingVoidType: a method that returns nothing must fit
export type Verdict = Awaitable<boolean | void>;

export type PropertyScope = 'default' | 'axis2' | 'transport' | 'operation' | 'registry' | 'system';

/** An XML element. One that was taken from a message is live: editing it edits the message. */
export interface XmlElement {
  readonly localName: string;
  /** Empty for none. */
  readonly namespace: string;
  /** Its own text, without that of child elements. */
  readonly text: string;
  setText(text: string): this;
  attribute(localName: string, namespace?: string): string | undefined;
  setAttribute(qualifiedName: string, value: string, namespace?: string): this;
  removeAttribute(localName: string, namespace?: string): void;
  elements(): XmlElement[];
  /** The first child of that name; in any namespace, unless one is given. */
  element(localName: string, namespace?: string): XmlElement | undefined;
  /** Moves the element to the end of this one's children. */
  appendChild(child: Pick<XmlElement, 'remove'>): void;
  /** Takes it out of its parent. */
  remove(): void;
  clone(): XmlElement;
}

export type Log = Record<'trace' | 'debug' | 'info' | 'warn' | 'error', (text: string) => void>;

/** One message. The same object is handed to every extension that the message passes. */
export interface MessageContext {
  /** Text, a number, a bigint, a boolean, XML, a copy of JSON, or whatever else an extension stored. */
  getProperty(name: string, scope?: PropertyScope): unknown;
  /** Plain objects and arrays are stored as JSON; `undefined` and `null` remove the property. */
  setProperty(name: string, value: unknown, scope?: PropertyScope): void;
  removeProperty(name: string, scope?: PropertyScope): void;
  /** The names in the default scope. */
  getPropertyKeySet(): string[];
  getVariable(name: string): unknown;
  setVariable(name: string, value: unknown): void;

  /** The SOAP envelope. Any other payload is shown inside one. */
  getEnvelope(): XmlElement;
  setEnvelope(envelope: XmlElement | string): void;
  /** The first child of the Body. */
  getPayloadXML(): XmlElement | undefined;
  setPayloadXML(content: XmlElement | string): void;
  /** A copy of the payload, converted if it is XML. */
  getPayloadJSON(): unknown;
  /** A value, or JSON text. */
  setPayloadJSON(json: unknown): void;
  /** The payload as JSON, XML or plain text, whichever it is. */
  getPayloadText(): string;
  setPayloadText(text: string): void;

  getTo(): string | undefined;
  setTo(address: string | undefined): void;
  getFrom(): string | undefined;
  setFrom(address: string | undefined): void;
  getReplyTo(): string | undefined;
  setReplyTo(address: string | undefined): void;
  getFaultTo(): string | undefined;
  setFaultTo(address: string | undefined): void;
  getSoapAction(): string | undefined;
  setSoapAction(action: string | undefined): void;
  getMessageID(): string;
  /** Time and chance that a capture keeps, so that `myelin verify` gives the same again. */
  getClock(): { now(): number; uuid(): string; random(): number };
  isResponse(): boolean;
  setResponse(isResponse: boolean): void;

  /** Has the message sent to the client once the extension returns, and ends its flow. */
  respond(): false;
  /** Its lines carry the artifact and the message id. */
  getServiceLog(): Log;
  getConfiguration(): Configuration;
  /** Changes what `getConfiguration` gives for this message. Built-in mediators are not affected. */
  setConfiguration(configuration: Configuration): void;
  getEnvironment(): Environment;
  /** Changes what `getEnvironment` gives for this message. */
  setEnvironment(environment: Environment): void;
}

/** What is deployed. It does not change: a deployment makes a new one. */
export interface Configuration {
  /** A local entry or registry resource: a copy of its XML, or its text. */
  getEntry(key: string): XmlElement | string | undefined;
  getSequence(key: string): Mediator | undefined;
  /** A value of `[synapse_properties]`, or else a system property. */
  getProperty(name: string): string | undefined;
}

/** The server. */
export interface Environment {
  /** The home folder. */
  readonly home: string;
  readonly log: Log;
  getConfiguration(): Configuration;
  /** Runs a new, empty message through a sequence, after `prepare` has filled it. Rejects when its flow fails. */
  injectMessage(sequence: string, prepare?: (context: MessageContext) => Awaitable<void>): Promise<void>;
}

export interface Lifecycle {
  /** Runs after the properties are set and before the first message. Failing keeps the artifact from deploying. */
  init?(environment: Environment): Awaitable<void>;
  /** Runs once the artifact is replaced or removed, or the server stops, and its last message is through. */
  destroy?(): Awaitable<void>;
}

export interface Extension extends Lifecycle {
  /** Answer `false` if the payload is never read, so that it can stream through. */
  isContentAware?(): boolean;
}

/** One instance serves all messages, so keep a message's state in its context. */
export interface Mediator extends Extension {
  mediate(context: MessageContext): Verdict;
  /** Its name in logs; by default that of its class. */
  getType?(): string;
}

export interface ListMediator extends Mediator {
  /** Says whether the list changed. */
  addChild(child: Mediator): boolean;
  addAll(children: Iterable<Mediator>): boolean;
  getChild(position: number): Mediator | undefined;
  /** Removes the first occurrence, and says whether there was one. */
  removeChild(child: Mediator): boolean;
  removeChild(position: number): Mediator | undefined;
  getList(): readonly Mediator[];
}

/** Its children run only when `test` holds. */
export interface FilterMediator extends ListMediator {
  test(context: MessageContext): Awaitable<boolean>;
}

/** Named by `<handler class>` in an API. */
export interface Handler extends Extension {
  handleRequest?(context: MessageContext): Verdict;
  handleResponse?(context: MessageContext): Verdict;
}

/** Named by `[[synapse_handlers]]`; it sees every message. */
export interface SynapseHandler extends Extension {
  /** A request has come from a client. */
  handleRequestInFlow?(context: MessageContext): Verdict;
  /** A request is about to go to a back end. */
  handleRequestOutFlow?(context: MessageContext): Verdict;
  /** A reply has come from a back end. */
  handleResponseInFlow?(context: MessageContext): Verdict;
  /** A response is about to go to the client. */
  handleResponseOutFlow?(context: MessageContext): Verdict;
}

/** Named by `<task class>`. */
export interface Task extends Lifecycle {
  execute(environment: Environment): Awaitable<void>;
}

export interface QName {
  /** Synapse's namespace when absent. */
  readonly namespace?: string;
  readonly localName: string;
}

/** A compiled XPath, `json-eval(…)` or `${…}`. */
export interface Expression {
  readonly source: string;
  text(context: MessageContext): string | undefined;
  test(context: MessageContext): boolean;
}

/** Reads the parts of an element that are in Synapse's own language. */
export interface ElementLoader {
  /** The children of `parent`, as mediators. */
  mediators(parent: XmlElement): Mediator[];
  /** Undefined when the element has no such attribute. */
  expression(element: XmlElement, attribute: string): Expression | undefined;
}

/** Adds an element with a syntax of its own. */
export interface MediatorFactory {
  getTagQName(): QName;
  /** Runs at load for each such element. What it throws is reported at the element's place. */
  createMediator(element: XmlElement, loader: ElementLoader): Mediator;
}

/** The reverse of `ElementLoader`. */
export interface ElementWriter {
  mediators(parent: XmlElement, children: readonly Mediator[]): void;
  expression(element: XmlElement, attribute: string, expression: Expression): void;
}

/** Writes a factory's mediator for `myelin show`. Without one, the element is shown as it was written. */
export interface MediatorSerializer {
  /** The name that the mediator's class declares, or else its own name. */
  getMediatorClassName(): string;
  /** Appends the mediator's element to `parent`, and returns it. */
  serializeMediator(parent: XmlElement, mediator: Mediator, writer: ElementWriter): XmlElement;
}

/** The axis2 scope of a message as it left. It is frozen. */
export interface ReplayMetadata {
  /** The record's place among those of its request, from 1. */
  readonly CHUNK_ORDER: number;
  readonly HTTP_METHOD: string;
  readonly TRANSPORT_HEADERS: Readonly<Record<string, string>>;
  readonly ContentType?: string;
  /** On a retry or a further call, whose records have an id of their own: the id of the message. */
  readonly ORIGINAL_MESSAGE_ID?: string;
  readonly [name: string]: unknown;
}

/** One write to a back end's socket, before TLS. Nothing in it is masked. */
export interface ReplayRecord {
  /** Shared by the records of one request, and by no others. */
  readonly messageId: string;
  readonly metadata: ReplayMetadata;
  /** A new copy each time that it is read. */
  readonly data: Buffer;
}

/**
 * Takes captured requests. It is made once in each process, with no arguments. Calls of `write` overlap, so records may
 * finish out of order: join them by `messageId` and `CHUNK_ORDER`. It shares the thread that serves traffic, so it must
 * not block.
 */
export interface ReplayDataWriter {
  /** When it throws or rejects, that is logged and the record is lost. */
  write(record: ReplayRecord): Awaitable<void>;
  /** Called once, at shutdown, after the last `write` has finished. */
  close(): Awaitable<void>;
}

export interface IncomingFixMessage {
  /** Tag 35. */
  readonly type: string;
  /** A field of the header or body, outside any group. */
  get(tag: number): string | undefined;
}

export interface OutgoingFixMessage extends IncomingFixMessage {
  set(tag: number, value: string | number): void;
}

/** Named by `transport.fix.AcceptorSessionEventHandler` or its Initiator twin. `session` is like `FIX.4.4:HUB->DESK`. */
export interface FixSessionHandler {
  onCreate?(session: string): void;
  onLogon?(session: string): void;
  onLogout?(session: string): void;
  toAdmin?(message: OutgoingFixMessage, session: string): void;
  /** To refuse a Logon, throw. It must not be async. */
  fromAdmin?(message: IncomingFixMessage, session: string): void;
  toApp?(message: OutgoingFixMessage, session: string): void;
  fromApp?(message: IncomingFixMessage, session: string): void;
}
