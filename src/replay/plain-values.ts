import { HeaderMap } from '../message/headers.ts';
import type { Observable } from '../message/host.ts';
import { type PropertyValue, valueText } from '../message/values.ts';
import type { Plain, PlainRecord } from './capture.ts';

// What JSON lacks is an object with the key `$`. Bytes are one character each.

export function toPlain(value: Observable): Plain {
  if (value === undefined) return { $: 'undefined' };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $: 'number', value: String(value) };
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return { $: 'bytes', value: value.toString('latin1') };
  if (Array.isArray(value)) return value.map(toPlain);
  const object = mapValues(value as Record<string, Observable>, toPlain);
  return '$' in object ? { $: 'object', value: object } : object;
}

export function fromPlain(plain: Plain): Observable {
  if (typeof plain !== 'object' || plain === null) return plain;
  if (Array.isArray(plain)) return plain.map(fromPlain);
  const { $: tag, value } = plain as PlainRecord;
  if (tag === 'undefined') return undefined;
  if (tag === 'number') return Number(value);
  if (tag === 'bytes') return Buffer.from(String(value), 'latin1');
  return mapValues((tag === 'object' ? value : plain) as PlainRecord, fromPlain);
}

export function mapValues<T, R>(object: Readonly<Record<string, T>>, map: (value: T) => R): Record<string, R> {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));
}

/** Copies only what changes. Bytes are left alone: they are bodies, which are masked by their structure. */
export function mapStrings(plain: Plain, map: (text: string) => string): Plain {
  if (typeof plain !== 'object' || plain === null) return typeof plain === 'string' ? map(plain) : plain;
  const members = plain as PlainRecord;
  if (members.$ === 'bytes') return plain;
  let copy: object | undefined;
  for (const name of Object.keys(members)) {
    const mapped = mapStrings(members[name]!, map);
    if (mapped === members[name]) continue;
    copy ??= Array.isArray(plain) ? [...plain] : { ...plain };
    Reflect.set(copy, name, mapped);
  }
  return (copy ?? plain) as Plain;
}

/** A copy of a scope that later mediation cannot change: what is not a scalar becomes its text. */
export function snapshotScope(scope: ReadonlyMap<string, PropertyValue>): Record<string, Plain> {
  const copy: Record<string, Plain> = {};
  for (const [name, value] of scope) {
    if (value instanceof HeaderMap) copy[name] = Object.freeze(Object.fromEntries(value));
    else if (value !== null)
      copy[name] = typeof value === 'object' || typeof value === 'bigint' ? textOf(value) : value;
  }
  return copy;
}

/** Scripts and extensions may store objects that have no text. */
export function textOf(value: PropertyValue): string {
  if (typeof value === 'string') return value;
  try {
    return valueText(value);
  } catch {
    return '[object]';
  }
}
