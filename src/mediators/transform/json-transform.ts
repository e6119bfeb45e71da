import { errorText } from '../../diagnostics/error-text.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { coerceToSchema } from '../../json/coercion.ts';
import { JsonDocument } from '../../json/document.ts';
import { parseJson } from '../../json/reader.ts';
import type { JsonValue } from '../../json/value.ts';
import { type JsonXmlOptions, jsonXmlOptionsFrom } from '../../message/conversion/options.ts';
import { xmlToJson } from '../../message/conversion/xml-to-json.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { perResource } from '../../message/resource.ts';

const propertyShape = {
  name: attr.name('A `synapse.commons.*` setting of the conversion from XML.').required(),
  value: attr.text('Its value.').required(),
};

const shape = {
  schema: attr.key('A JSON Schema that names the type of each value.'),
  properties: child.list('property', propertyShape, 'Converts the XML view again, with this setting.'),
};

const schemaIn = perResource((resource) => {
  try {
    return parseJson(resource.text, { lenient: true });
  } catch (error) {
    throw new Fault(`The schema "${resource.key}" is not JSON: ${errorText(error)}`);
  }
});

export const jsonTransform = defineMediator({
  element: 'jsontransform',
  summary: 'Makes the payload JSON, with settings of its own or in the types that a schema names.',
  shape,
  compile({ schema, properties }, scope) {
    scope.readsPayload();
    if (!schema && properties.length === 0) scope.error('missing', '<jsontransform> needs "schema" or a <property>');
    const read = properties.length > 0 ? converter(properties, scope) : (message: Message) => message.json?.value;
    const resourceOf = schema && scope.resourceByKey(schema);
    return (message) => {
      const value = read(message);
      if (value === undefined) throw new Fault('<jsontransform> found no payload');
      message.setJson(
        JsonDocument.fromValue(resourceOf ? coerceToSchema(value, schemaIn(resourceOf(message))) : value),
      );
      return CONTINUE;
    };
  },
});

function converter(
  properties: Fields<typeof shape>['properties'],
  scope: Scope,
): (message: Message) => JsonValue | undefined {
  const known = new Set<string>();
  const lookup = (name: string): string | undefined => properties.findLast((property) => property.name === name)?.value;
  jsonXmlOptionsFrom((name) => void known.add(name));
  jsonXmlOptionsFrom(lookup);
  for (const property of properties) {
    const isAlwaysOn = /(?:AutoArray|buildValidNCNames)$/.test(property.name);
    if (known.has(property.name) || (isAlwaysOn && property.value === 'true')) continue;
    const hint = isAlwaysOn ? 'It is always on.' : didYouMean(property.name, known);
    scope.warn('no-effect', `the setting "${property.name}" has no effect`, hint, placeOf(property));
  }
  let options: JsonXmlOptions | undefined;
  return (message) => {
    options ??= jsonXmlOptionsFrom(lookup, message.readOptions.jsonXml);
    return message.content && xmlToJson(message.content, options);
  };
}
