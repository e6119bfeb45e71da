import type { JsonEval } from '../../expression/json-eval.ts';
import { JsonDocument } from '../../json/document.ts';
import { removeAt, renameAt, setAt } from '../../json/path/edit.ts';
import type { JsonLocation } from '../../json/path/json-path.ts';
import { cloneJson, type JsonValue } from '../../json/value.ts';
import { jsonText, writeJson } from '../../json/writer.ts';
import { jsonOfProperty } from '../../message/conversion/property-json.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { getProperty, setProperty, type WritableScope } from '../../message/scopes.ts';
import { isContainer } from './content.ts';
import type { Action } from './shape.ts';

/** Somewhere that JSON is kept: the payload or a property. */
interface JsonHolder {
  /** A copy that may be edited. */
  read(message: Message): JsonValue;
  /** Undefined empties it. */
  write(message: Message, value: JsonValue | undefined): void;
}

/** Logs what upstream treats as harmless: the message goes on unchanged. */
export type Complain = (message: Message, text: string) => void;

export const payloadHolder: JsonHolder = {
  read(message) {
    const json = message.payload.kind === 'json' ? message.json : undefined;
    if (!json) throw new Fault('Invalid Target object to be enrich. A json-eval target needs a JSON payload');
    return cloneJson(json.value);
  },
  write: (message, value) =>
    value === undefined ? message.setPayload(new Payload()) : message.setJson(JsonDocument.fromValue(value)),
};

export function propertyHolder(scope: WritableScope, name: string): JsonHolder {
  return {
    read(message) {
      const value = getProperty(message, scope, name);
      if (value === undefined) throw new Fault(`The property "${name}" that is to be enriched is not set`);
      return cloneJson(jsonOfProperty(value, message.readOptions.jsonXml).value);
    },
    write: (message, value) => setProperty(message, scope, name, value === undefined ? '' : writeJson(value)),
  };
}

/** What a path such as `$.a` or `$ctx:order.a` starts from. */
export function holderOf({ property }: JsonEval): JsonHolder {
  if (!property) return payloadHolder;
  if (property.scope === 'func') throw new Error("a template's argument cannot be changed");
  return propertyHolder(property.scope as WritableScope, property.name);
}

export function pathNotFound(path: JsonEval): Fault {
  return new Fault(`Enrich found nothing at ${path.source}`);
}

export function removePaths(message: Message, holder: JsonHolder, paths: readonly JsonEval[], lenient: boolean): void {
  let root: JsonValue | undefined = holder.read(message);
  for (const expression of paths) {
    const path = expression.path(message);
    if (path.isRoot || root === undefined) {
      root = undefined;
      continue;
    }
    const found = path.locate(root);
    if (found) removeAt(found);
    else if (!lenient) throw pathNotFound(expression);
  }
  holder.write(message, root);
}

type Edit = (location: JsonLocation, value: JsonValue, message: Message) => void;
export type PutJson = (message: Message, value: JsonValue) => void;

function editPath(expression: JsonEval, edit: Edit): PutJson {
  const holder = holderOf(expression);
  return (message, value) => {
    const root = holder.read(message);
    const found = expression.path(message).locate(root);
    if (!found) throw pathNotFound(expression);
    for (const location of found) edit(location, value, message);
    holder.write(message, root);
  };
}

export function keyTarget(expression: JsonEval): PutJson {
  return editPath(expression, (location, name) => {
    if (name === null || isContainer(name)) throw new Fault('The new name of a key must be a string');
    renameAt(location, jsonText(name).trim());
  });
}

export const NO_SIBLINGS = '"sibling" does nothing to JSON; use "child" on the enclosing array or object';

export function pathTarget(expression: JsonEval, action: Action, complain: Complain): PutJson {
  if (action === 'sibling') return (message) => complain(message, NO_SIBLINGS);
  if (action === 'replace') return editPath(expression, setAt);
  return editPath(expression, ({ value: receiver }, value, message) => {
    if (Array.isArray(receiver)) receiver.push(value);
    else if (receiver instanceof Map && value instanceof Map) for (const member of value) receiver.set(...member);
    else complain(message, `"child" adds to an array, or an object to an object; ${expression.source} is neither`);
  });
}

export function jsonBodyTarget(action: Action, complain: Complain): PutJson {
  return (message, value) => {
    if (action !== 'replace') complain(message, `a JSON body allows only "replace"; for "child" use json-eval($)`);
    else if (isContainer(value)) payloadHolder.write(message, value);
    else complain(message, 'only a JSON object or array can become the body');
  };
}

export function jsonPropertyTarget(name: string, action: Action, complain: Complain): PutJson {
  const holder = propertyHolder('default', name);
  if (action === 'replace') return holder.write;
  if (action === 'sibling') return (message) => complain(message, NO_SIBLINGS);
  return (message, value) => {
    const held = message.properties.has(name) ? holder.read(message) : undefined;
    if (Array.isArray(held)) holder.write(message, [...held, value]);
    else complain(message, `the property "${name}" holds no JSON array to add a child to`);
  };
}
