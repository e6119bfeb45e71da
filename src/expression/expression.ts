import type { JsonValue } from '../json/value.ts';
import type { Message } from '../message/message.ts';
import type { PropertyValue } from '../message/values.ts';
import type { XmlElement, XmlNode } from '../xml/tree.ts';

type ExpressionLanguage = 'xpath' | 'json-eval' | 'synapse';

/** A compiled expression. Compiling throws an Error whose text names the mistake; evaluating may throw a Fault. */
export interface Expression {
  readonly language: ExpressionLanguage;
  /** As written. */
  readonly source: string;
  /** It may touch the payload, which must then be in memory. */
  readonly readsPayload: boolean;
  /** Why it will fault whenever it is evaluated, for a mistake that Synapse deploys, such as an unknown function. */
  readonly flaw?: string | undefined;
  /** The flaw is a function that we lack, rather than a slip. */
  readonly isUnsupported?: boolean;
  /** Synapse's string value; undefined for its null, which is what an unset property gives. */
  text(message: Message): string | undefined;
  /** XPath only: as `text`, but where that is the XML of one element, the element. */
  textOrElement?(message: Message): string | XmlElement | undefined;
  test(message: Message): boolean;
  /** The result in its own type: live nodes for an XPath node-set, a JsonDocument for JSON. */
  value(message: Message): PropertyValue | undefined;
  /** XPath only: the live nodes selected, or none when the result is not a node-set. */
  nodes?(message: Message): XmlNode[];
  /** JSONPath and `${…}` only: the result as JSON; undefined when the path is missing. */
  json?(message: Message): JsonValue | undefined;
}

/** Text that may be worked out for each message. */
export type DynamicText = (message: Message) => string | undefined;
