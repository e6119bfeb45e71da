import { JsonDocument } from '../json/document.ts';
import { parseJson } from '../json/reader.ts';
import { parseXml } from '../xml/reader.ts';
import { Decimal, type PropertyValue } from './values.ts';

export const VALUE_TYPES = ['STRING', 'INTEGER', 'LONG', 'SHORT', 'DOUBLE', 'FLOAT', 'BOOLEAN', 'OM', 'JSON'] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

const WHOLE = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[dDfF]?|NaN|Infinity)$/;

/** Converts text as the property mediator does. Throws when it does not fit the type. */
export function toType(text: string, type: ValueType): PropertyValue {
  switch (type) {
    case 'STRING':
      return text;
    case 'BOOLEAN':
      return /^(true|yes|1)$/i.test(text.trim());
    case 'INTEGER':
    case 'SHORT':
      // XPath spells every number with a fraction, so these two drop it; LONG, as upstream, does not.
      return Number(whole(WHOLE.test(text) ? text : String(Math.trunc(decimal(text, type))), type));
    case 'LONG':
      return whole(text.trim(), type);
    case 'DOUBLE':
      return new Decimal(decimal(text, type));
    case 'FLOAT':
      return new Decimal(Math.fround(decimal(text, type)), true);
    case 'OM':
      return parseXml(text).root;
    case 'JSON':
      return lenientJson(text);
  }
}

function whole(text: string, type: 'SHORT' | 'INTEGER' | 'LONG'): bigint {
  const value = WHOLE.test(text) ? BigInt(text) : undefined;
  const bits = { SHORT: 16, INTEGER: 32, LONG: 64 }[type];
  if (value === undefined || BigInt.asIntN(bits, value) !== value) throw notOfType(text, type);
  return value;
}

function decimal(text: string, type: ValueType): number {
  if (!DECIMAL.test(text.trim())) throw notOfType(text, type);
  return Number.parseFloat(text);
}

function lenientJson(text: string): JsonDocument {
  try {
    return JsonDocument.fromValue(parseJson(text, { lenient: true }));
  } catch {
    return JsonDocument.fromValue(text);
  }
}

function notOfType(text: string, type: ValueType): Error {
  return new Error(`${JSON.stringify(text.slice(0, 80))} is not a value of type ${type}`);
}
