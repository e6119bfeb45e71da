import { errorText } from '../diagnostics/error-text.ts';
import { javaDouble } from '../java/numbers.ts';
import { Fault } from '../message/fault.ts';
import type { Message } from '../message/message.ts';
import { Decimal, isNodeList, type PropertyValue, valueText } from '../message/values.ts';
import { XmlElement } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import { Context, type NodeSet, stringValueOf, type Value, type XPathNode } from '../xml/xpath/values.ts';

export class MessageContext extends Context {
  readonly message: Message;

  constructor(message: Message) {
    super();
    this.message = message;
  }
}

export function messageOf(context: Context): Message {
  return (context as MessageContext).message;
}

/** Synapse's null. Inside an expression it acts as an empty node-set. */
export const UNSET: NodeSet = [];

export function xpathValue(value: PropertyValue | undefined): Value {
  if (value === undefined) return UNSET;
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== 'object') return value;
  if (value instanceof XmlElement) return [value];
  if (value instanceof Decimal) return Number(value.toString());
  return isNodeList(value) ? value : valueText(value);
}

/** As Java's String.trim, after no-break spaces have become spaces. */
export function trimmed(raw: string): string {
  const text = raw.includes('\u00a0') ? raw.replaceAll('\u00a0', ' ') : raw;
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

export function written(result: string | XmlElement | undefined): string | undefined {
  return typeof result === 'object' ? writeXml(result) : result;
}

/**
 * Synapse's string value of a result, which is not XPath's; or the one element whose XML that is.
 * With `asXml`, a lone element stands for its XML even if it has text.
 */
export function resultTextOrElement(value: Value, asXml: boolean): string | XmlElement | undefined {
  if (typeof value !== 'object') return typeof value === 'number' ? javaDouble(value) : String(value);
  if (value === UNSET) return undefined;
  const only = value.length === 1 ? value[0] : undefined;
  if (only?.kind !== 'element') return value.map(nodeText).join('');
  return (!asXml && trimmed(only.text)) || only;
}

function nodeText(node: XPathNode): string {
  if (node.kind === 'element' || node.kind === 'document') return writeXml(node.kind === 'element' ? node : node.root);
  return node.kind === 'text' || node.kind === 'attribute' ? stringValueOf(node) : '';
}

/** The arguments of a function that takes a key or a password are left out, since faults are logged. */
export function faultIn(source: string, error: unknown): Fault {
  if (error instanceof Fault) return error;
  const shown = source.replace(/((?:hmac-generate|encrypt|decrypt)\s*\().*/s, '$1…');
  return new Fault(`The XPath ${shown} failed: ${errorText(error)}`, { cause: error });
}
