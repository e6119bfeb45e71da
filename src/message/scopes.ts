import { HeaderMap } from './headers.ts';
import { observe } from './host.ts';
import type { Message, Values } from './message.ts';
import { isTrue, type PropertyValue, valueText } from './values.ts';

export const WRITABLE_SCOPES = [
  'default',
  'axis2',
  'transport',
  'operation',
  'axis2-client',
  'registry',
  'system',
  'trace',
  'analytics',
] as const;
export const READABLE_SCOPES = [...WRITABLE_SCOPES, 'env', 'file', 'func'] as const;

export type WritableScope = (typeof WRITABLE_SCOPES)[number];
export type ReadableScope = (typeof READABLE_SCOPES)[number];

export function getProperty(message: Message, scope: ReadableScope, name: string): PropertyValue | undefined {
  switch (scope) {
    case 'axis2':
      return getAxis2(message, name);
    case 'transport':
      return message.headers.get(name);
    case 'registry':
      return observe(message.clock, `registry:${name}`, () => getRegistry(message, name));
    case 'system':
      return observe(message.clock, `system:${name}`, () => message.host.systemProperty(name));
    case 'env':
      return message.host.environmentVariable(name);
    case 'file':
      return message.host.fileProperty(name);
    case 'func': {
      const argument = message.templateArguments?.get(name);
      return typeof argument === 'function' ? argument(message) : argument;
    }
    default:
      return valuesOf(message, scope).get(name);
  }
}

/** Sets a property, or removes it when `value` is undefined. */
export function setProperty(
  message: Message,
  scope: WritableScope,
  name: string,
  value: PropertyValue | undefined,
): void {
  if (scope === 'axis2') setAxis2(message, name, value);
  else if (scope === 'transport') setHeader(message, name, value);
  else if (scope === 'registry') message.host.writeRegistry(name, value === undefined ? value : valueText(value));
  else if (scope === 'system') message.host.setSystemProperty(name, value === undefined ? value : valueText(value));
  else store(valuesOf(message, scope), name, value);
}

/** Whether an axis2-scope switch, such as DISABLE_CHUNKING, is on. */
export function isSwitchedOn(message: Message, name: string): boolean {
  return isTrue(message.axis2.get(name));
}

function valuesOf(message: Message, scope: string): Values {
  if (scope === 'default') return message.properties;
  return scope === 'operation' ? message.operation : message.otherScope(scope);
}

function store(values: Values, name: string, value: PropertyValue | undefined): void {
  if (value === undefined) values.delete(name);
  else values.set(name, value);
}

function setHeader(message: Message, name: string, value: PropertyValue | undefined): void {
  if (value === undefined) message.headers.delete(name);
  else message.headers.choose(name, valueText(value));
}

function getAxis2(message: Message, name: string): PropertyValue | undefined {
  switch (name) {
    case 'messageType':
      return message.messageType;
    case 'ContentType':
      return message.headers.get('Content-Type') ?? message.payload.contentType;
    case 'TRANSPORT_HEADERS':
      return message.headers;
    case 'CHARACTER_SET_ENCODING':
      return message.axis2.get(name) ?? message.payload.charset ?? 'UTF-8';
    default:
      return message.axis2.get(name);
  }
}

function setAxis2(message: Message, name: string, value: PropertyValue | undefined): void {
  switch (name) {
    case 'messageType':
      if (value !== undefined) message.setMessageType(valueText(value));
      return;
    case 'ContentType':
      setHeader(message, 'Content-Type', value);
      return;
    case 'TRANSPORT_HEADERS':
      message.headers = value instanceof HeaderMap ? value.clone() : new HeaderMap();
      return;
    case 'EXCESS_TRANSPORT_HEADERS':
      if (value === undefined) for (const [header] of [...message.headers]) keepFirst(message.headers, header);
      return;
    default:
      store(message.axis2, name, value);
  }
}

function keepFirst(headers: HeaderMap, name: string): void {
  headers.set(name, headers.get(name)!);
}

function getRegistry(message: Message, name: string): string | undefined {
  const [key, property] = name.split('@');
  const resource = message.host.resource(key!);
  return property === undefined ? resource?.text : resource?.properties.get(property);
}
