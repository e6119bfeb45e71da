import { JsonDocument } from '../json/document.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Values } from '../message/message.ts';
import { Decimal, type PropertyValue } from '../message/values.ts';
import { isPlainObject } from '../platform/plain-object.ts';
import { restoreXml, snapshotXml } from '../xml/snapshot.ts';
import { XmlElement, XmlText } from '../xml/tree.ts';

/** A property in JSON: itself where JSON has its type, and otherwise a tag and its content. */
type StoredValue = string | boolean | number | null | readonly [tag: string, content: unknown];
export type StoredValues = readonly (readonly [name: string, value: StoredValue])[];

/** Users' objects can refer to themselves. */
const MAX_DEPTH = 64;
/** What is read back here was within the limits when it was written. */
const ANY_DEPTH = Number.MAX_SAFE_INTEGER;

/** Leaves out what only means something in this process: functions, and instances of other classes. */
export function storeValues(
  values: Iterable<readonly [unknown, unknown]>,
  within: readonly unknown[] = [],
): StoredValues {
  return [...values].flatMap(([name, value]) => {
    const stored = storeValue(value, within);
    return stored === undefined ? [] : [[String(name), stored] as const];
  });
}

function storeValue(value: unknown, within: readonly unknown[]): StoredValue | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value === 'bigint') return ['long', String(value)];
  if (value instanceof Decimal) return [value.isFloat ? 'float' : 'double', String(value)];
  if (value instanceof JsonDocument) return ['json', value.text];
  if (value instanceof XmlElement || value instanceof XmlText) return ['xml', snapshotXml(value)];
  if (value instanceof HeaderMap) return ['headers', value.raw];
  if (value instanceof Date) return ['date', String(value.getTime())];
  if (Buffer.isBuffer(value)) return ['bytes', value.toString('base64')];
  if (typeof value !== 'object' || within.length >= MAX_DEPTH || within.includes(value)) return undefined;
  const path = [...within, value];
  if (Array.isArray(value)) return ['list', value.map((item) => storeValue(item, path) ?? null)];
  if (value instanceof Map) return ['map', storeValues(value, path)];
  return isPlainObject(value) ? ['object', storeValues(Object.entries(value), path)] : undefined;
}

export function restoreValues(stored: StoredValues): Values {
  return new Map(stored.map(([name, value]) => [name, restoreValue(value) as PropertyValue]));
}

function restoreValue(stored: StoredValue): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  const [tag, content] = stored;
  const restore = RESTORERS.get(tag);
  if (!restore) throw new Error(`it has a property of the unknown type "${tag}"`);
  return restore(content as never);
}

const RESTORERS = new Map<string, (content: never) => unknown>([
  ['number', Number],
  ['long', BigInt],
  ['float', (text: string) => new Decimal(Math.fround(Number(text)), true)],
  ['double', (text: string) => new Decimal(Number(text))],
  ['json', (text: string) => JsonDocument.fromBytes(Buffer.from(text), ANY_DEPTH)],
  ['xml', restoreXml],
  ['headers', (raw: string[]) => new HeaderMap([...raw])],
  ['date', (text: string) => new Date(Number(text))],
  ['bytes', (text: string) => Buffer.from(text, 'base64')],
  ['list', (items: StoredValue[]) => items.map(restoreValue)],
  ['map', restoreValues],
  ['object', (entries: StoredValues) => Object.fromEntries(restoreValues(entries))],
]);
