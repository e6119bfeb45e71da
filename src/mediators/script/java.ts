import type { Message } from '../../message/message.ts';
import { decodeText, encodeText } from '../../platform/charset.ts';
import { formDecode, formEncode } from '../../platform/percent.ts';

/** The run of a script that is under way. */
export interface Run {
  readonly message: Message;
  /** Milliseconds that `Thread.sleep` has asked for. They pass after the script, so that no other message waits. */
  sleep: number;
}

type Bytes = ArrayLike<number>;

/** An array with the methods of Java's collections. */
export function javaList<T>(items: T[]): T[] {
  const methods = {
    get: (index: number) => items[index],
    item: (index: number) => items[index] ?? null,
    size: () => items.length,
    getLength: () => items.length,
    isEmpty: () => items.length === 0,
    contains: (item: T) => items.includes(item),
    toArray: () => [...items],
    iterator: () => javaIterator(items),
  };
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(items, name, { value });
  return items;
}

export function javaIterator<T>(items: readonly T[]): { hasNext(): boolean; next(): T | undefined } {
  let index = 0;
  return { hasNext: () => index < items.length, next: () => items[index++] };
}

export function bytesOf(text: string, charset?: unknown): Buffer {
  return encodeText(text, charset?.toString());
}

export function textOf(value: unknown, charset?: unknown): string {
  return value instanceof Uint8Array ? decodeText(Buffer.from(value), charset?.toString()) : String(value);
}

function parseNumber(pattern: RegExp): (text: unknown) => number {
  return (text) => {
    if (!pattern.test(String(text))) throw new Error(`NumberFormatException: For input string: "${text}"`);
    return Number(text);
  };
}

/** For a class that scripts call with or without `new`. */
export function constructible(make: (...parameters: never[]) => unknown): unknown {
  return new Proxy(Object, {
    apply: (_, __, parameters) => make(...(parameters as never[])),
    construct: (_, parameters) => Object(make(...(parameters as never[]))),
  });
}

/** The few Java classes that scripts commonly reach for, by their full names. */
export function javaClasses(current: () => Run, print: (text: unknown) => void): Record<string, unknown> {
  const parseWhole = parseNumber(/^[+-]?\d+$/);
  const parseDouble = parseNumber(/^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i);
  const base64 = (bytes: Bytes): string => Buffer.from(Uint8Array.from(bytes)).toString('base64');
  return {
    'java.io.ByteArrayInputStream': constructible((bytes: Bytes) => Buffer.from(Uint8Array.from(bytes))),
    'java.lang.Double': { parseDouble, valueOf: parseDouble },
    'java.lang.Integer': { parseInt: parseWhole, valueOf: parseWhole },
    'java.lang.Long': { parseLong: parseWhole, valueOf: parseWhole },
    'java.lang.String': constructible(textOf),
    'java.lang.System': {
      currentTimeMillis: () => current().message.clock.now(),
      getenv: (name: string) => current().message.host.environmentVariable(name) ?? null,
      getProperty: (name: string, fallback = null) => current().message.host.systemProperty(name) ?? fallback,
      out: { println: print },
    },
    'java.lang.Thread': {
      sleep(time: unknown): void {
        current().sleep += Math.max(parseDouble(time), 0);
      },
    },
    'java.net.URLDecoder': {
      decode: (text: unknown, charset?: string) => formDecode(String(text), charset),
    },
    'java.net.URLEncoder': {
      encode: (text: unknown, charset?: string) => formEncode(String(text), charset),
    },
    'java.nio.charset.StandardCharsets': { UTF_8: 'UTF-8', ISO_8859_1: 'ISO-8859-1', US_ASCII: 'US-ASCII' },
    'java.util.Base64': {
      getEncoder: () => ({ encodeToString: base64, encode: (bytes: Bytes) => Buffer.from(base64(bytes)) }),
      getDecoder: () => ({ decode: (text: unknown) => Buffer.from(textOf(text), 'base64') }),
    },
    'java.util.UUID': { randomUUID: () => current().message.clock.uuid() },
  };
}

/** The globals `java`, `Packages` and `Java`. */
export function javaGlobals(classes: Record<string, unknown>): Record<string, unknown> {
  const Packages: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(classes)) {
    const path = name.split('.');
    let holder = Packages;
    for (const step of path.slice(0, -1)) {
      holder[step] ??= {};
      holder = holder[step] as Record<string, unknown>;
    }
    holder[path.at(-1)!] = value;
  }
  const type = (name: string): unknown => {
    if (!Object.hasOwn(classes, name)) throw new Error(`The Java class ${name} is not available`);
    return classes[name];
  };
  return { Packages, java: Packages.java, Java: { type } };
}
