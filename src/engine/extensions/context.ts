import { JsonDocument } from '../../json/document.ts';
import { fromPlain } from '../../json/value.ts';
import { PAYLOAD_NAMESPACE, soapVersionOf } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { getProperty, READABLE_SCOPES, setProperty, WRITABLE_SCOPES } from '../../message/scopes.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import type { FlowMessage } from '../flow-message.ts';
import type { Configuration, Environment, Log, MessageContext } from './api.ts';
import { fromUserValue, toElement, toUserValue } from './values.ts';

/** Where a context finds the server. */
export interface Surroundings {
  configuration(): Configuration;
  readonly environment: Environment;
}

function scopeIn<S extends string>(scopes: readonly S[], name: string | undefined | null): S {
  const scope = scopes.find((candidate) => candidate === (name ?? 'default'));
  if (!scope) throw new Fault(`"${name}" is not one of the scopes ${scopes.join(', ')}`);
  return scope;
}

/** The message as extensions and scripts see it. */
export class Context implements MessageContext {
  readonly #message: FlowMessage;
  readonly #surroundings: Surroundings;
  #configuration: Configuration | undefined;
  #environment: Environment | undefined;
  #wantsResponse = false;

  constructor(message: FlowMessage, surroundings: Surroundings) {
    this.#message = message;
    this.#surroundings = surroundings;
  }

  static messageOf(context: MessageContext): FlowMessage {
    if (!(context instanceof Context)) throw new TypeError('Expected the MessageContext that the server handed over');
    return context.#message;
  }

  /** Whether `respond` has been called since this was last asked. */
  static takeWishToRespond(context: Context): boolean {
    const wantsResponse = context.#wantsResponse;
    context.#wantsResponse = false;
    return wantsResponse;
  }

  /** The message, for a look at its payload. */
  get #readable(): FlowMessage {
    if (this.#message.payload.isPending) throw new Fault('An extension that is not content-aware read the payload');
    return this.#message;
  }

  getProperty(name: string, scope?: string): unknown {
    return toUserValue(getProperty(this.#message, scopeIn(READABLE_SCOPES, scope), name));
  }

  setProperty(name: string, value: unknown, scope?: string): void {
    const isHeaders = scope === 'axis2' && name === 'TRANSPORT_HEADERS' && value;
    const stored = isHeaders ? new HeaderMap(Object.entries(value).flat().map(String)) : fromUserValue(value);
    setProperty(this.#message, scopeIn(WRITABLE_SCOPES, scope), name, stored);
  }

  removeProperty(name: string, scope?: string): void {
    this.setProperty(name, undefined, scope);
  }

  getPropertyKeySet(): string[] {
    return [...this.#message.properties.keys()];
  }

  getVariable(name: string): unknown {
    return toUserValue(this.#message.variables.get(name));
  }

  setVariable(name: string, value: unknown): void {
    const stored = fromUserValue(value);
    if (stored === undefined) this.#message.variables.delete(name);
    else this.#message.variables.set(name, stored);
  }

  getEnvelope(): XmlElement {
    return this.#readable.envelope;
  }

  setEnvelope(envelope: unknown): void {
    const element = toElement(envelope);
    if (!soapVersionOf(element)) throw new Fault(`<${element.name}> is not a SOAP envelope`);
    this.#message.setXml(element.clone());
  }

  getPayloadXML(): XmlElement | undefined {
    return this.#readable.content;
  }

  /** A copy, as an extension may hand the same element to every message. */
  setPayloadXML(content: unknown): void {
    this.#readable.setXml(toElement(content).clone());
  }

  getPayloadJSON(): unknown {
    const { json } = this.#readable;
    return json && JSON.parse(json.text);
  }

  setPayloadJSON(json: unknown): void {
    const document =
      typeof json === 'string'
        ? JsonDocument.fromText(json, this.#message.readOptions.maxDepth)
        : JsonDocument.fromValue(fromPlain(json));
    document.validate();
    this.#message.setJson(document);
  }

  getPayloadText(): string {
    const message = this.#readable;
    if (message.payload.isJson) return message.json!.text;
    const { content } = message;
    if (!content) return '';
    return content.namespace === PAYLOAD_NAMESPACE ? content.text : writeXml(content);
  }

  setPayloadText(text: string): void {
    this.#message.setText(String(text));
  }

  getTo(): string | undefined {
    return this.#message.to;
  }

  setTo(address: string | undefined): void {
    this.#message.to = address?.toString();
  }

  getFrom(): string | undefined {
    return this.#message.from;
  }

  setFrom(address: string | undefined): void {
    this.#message.from = address?.toString();
  }

  getReplyTo(): string | undefined {
    return this.#message.replyTo;
  }

  setReplyTo(address: string | undefined): void {
    this.#message.replyTo = address?.toString();
  }

  getFaultTo(): string | undefined {
    return this.#message.faultTo;
  }

  setFaultTo(address: string | undefined): void {
    this.#message.faultTo = address?.toString();
  }

  getSoapAction(): string | undefined {
    return this.#message.action;
  }

  setSoapAction(action: string | undefined): void {
    this.#message.setAction(action?.toString());
  }

  getClock(): ReturnType<MessageContext['getClock']> {
    return this.#message.clock;
  }

  getMessageID(): string {
    return this.#message.id;
  }

  isResponse(): boolean {
    return this.#message.isResponse;
  }

  setResponse(isResponse: boolean): void {
    this.#message.isResponse = Boolean(isResponse);
  }

  respond(): false {
    this.#wantsResponse = true;
    return false;
  }

  getServiceLog(): Log {
    const message = this.#message;
    const at = (level: keyof Log) => (text: string) => message.host.log[level](String(text), message.logFields);
    return { trace: at('trace'), debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  }

  getConfiguration(): Configuration {
    return this.#configuration ?? this.#surroundings.configuration();
  }

  setConfiguration(configuration: Configuration): void {
    this.#configuration = configuration;
  }

  getEnvironment(): Environment {
    return this.#environment ?? this.#surroundings.environment;
  }

  setEnvironment(environment: Environment): void {
    this.#environment = environment;
  }
}
