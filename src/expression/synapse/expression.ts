import { errorText } from '../../diagnostics/error-text.ts';
import { type JsonSelection, selectionText, selectionValue } from '../../json/path/json-path.ts';
import type { JsonValue } from '../../json/value.ts';
import { propertyOfJson } from '../../message/conversion/property-json.ts';
import { xmlToJson } from '../../message/conversion/xml-to-json.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import type { PropertyValue } from '../../message/values.ts';
import { XmlElement, type XmlNode } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import type { Expression } from '../expression.ts';
import { ExpressionParser } from './parser.ts';
import type { Term } from './values.ts';

/** A `${…}` expression. A missing key or a wrong type is logged and gives no result; it is not a fault. */
export class SynapseExpression implements Expression {
  readonly language = 'synapse';
  readonly source: string;
  readonly readsPayload: boolean;
  /** The whole expression is a path into JSON, so a string that it gives is data and never markup. */
  readonly isJsonPath: boolean;
  /** The whole expression is a call of xpath(), so `nodes` gives what that selects. */
  readonly isXPath: boolean;
  readonly #term: Term;

  /** `text` is what stands between the braces. */
  constructor(text: string, compileXPath: (source: string) => Expression) {
    const parser = new ExpressionParser(text, compileXPath);
    this.#term = parser.parse();
    this.source = `\${${text}}`;
    this.readsPayload = parser.readsPayload;
    this.isJsonPath = this.#term.select !== undefined;
    this.isXPath = this.#term.xpath !== undefined;
  }

  /** The result, perhaps still as bytes of the payload; undefined when it could not be worked out. */
  select(message: Message): JsonSelection | XmlElement | undefined {
    return this.#guarded(message, this.#term.select ?? this.#term);
  }

  text(message: Message): string {
    const result = this.select(message) ?? '';
    if (result instanceof XmlElement) return writeXml(result);
    const text = selectionText(result);
    return text === 'null' && selectionValue(result) === null ? '' : text;
  }

  test(message: Message): boolean {
    return this.text(message).toLowerCase() === 'true';
  }

  value(message: Message): PropertyValue | undefined {
    if (this.isXPath) return this.#withXPath(message, (expression, subject) => expression.value(subject));
    const result = this.#guarded(message, this.#term) ?? undefined;
    return result === undefined || result instanceof XmlElement ? result : propertyOfJson(result);
  }

  nodes(message: Message): XmlNode[] {
    if (this.isXPath) return this.#withXPath(message, (expression, subject) => expression.nodes?.(subject)) ?? [];
    const result = this.select(message);
    return result instanceof XmlElement ? [result] : [];
  }

  json(message: Message): JsonValue | undefined {
    const result = this.#guarded(message, this.#term);
    return result instanceof XmlElement ? xmlToJson(result, message.readOptions.jsonXml) : result;
  }

  #withXPath<T>(message: Message, use: (expression: Expression, subject: Message) => T): T | undefined {
    return this.#guarded(message, () => use(...this.#term.xpath!(message)));
  }

  #guarded<T>(message: Message, evaluate: (message: Message) => T): T | undefined {
    try {
      return evaluate(message);
    } catch (error) {
      if (error instanceof Fault) throw error;
      message.host.log.warn(`${this.source} has no value: ${errorText(error)}`, message.logFields);
      return undefined;
    }
  }
}
