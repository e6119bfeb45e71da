import { Context } from '../../engine/extensions/context.ts';
import { contextOf } from '../../engine/extensions/environment.ts';
import { toElement } from '../../engine/extensions/values.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { JsonDocument } from '../../json/document.ts';
import { ensureHeader } from '../../message/envelope.ts';
import { Decimal, valueText } from '../../message/values.ts';
import { memoize } from '../../platform/memoize.ts';
import { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { XPathCompiler } from '../../xml/xpath/compiler.ts';
import { parseXPath } from '../../xml/xpath/parser.ts';
import { toBoolean, toText, type Value, Context as XPathContext } from '../../xml/xpath/values.ts';
import { javaList, textOf } from './java.ts';
import { unwrap, wrapNode, wrapXml } from './script-xml.ts';

export interface Dialect {
  /** Rhino's habits: XML that holds only text reads as that text, and every number is a DOUBLE. */
  readonly isRhino: boolean;
  /** The script's own `JSON.parse`, so that `instanceof Array` holds. */
  parseJson(text: string): unknown;
}

const syntaxOf = memoize(parseXPath);

/** `mc`: an extension's context, with Java's `null` and the methods that upstream adds for scripts. */
export class ScriptContext {
  readonly #message: FlowMessage;
  readonly #context: Context;
  readonly #dialect: Dialect;
  #jsonText: unknown = null;
  #jsonObject: unknown = null;

  constructor(message: FlowMessage, dialect: Dialect) {
    this.#message = message;
    this.#context = contextOf(message);
    this.#dialect = dialect;
  }

  static {
    const aliases = { getWSAAction: 'getSoapAction', setWSAAction: 'setSoapAction', getWSAMessageID: 'getMessageID' };
    const inherited = Object.getOwnPropertyNames(Context.prototype).map((name) => [name, name] as const);
    for (const [name, original] of [...inherited, ...Object.entries(aliases)]) {
      if (Object.hasOwn(ScriptContext.prototype, name)) continue;
      const method = Reflect.get(Context.prototype, original) as (...parameters: unknown[]) => unknown;
      Reflect.set(ScriptContext.prototype, name, function (this: ScriptContext, ...parameters: unknown[]) {
        return this.#forScript(method.apply(this.#context, parameters.map(fromScript)));
      });
    }
  }

  #forScript(value: unknown): unknown {
    if (value instanceof XmlElement) return wrapXml([value], this.#dialect.isRhino);
    if (Array.isArray(value) && value[0] instanceof XmlElement)
      return javaList(value.map((item) => this.#forScript(item)));
    return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : (value ?? null);
  }

  /** JSON gives its text as its string, as scripts written for Gson's values parse that. */
  #json(document: JsonDocument): unknown {
    const value = this.#dialect.parseJson(document.text);
    if (typeof value !== 'object' || value === null || Object.hasOwn(value, 'toString')) return value;
    return Object.defineProperty(value, 'toString', { value: () => JSON.stringify(value), writable: true });
  }

  getProperty(name: string, scope?: string): unknown {
    const held = scope === undefined ? this.#message.properties.get(name) : undefined;
    return held instanceof JsonDocument ? this.#json(held) : this.#forScript(this.#context.getProperty(name, scope));
  }

  setProperty(name: string, value: unknown, scope?: string): void {
    const isDouble = this.#dialect.isRhino && typeof value === 'number' && name !== 'HTTP_SC';
    this.#context.setProperty(name, isDouble ? new Decimal(value) : fromScript(value), scope);
  }

  getVariable(name: string): unknown {
    const held = this.#message.variables.get(name);
    return held instanceof JsonDocument ? this.#json(held) : this.#forScript(this.#context.getVariable(name));
  }

  getPropertyKeySet(): string[] {
    return keySet(this.#message.properties);
  }

  getVariableKeySet(): string[] {
    return keySet(this.#message.variables);
  }

  getPayloadJSON(): unknown {
    const { json } = this.#message;
    return json ? this.#dialect.parseJson(json.text) : null;
  }

  setPayloadJSON(json: unknown): void {
    this.#context.setPayloadJSON(fromScript(json));
    this.#jsonText = this.#jsonObject = null;
  }

  getJsonText(): unknown {
    return this.#jsonText ?? this.#message.json?.text ?? '{}';
  }

  setJsonText(_: unknown, text: unknown): boolean {
    this.#jsonText = text;
    return true;
  }

  jsonObject(): unknown {
    return this.#jsonObject ?? this.getPayloadJSON();
  }

  setJsonObject(_: unknown, value: unknown): boolean {
    this.#jsonObject = value;
    return true;
  }

  getEnvelopeXML(): unknown {
    const { envelope } = this.#message;
    return this.#dialect.isRhino ? wrapXml([envelope.clone()]) : writeXml(envelope);
  }

  getEntry(key: string): unknown {
    return this.#forScript(this.#context.getConfiguration().getEntry(key));
  }

  getLocalEntry(key: string): unknown {
    return this.#message.host.localEntry(key) ? this.getEntry(key) : null;
  }

  addHeader(mustUnderstand: boolean, xml: unknown): void {
    const { envelope, soapVersion } = this.#message;
    const block = toElement(fromScript(xml)).clone();
    const flag = soapVersion === 'soap11' ? '1' : 'true';
    if (mustUnderstand) block.setAttribute(`${envelope.prefix || 'soapenv'}:mustUnderstand`, flag, envelope.namespace);
    ensureHeader(envelope).append(block);
  }

  parseXml(text: unknown): object {
    return wrapXml([toElement(textOf(text))]);
  }

  getParsedOMElement(stream: unknown): object {
    return this.parseXml(stream);
  }

  /** Like Axiom's compiled XPath. */
  getXpathResult(source: string): object {
    const namespaces = new Map<string, string>();
    const syntax = syntaxOf(String(source));
    const evaluate = (xml: unknown): Value => {
      const element = toElement(fromScript(xml));
      const namespace = (prefix: string): string | undefined =>
        namespaces.get(prefix) ?? element.lookupNamespace(prefix);
      return new XPathCompiler({ namespace }).compile(syntax).evaluate(element, new XPathContext());
    };
    const selectNodes = (xml: unknown): unknown[] => {
      const value = evaluate(xml);
      return javaList(
        typeof value === 'object' ? value.filter((node) => node.kind !== 'namespace').map(wrapNode) : [value],
      );
    };
    return {
      addNamespace: (prefix: string, uri: string) => void namespaces.set(prefix, uri),
      selectNodes,
      selectSingleNode: (xml: unknown) => selectNodes(xml)[0] ?? null,
      stringValueOf: (xml: unknown) => toText(evaluate(xml)),
      booleanValueOf: (xml: unknown) => toBoolean(evaluate(xml)),
    };
  }

  setMessageID(id: unknown): void {
    this.#message.id = String(id);
  }

  getRelatesTo(): string | null {
    return this.#message.relatesTo ?? null;
  }

  isSOAP11(): boolean {
    return this.#message.soapVersion === 'soap11';
  }

  isDoingPOX(): boolean {
    return this.#message.isRest;
  }

  isDoingGET(): boolean {
    return valueText(this.#message.axis2.get('HTTP_METHOD') ?? '') === 'GET';
  }

  isFaultResponse(): boolean {
    return this.#message.soapFault !== undefined;
  }
}

function fromScript(value: unknown): unknown {
  if (value === null) return undefined;
  return Object.prototype.toString.call(value) === '[object String]' ? String(value) : unwrap(value);
}

/** `getPropertyKeySet().remove(name)` is how older scripts remove a property. */
function keySet(values: Map<string, unknown>): string[] {
  return Object.defineProperty(javaList([...values.keys()]), 'remove', {
    value: (name: string) => values.delete(name),
  });
}
