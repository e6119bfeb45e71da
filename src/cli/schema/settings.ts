import { fullName, type Key, type Keys, type Section } from '../../settings/spec.ts';
import { inAnyCase } from './any-case.ts';

interface Schema {
  properties?: Record<string, Schema>;
  [keyword: string]: unknown;
}

/** Any value may be a placeholder, such as `$env{PORT}` or `${server.hostname}`. */
const PLACEHOLDER: Schema = { type: 'string', pattern: '\\$\\w*\\{' };
/** Names from other files and from the command line. */
const NOT_IN_TOML = /^(-D|axis2\.)|\*$/;

/** A JSON Schema of deployment.toml. Tables stay open, since upstream's files have many keys that only get a warning. */
export function settingsSchema(sections: readonly Section[]): Schema {
  const root: Schema = { $schema: 'http://json-schema.org/draft-07/schema#', title: 'deployment.toml', type: 'object' };
  for (const { table, keys } of sections) addKeys(root, table, keys);
  return root;
}

function addKeys(root: Schema, table: string, keys: Keys): Schema {
  for (const spec of Object.values(keys)) {
    for (const name of [fullName(table, spec.name), ...(spec.aliases ?? [])]) {
      if (NOT_IN_TOML.test(name)) continue;
      let node = root;
      for (const part of name.split('.')) {
        node.properties ??= {};
        node = node.properties[part] ??= {};
      }
      Object.assign(node, schemaOf(spec));
    }
  }
  return root;
}

function schemaOf(spec: Key<unknown>): Schema {
  const { type, summary, columns } = spec;
  if (type === 'no-effect') return { description: `Has no effect: ${summary}`, deprecated: true };
  const described = { description: summary, default: spec.default };
  if (type === 'tables') return { ...described, type: 'array', items: addKeys({ type: 'object' }, '', columns ?? {}) };
  const values = valuesOf(spec);
  return values ? { ...described, anyOf: [...values, PLACEHOLDER] } : described;
}

/** Undefined for a key that takes any text. Numbers and booleans may be quoted. */
function valuesOf({ type, min, max, choices = [], alsoFalse = [] }: Key<unknown>): Schema[] | undefined {
  const number = { type: 'integer', minimum: min, maximum: max };
  const text = (pattern: string): Schema => ({ type: 'string', pattern: `^\\s*(${pattern})\\s*$` });
  switch (type) {
    case 'boolean':
      return [{ type: 'boolean' }, text(inAnyCase(['true', 'false', ...alsoFalse]))];
    case 'choice':
      return [{ enum: choices }, text(inAnyCase(choices))];
    case 'integer':
      return [number, text('[+-]?\\d+')];
    case 'count':
      return [number, { const: 'auto' }, text('\\d+')];
    case 'size':
    case 'duration':
      return [number, text('[+-]?[\\d.]+\\s*[a-zA-Z]*')];
    default:
      return undefined;
  }
}
