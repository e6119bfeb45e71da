import { createContext, Script } from 'node:vm';
import { writeJson } from '../../../json/writer.ts';
import { toJson } from '../../../message/conversion/property-json.ts';
import { systemClock } from '../../../message/host.ts';
import type { Message } from '../../../message/message.ts';
import { getProperty, type ReadableScope } from '../../../message/scopes.ts';
import { valueText } from '../../../message/values.ts';
import { XmlElement } from '../../../xml/tree.ts';
import { useClock } from '../../script/clock.ts';
import { type Schema, scriptName } from './schema.ts';

/** JSON text in and out. */
type MappingScript = (input: string, message: Message) => string;

const SCOPES: Readonly<Record<string, ReadableScope>> = {
  DEFAULT: 'default',
  SYNAPSE: 'default',
  TRANSPORT: 'transport',
  AXIS2: 'axis2',
  AXIS2CLIENT: 'axis2-client',
  OPERATION: 'operation',
  FUNC: 'func',
};

/** The mapping's own globals, and the bridge to the message. */
const PRELUDE = `
  var DM_PROPERTIES = new Proxy({}, {
    get: (_, scope) => new Proxy({}, { get: (_, name) => JSON.parse($myelin.property(String(scope), String(name))) }),
  });`;

/** A mapping is trusted as any artifact is: its context keeps its globals apart, and is no security boundary. */
export function compileMappingScript(
  source: string,
  filename: string,
  input: Schema,
  output: Schema,
  timeLimit: number,
): MappingScript {
  const limit = timeLimit ? { timeout: timeLimit } : {};
  let current: Message | undefined;
  const bridge = {
    input: '',
    map: undefined as unknown,
    property: (scope: string, name: string): string => propertyJson(current!, scope.toUpperCase(), name),
  };
  const context = createContext({ $myelin: bridge });
  useClock(context, () => current?.clock ?? systemClock);
  new Script(PRELUDE).runInContext(context);
  new Script(source, { filename }).runInContext(context, limit);
  const local = ({ title }: Schema): string => scriptName(title.replace(/^.*:/, ''));
  const names = [
    `map_S_${local(input)}_S_${local(output)}`,
    'mapFunction',
    ...Object.keys(context).filter((key) => key.startsWith('map_S_')),
  ];
  bridge.map = names.map((name) => context[name]).find((candidate) => typeof candidate === 'function');
  if (!bridge.map) throw new Error(`the mapping "${filename}" defines neither ${names[0]} nor mapFunction`);
  const variable = JSON.stringify(`input${scriptName(input.title)}`);
  const call = new Script(`JSON.stringify($myelin.map.call(this, this[${variable}] = JSON.parse($myelin.input)))`);
  return (json, message) => {
    [bridge.input, current] = [json, message];
    try {
      const result: unknown = call.runInContext(context, limit);
      if (typeof result !== 'string') throw new Error('the mapping returned nothing');
      return result;
    } finally {
      [bridge.input, current] = ['', undefined];
    }
  };
}

function propertyJson(message: Message, scope: string, name: string): string {
  const isVariable = scope.startsWith('VAR');
  const value =
    (isVariable ? message.variables.get(name) : SCOPES[scope] && getProperty(message, SCOPES[scope], name)) ?? '';
  return writeJson(value instanceof XmlElement ? valueText(value) : toJson(value, message.readOptions.jsonXml));
}
