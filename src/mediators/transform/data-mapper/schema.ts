import { errorText } from '../../../diagnostics/error-text.ts';
import { parseJson } from '../../../json/reader.ts';
import type { JsonObject, JsonValue } from '../../../json/value.ts';
import type { Resource } from '../../../message/resource.ts';

/** The structure of a mapping's input or output. */
export interface Structure {
  /** Of the value, or of each item: `object`, `string`, `number`, `integer` or `boolean`. */
  readonly type: string;
  readonly isArray: boolean;
  /** By the name that the script uses, which for an attribute starts with `attr_`. The text of an element is TEXT. */
  readonly members: ReadonlyMap<string, Structure>;
}

export interface Schema {
  /** The name of the root element. */
  readonly title: string;
  /** `XML`, `JSON` or `CSV`, if the schema says. */
  readonly format: string | undefined;
  readonly namespaces: ReadonlyMap<string, string>;
  readonly root: Structure;
}

export const TEXT = '_ELEMVAL';
export const ATTRIBUTE = 'attr_';
export const HYPHEN = '_EnC0DeCHaRHyPh3n_';
/** Stands between an element's name and the `xsi:type` that tells it from its namesakes. */
export const VARIANT = '_Separat0r_';

/** An XML name as mapping scripts spell it. */
export function scriptName(name: string): string {
  return name.replace(/[:=]/g, '_').replaceAll(',', VARIANT).replaceAll('-', HYPHEN);
}

export function readSchema(resource: Resource): Schema {
  try {
    const schema = objectOf(parseJson(resource.text, { lenient: true }));
    return { ...headingOf(schema), root: structureOf(schema) };
  } catch (error) {
    throw new Error(`the schema "${resource.key}" is not JSON: ${errorText(error)}`);
  }
}

export function headingOf(schema: JsonObject): Omit<Schema, 'root'> {
  const declarations = [schema.get('namespaces') ?? []].flat().map(objectOf);
  return {
    title: String(schema.get('title') ?? 'root'),
    format: (schema.get('inputType') ?? schema.get('outputType'))?.toString().toUpperCase(),
    namespaces: new Map(declarations.map((each) => [String(each.get('prefix') ?? ''), String(each.get('url') ?? '')])),
  };
}

function objectOf(value: JsonValue | undefined): JsonObject {
  return value instanceof Map ? value : new Map();
}

function structureOf(schema: JsonObject): Structure {
  const type = String([schema.get('type') ?? 'object'].flat()[0]);
  if (type === 'array') return { ...structureOf(objectOf([schema.get('items')].flat()[0])), isArray: true };
  const members = new Map<string, Structure>();
  for (const [keyword, prefix] of [
    ['properties', ''],
    ['attributes', ATTRIBUTE],
  ] as const) {
    for (const [name, member] of objectOf(schema.get(keyword)))
      members.set(prefix + scriptName(name), structureOf(objectOf(member)));
  }
  if (schema.has('value')) members.set(TEXT, structureOf(objectOf(schema.get('value'))));
  return { type, isArray: false, members };
}
