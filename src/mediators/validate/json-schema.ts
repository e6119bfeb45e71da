import { Ajv, type AnySchemaObject, type ErrorObject, type Options } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import draft04 from 'ajv-draft-04';
import formats from 'ajv-formats';
import { parseJson } from '../../json/reader.ts';
import { type JsonValue, toPlain } from '../../json/value.ts';
import type { Resource } from '../../message/resource.ts';
import type { Imports } from '../imports.ts';
import { replaceKeywords, SPELT_AS_INTEGER } from './json-keywords.ts';

export type JsonSchema = (value: JsonValue) => string[];

type Draft = '04' | '07' | '2019' | '2020';

const ENGINES = { '04': draft04.default, '07': Ajv, '2019': Ajv2019, '2020': Ajv2020 };
const HOLDS_DATA = new Set(['enum', 'const', 'default', 'examples']);
const HOLDS_NAMES = new Set(['properties', 'patternProperties', 'definitions', '$defs', 'dependencies']);

/** Patterns written for Java have escapes, such as `\-`, that the `u` flag refuses. */
function lenientRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}

const OPTIONS: Options = {
  strict: false,
  logger: false,
  ownProperties: true,
  passContext: true,
  code: { regExp: Object.assign(lenientRegExp, { code: 'lenientRegExp' }) },
};

function draftOf(declared: string): Draft {
  const name = /json-schema\.org\/(?:draft[-/](\d+)|schema)/.exec(declared);
  const draft = name && (name[1] === '06' ? '07' : (name[1] ?? '04'));
  if (!draft || !Object.hasOwn(ENGINES, draft)) throw new Error(`the $schema "${declared}" is not draft 4 or later`);
  return draft as Draft;
}

/** A schema that names no draft is draft 4, or draft 7 if it is not valid as that. */
export async function compileJsonSchema(resource: Resource, imports: Imports): Promise<JsonSchema> {
  const { $schema } = Object(toPlain(parseJson(resource.text))) as AnySchemaObject;
  if ($schema !== undefined) return compileAs(draftOf(String($schema)), resource, imports);
  return compileAs('04', resource, imports).catch((error: unknown) =>
    compileAs('07', resource, imports).catch(() => Promise.reject(error)),
  );
}

async function compileAs(draft: Draft, resource: Resource, imports: Imports): Promise<JsonSchema> {
  const loadSchema = async (uri: string): Promise<AnySchemaObject> => read(imports.open(uri, resource), draft);
  const ajv = new ENGINES[draft]({ ...OPTIONS, loadSchema });
  formats.default(ajv);
  replaceKeywords(ajv);
  const validate = await ajv.compileAsync(read(resource, draft));
  return (root) => (validate.call({ root }, toPlain(root)) ? [] : validate.errors!.map(describe).reverse());
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const name = params.additionalProperty === undefined ? '' : `: ${JSON.stringify(params.additionalProperty)}`;
  return `${instancePath || 'The payload'} ${message}${name}`;
}

function read({ text }: Resource, draft: Draft): AnySchemaObject {
  const schema = toPlain(parseJson(text)) as AnySchemaObject;
  // Generators repeat ids, which ajv refuses; they matter only to a reference that is not a pointer.
  const needsIds = /"\$(?:ref"\s*:\s*"(?!#\/|#")|\w+Ref")/.test(text);
  eachSchema(schema, (node) => {
    for (const key of ['$schema', '$async', ...(needsIds ? [] : ['id', '$id'])]) delete node[key];
    if (typeof node.$ref === 'string' && (draft === '04' || draft === '07')) {
      // These drafts ignore whatever stands beside a reference.
      for (const key in node) if (!['$ref', 'definitions', '$defs'].includes(key)) delete node[key];
    }
    const types = [node.type].flat();
    if (draft === '04' && types.includes('integer') && !types.includes('number')) node[SPELT_AS_INTEGER] = true;
  });
  return schema;
}

function eachSchema(node: unknown, visit: (schema: AnySchemaObject) => void): void {
  if (typeof node !== 'object' || node === null) return;
  if (!Array.isArray(node)) visit(node);
  for (const [key, value] of Object.entries(node)) {
    if (!HOLDS_DATA.has(key)) eachSchema(HOLDS_NAMES.has(key) ? Object.values(value ?? {}) : value, visit);
  }
}
