import { JsonDocument } from '../../json/document.ts';
import { directPrefix, type JsonSelection, selectionValue } from '../../json/path/json-path.ts';
import type { Step } from '../../json/path/steps.ts';
import { readSteps } from '../../json/path/walk.ts';
import { tryParseJson } from '../../json/reader.ts';
import type { JsonValue } from '../../json/value.ts';
import { isXmlKind } from '../../message/content-type.ts';
import { toJson } from '../../message/conversion/property-json.ts';
import { Message } from '../../message/message.ts';
import { getProperty } from '../../message/scopes.ts';
import { isNodeList, type PropertyValue, valueText } from '../../message/values.ts';
import { memoize } from '../../platform/memoize.ts';
import { parseXml } from '../../xml/reader.ts';
import { XmlElement } from '../../xml/tree.ts';
import type { Expression } from '../expression.ts';
import { asJson, asString, mismatch, numberOrText, type Term, type Value } from './values.ts';

type Steps = readonly Step<Message>[];
type Lookup = (message: Message, name: string) => PropertyValue | undefined;

/** Where a name is looked up, by what is written ahead of it. */
export const lookups: ReadonlyMap<string, Lookup> = new Map<string, Lookup>([
  ['headers', (message, name) => message.headers.get(name)],
  ['configs', (message, name) => message.host.configValue(name)],
  ['params.queryParams', (message, name) => message.properties.get(`query.param.${name}`)],
  ['params.pathParams', (message, name) => message.properties.get(`uri.var.${name}`)],
  ['params.functionParams', (message, name) => getProperty(message, 'func', name)],
  ['props.synapse', (message, name) => message.properties.get(name)],
  ['props.axis2', (message, name) => getProperty(message, 'axis2', name)],
]);

export function lookupTerm(origin: string, name: string): Term {
  const lookup = lookups.get(origin)!;
  return (message) => {
    const value = lookup(message, name);
    if (value === undefined) throw new Error(`${origin} has no "${name}"`);
    return value instanceof JsonDocument ? value.value : numberOrText(valueText(value));
  };
}

function found<T>(result: T | undefined): T {
  if (result === undefined) throw new Error('the path was not found');
  return result;
}

function pathTerm(select: (message: Message) => JsonSelection | XmlElement): Term {
  const term: Term = (message) => {
    const result = select(message);
    return result instanceof XmlElement ? result : selectionValue(result);
  };
  return Object.assign(term, { select });
}

function follow(steps: Steps, root: JsonValue, context: Message): JsonValue {
  return found(readSteps(steps, root, { root, context }));
}

/** Steps look into the JSON that a string holds. */
function followValue(steps: Steps, value: Value, message: Message): JsonValue {
  const held = typeof value === 'string' ? tryParseJson(value, { lenient: true }) : undefined;
  return follow(steps, held ?? asJson(value), message);
}

export function withSteps(term: Term, steps: Steps): Term {
  return steps.length === 0 ? term : pathTerm((message) => followValue(steps, term(message), message));
}

export function payloadTerm(steps: Steps): Term {
  const direct = directPrefix(steps);
  return pathTerm((message) => {
    if (steps.length === 0 && !message.payload.isJson && isXmlKind(message.outputKind)) return message.body;
    const document = message.json;
    if (!document) throw new Error('the payload is empty');
    return direct.length === steps.length ? found(document.select(direct)) : follow(steps, document.value, message);
  });
}

/** A variable, and of one that holds a map (as the target of a call does) the entry that the keys lead to. */
function variableAt(message: Message, name: string, keys: readonly (string | number)[]): [PropertyValue, number] {
  let value = message.variables.get(name);
  if (value === undefined) throw new Error(`the variable "${name}" is not set`);
  let used = 0;
  for (; value instanceof Map && used < keys.length; used++) value = found<PropertyValue>(value.get(keys[used]));
  return [isNodeList(value) && value.length === 1 ? value[0]! : value, used];
}

export function variableTerm(name: string, steps: Steps): Term {
  const direct = directPrefix(steps);
  const term: Term = (message) => {
    const [held, used] = variableAt(message, name, direct);
    const value = held instanceof XmlElement ? held : toJson(held, message.readOptions.jsonXml);
    return used === steps.length ? value : followValue(steps.slice(used), value, message);
  };
  return steps.length === 0 ? term : pathTerm(term);
}

/** `xpath(path)` on the message, or `xpath(path, variable)`. */
export function xpathTerm(path: Term, variable: Term | undefined, compileXPath: (source: string) => Expression): Term {
  const compile = memoize(compileXPath);
  const inVariable = (source: string): string => `$var:v${/^\s*[/[]|^$/.test(source) ? '' : '/'}${source}`;
  if (typeof path.constant === 'string') compile(variable ? inVariable(path.constant) : path.constant);
  const xpath = (message: Message): [Expression, Message] => {
    const source = asString(path(message));
    if (!variable) return [compile(source), message];
    const holder = new Message(message.host);
    holder.properties = message.properties;
    holder.variables.set('v', xmlVariable(message, asString(variable(message)), source.startsWith('/')));
    return [compile(inVariable(source)), holder];
  };
  const term: Term = (message) => {
    const [expression, subject] = xpath(message);
    return expression.text(subject) ?? '';
  };
  return Object.assign(term, { xpath });
}

/** As upstream, `/` is the variable's own element, but stands above the element of an entry such as `reply.payload`. */
function xmlVariable(message: Message, name: string, isAbsolute: boolean): XmlElement {
  const [base, ...keys] = message.variables.has(name) ? [name] : name.split('.');
  const [held, used] = variableAt(message, base!, keys);
  // The reply of a call is kept as JSON, with any XML as text.
  const entry = held instanceof JsonDocument ? selectionValue(found(held.select(keys.slice(used)))) : held;
  const value =
    typeof entry === 'string' && entry.trimStart().startsWith('<') ? parseXml(entry.trim()).root.clone() : entry;
  if (!(value instanceof XmlElement))
    throw mismatch(`XML in "${name}"`, toJson(value ?? '', message.readOptions.jsonXml));
  return keys.length > 0 && isAbsolute ? new XmlElement('root').append(value.clone()) : value;
}
