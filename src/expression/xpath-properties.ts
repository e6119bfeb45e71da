import { formatDate } from '../java/date-pattern.ts';
import { ensureHeader, headerOf } from '../message/envelope.ts';
import type { Message } from '../message/message.ts';
import { getProperty, type ReadableScope } from '../message/scopes.ts';
import { type PropertyValue, valueText } from '../message/values.ts';
import { formDecode } from '../platform/percent.ts';
import type { XmlElement } from '../xml/tree.ts';
import type { Name } from '../xml/xpath/syntax.ts';

export type Read = (message: Message) => PropertyValue | undefined;

/** The envelope that Synapse puts round other content has an empty Header. Ours gets it when an XPath could tell. */
export function envelopeWithHeader({ document, payload }: Message): XmlElement {
  const { modified, root } = document;
  if (payload.isWrapped) ensureHeader(root);
  document.modified = modified;
  return root;
}

const ENVELOPE_PARTS = new Map<string, Read>([
  ['body', (message) => message.body],
  ['header', (message) => headerOf(envelopeWithHeader(message))],
  ['env', (message) => message.envelope],
]);

const VARIABLE_SCOPES = new Map<string, ReadableScope>([
  ['ctx', 'default'],
  ['axis2', 'axis2'],
  ['trp', 'transport'],
  ['operation', 'operation'],
  ['func', 'func'],
]);

/** How to read `$name`. Only those with no prefix read the payload. */
export function variableReader({ prefix, localName }: Name): Read | undefined {
  if (prefix === '') return ENVELOPE_PARTS.get(localName);
  const scope = VARIABLE_SCOPES.get(prefix);
  if (scope === 'default') return (message) => message.properties.get(localName);
  if (scope !== undefined) return (message) => getProperty(message, scope, localName);
  if (prefix === 'var') return (message) => message.variables.get(localName);
  if (prefix === 'sys') return (message) => message.host.systemProperty(localName) ?? '';
  if (prefix === 'url') return (message) => queryParameter(message.to ?? '', localName.toLowerCase());
  return (message) => mapEntry(message.properties.get(prefix), prefix, localName);
}

function queryParameter(url: string, lowerCaseName: string): string {
  const start = url.indexOf('?');
  for (const pair of start < 0 ? [] : url.slice(start + 1).split('&')) {
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    if (pair.slice(0, equals).toLowerCase() === lowerCaseName) return formDecode(pair.slice(equals + 1));
  }
  return '';
}

function mapEntry(holder: PropertyValue | undefined, prefix: string, key: string): string {
  const entries = holder instanceof Map ? holder : new Map(typeof holder === 'object' ? Object.entries(holder) : []);
  const value: PropertyValue | undefined | null = entries.get(key);
  if (value !== undefined && value !== null) return valueText(value);
  throw new Error(`there is no variable $${prefix}:${key}; properties are read as $ctx:name, and headers as $trp:name`);
}

const RESERVED = new Map<string, Read>([
  ['To', (message) => message.to],
  ['From', (message) => message.from],
  ['Action', (message) => message.action],
  ['FaultTo', (message) => message.faultTo],
  ['ReplyTo', (message) => message.replyTo],
  ['RelatesTo', (message) => message.relatesTo],
  ['MessageID', (message) => message.id],
  ['OperationName', (message) => message.axis2.get('OperationName')],
  ['OperationNamespace', (message) => message.axis2.get('OperationNamespace')],
  ['FAULT', (message) => (!message.payload.isPending && message.soapFault ? 'TRUE' : '')],
  ['MESSAGE_FORMAT', messageFormat],
]);

function messageFormat(message: Message): string {
  if (message.isRest) return 'pox';
  if (message.payload.isParsed) return message.soapVersion;
  return message.payload.kind === 'soap12' ? 'soap12' : 'soap11';
}

const FUNCTION_SCOPES: readonly string[] = [
  'default',
  'axis2',
  'transport',
  'operation',
  'registry',
  'system',
  'env',
  'file',
  'func',
] satisfies ReadableScope[];
/** In these, a missing property is '' rather than null. */
const TEXT_SCOPES = new Set(['registry', 'system', 'env', 'file']);

/** `get-property(name)`, `(scope, name)`, `('SYSTEM_DATE', pattern)` or `(scope, 'SYSTEM_DATE', pattern)`. */
export function propertyReader([first = '', second, third]: readonly string[]): Read {
  const isScoped = third !== undefined || (second !== undefined && FUNCTION_SCOPES.includes(first));
  const [scope, name, pattern] = isScoped ? [first, second!, third] : ['default', first, second];
  if (name === 'SYSTEM_DATE') return (message) => formatDate(message.clock.now(), pattern ?? 'M/d/yy, h:mm a');
  if (name === 'SYSTEM_TIME') return (message) => String(message.clock.now());
  if (name === '' || !FUNCTION_SCOPES.includes(scope)) return () => '';
  if (scope !== 'default') {
    const missing = TEXT_SCOPES.has(scope) ? '' : undefined;
    return (message) => getProperty(message, scope as ReadableScope, name) ?? missing;
  }
  const reserved = RESERVED.get(name);
  if (reserved) return (message) => reserved(message) ?? '';
  return (message) => message.properties.get(name) ?? localEntry(message, name);
}

function localEntry(message: Message, name: string): PropertyValue | undefined {
  const entry = message.host.localEntry(name);
  if (!entry?.looksLikeXml) return entry?.text;
  try {
    // Entries are shared by all messages, and what an expression selects may be edited.
    return entry.xml.clone();
  } catch {
    return entry.text;
  }
}
