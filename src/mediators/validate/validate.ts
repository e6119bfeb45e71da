import { errorText } from '../../diagnostics/error-text.ts';
import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { andThen, CONTINUE } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { tryParseJson } from '../../json/reader.ts';
import type { JsonValue } from '../../json/value.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import type { Resource } from '../../message/resource.ts';
import { type FindResource, MissingImport } from '../imports.ts';
import { fixedResource, keysByLocation, resourceShape } from '../resources.ts';
import { compileJson, compileXsd, Schemas } from './schemas.ts';

const MOST_ERRORS = 100;
/** Xerces features that ask for what is always so here. */
const ALWAYS_ON = /secure-processing$|disallow-doctype-decl$/;

const keyShape = { key: attr.key('The local entry or registry resource that holds it.').required() };
const featureShape = { name: attr.name('Its name.').required(), value: attr.boolean('Its value.').required() };

const shape = {
  source: attr.expression('What to check; by default, the payload.'),
  cacheSchema: attr.boolean('Has no effect: a schema is compiled again when it changes.').named('cache-schema'),
  isJsonSource: attr.boolean('The source is JSON, whatever the payload is.').named('json-source'),
  schemas: child.list('schema', keyShape, 'An XML schema or a JSON schema.').required(),
  resources: child.list('resource', resourceShape, 'Where to find what a schema imports.'),
  features: child.list('feature', featureShape, "A feature of Java's validator; it has no effect."),
  onFail: child
    .element({ steps: content.steps('The mediators to run.').required() }, 'Runs when the check fails.')
    .named('on-fail')
    .required(),
};

export const validate = defineMediator({
  element: 'validate',
  summary: 'Checks the payload against XML schemas or a JSON schema.',
  shape,
  compile(fields, scope) {
    scope.readsPayload();
    for (const feature of fields.features.filter(({ name, value }) => !(value && ALWAYS_ON.test(name)))) {
      scope.warn('no-effect', `${feature.name} tunes Java's validator`, 'Remove it.', placeOf(feature));
    }
    const errorsIn = compileCheck(fields, scope);
    const onFail = scope.steps(fields.onFail.steps);
    return (message) =>
      andThen(errorsIn(message), (errors) => {
        if (errors.length === 0) return CONTINUE;
        const text = errors.slice(0, MOST_ERRORS).join('\n');
        for (const name of ['ERROR_MESSAGE', 'ERROR_DETAIL', 'ERROR_EXCEPTION']) message.properties.set(name, text);
        return onFail(message);
      });
  },
});

function compileCheck(fields: Fields<typeof shape>, scope: Scope): (message: Message) => string[] | Promise<string[]> {
  const locations = keysByLocation(fields.resources, scope);
  const xsds = new Schemas(compileXsd, locations, scope.settings.home);
  const jsonSchemas = new Schemas(compileJson, locations, scope.settings.home);
  const lookups = fields.schemas.map(({ key }) => scope.resourceByKey(key));
  const source = fields.source && scope.expression(fields.source);
  const isAlwaysJson = fields.isJsonSource || (source && source.language !== 'xpath');
  compileEarly(fields, scope, (resources, isXml, find) => (isXml ? xsds : jsonSchemas).get(resources, find));
  return (message) => {
    const all = lookups.map((lookup) => lookup(message));
    const { payload, host } = message;
    const isJson = isAlwaysJson || payload.isJson || (payload.isEmpty && !all.at(-1)!.looksLikeXml);
    const resources = all.filter(({ looksLikeXml }) => looksLikeXml !== isJson);
    if (resources.length === 0) throw new Fault(`<validate> has no schema for ${isJson ? 'a JSON' : 'an XML'} payload`);
    const find: FindResource = (key) => host.resource(key);
    if (isJson) return andThen(jsonSchemas.get(resources, find), (schema) => schema(jsonOf(message, source)));
    const node = source ? source.nodes?.(message)[0] : message.content;
    const element = node?.kind === 'document' ? node.root : node;
    if (element?.kind !== 'element') return [`There is no element to validate at ${source?.source ?? 'the body'}`];
    return andThen(xsds.get(resources, find), (schema) => schema.errorsIn(element));
  };
}

/** Nothing counts as `{}`, as upstream. */
function jsonOf(message: Message, source: Expression | undefined): JsonValue {
  const read = (): JsonValue | undefined => {
    if (!source) return message.json?.value;
    if (source.json) return source.json(message);
    const text = source.text(message);
    return text ? (tryParseJson(text) ?? text) : undefined;
  };
  const value = read();
  return value === undefined ? new Map() : value;
}

/** Shows a broken schema at load. It stays a warning, as the schema may be mended without this artifact changing. */
function compileEarly(
  { schemas }: Fields<typeof shape>,
  scope: Scope,
  compile: (resources: Resource[], isXml: boolean, find: FindResource) => unknown,
): void {
  const find: FindResource = (key) => scope.resource(key);
  const resources = schemas.map(({ key }) => fixedResource(key, scope));
  if (!resources.every((resource) => resource !== undefined)) return;
  for (const isXml of new Set(resources.map(({ looksLikeXml }) => looksLikeXml))) {
    const ofKind = resources.filter(({ looksLikeXml }) => looksLikeXml === isXml);
    scope.prepare(async () => {
      try {
        await compile(ofKind, isXml, find);
      } catch (error) {
        const code = (error as Error).cause instanceof MissingImport ? 'unresolved' : 'invalid-value';
        scope.warn(code, errorText(error), 'Messages fault until it is mended.', placeOf(schemas[0]!));
      }
    });
  }
}
