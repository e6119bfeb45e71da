import type { Expression } from '../../expression/expression.ts';
import { JsonDocument } from '../../json/document.ts';
import type { JsonObject, JsonValue } from '../../json/value.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { isNodeList } from '../../message/values.ts';
import { type XmlChild, XmlElement } from '../../xml/tree.ts';
import { isJsonExpression, xmlItems } from './items.ts';

export interface ResultOptions {
  readonly expression: Expression;
  readonly enclosingProperty: string | undefined;
  readonly mergesObjects: boolean;
}

/** The parts that an aggregate has gathered, in the order of their arrival. The messages themselves are not kept. */
export class AggregateResult {
  count = 0;
  readonly #options: ResultOptions;
  readonly #values: JsonValue[] = [];
  readonly #nodes: XmlChild[] = [];

  constructor(options: ResultOptions) {
    this.#options = options;
  }

  add(message: Message): void {
    const { expression } = this.#options;
    if (isJsonExpression(expression)) {
      const value = expression.json!(message);
      if (value !== undefined) this.#values.push(value);
    } else {
      const nodes = xmlItems(expression, message);
      if (nodes.length === 0 && this.count > 0) throw new Fault(`${expression.source} selects nothing to aggregate`);
      for (const node of nodes) this.#nodes.push(node.clone());
    }
    this.count++;
  }

  /** Makes the parts the message's payload. */
  putInto(message: Message): void {
    const { expression, mergesObjects } = this.#options;
    const enclosing = this.#enclosingElement(message);
    if (isJsonExpression(expression)) {
      const value = mergesObjects ? merged(this.#values) : this.#values;
      message.setJson(JsonDocument.fromValue(enclosing ? new Map([[enclosing.localName, value]]) : value));
    } else {
      message.setXml(enclosing);
      (enclosing ?? message.body).insert(this.#nodes, undefined);
    }
  }

  #enclosingElement(message: Message): XmlElement | undefined {
    const name = this.#options.enclosingProperty;
    if (name === undefined) return undefined;
    const value = message.properties.get(name);
    const element = isNodeList(value) ? value[0] : value;
    if (element instanceof XmlElement) return element.clone();
    throw new Fault(`The enclosing property "${name}" does not hold an XML element`);
  }
}

/** One object with the members of all. The values of a key that several have become an array. */
function merged(values: readonly JsonValue[]): JsonObject {
  const gathered = new Map<string, JsonValue[]>();
  for (const value of values) {
    if (!(value instanceof Map)) throw new Fault('aggregateElementType="child" can merge only JSON objects');
    for (const [key, member] of value) {
      if (gathered.has(key)) gathered.get(key)!.push(member);
      else gathered.set(key, [member]);
    }
  }
  return new Map([...gathered].map(([key, members]) => [key, members.length === 1 ? members[0]! : members]));
}
