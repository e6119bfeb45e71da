import { defineMediator } from '../../../engine/define.ts';
import type { Scope } from '../../../engine/scope.ts';
import { attr, child, type Fields, namedValueShape, placeOf, settingShape } from '../../../engine/spec/index.ts';
import { andThen, CONTINUE } from '../../../engine/step.ts';
import { soapVersionOf } from '../../../message/envelope.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import { isTrue } from '../../../message/values.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';
import { keysByLocation, resourceShape } from '../../resources.ts';
import { selectedElement } from '../selection.ts';
import type { Result } from './sheet.ts';
import { NO_PARAMETERS, resultElement, Transformer } from './transformer.ts';

const shape = {
  key: attr.key('The local entry or registry resource that holds the stylesheet.').required(),
  source: attr.expression('The element to transform and replace; by default, the payload.'),
  target: attr.name('A property that takes the result, so that the message stays as it is.'),
  useCache: attr.boolean('Has no effect: a stylesheet is compiled again exactly when it changes.'),
  properties: child.list('property', namedValueShape, 'A string parameter of the stylesheet.'),
  features: child.list('feature', settingShape, "A feature of Java's transformer; it has no effect."),
  attributes: child.list('attribute', settingShape, "An attribute of Java's transformer; it has no effect."),
  resources: child.list('resource', resourceShape, 'Where to find what the stylesheet includes, imports or reads.'),
};

export const xslt = defineMediator({
  element: 'xslt',
  summary: 'Transforms the payload, or a part of it, with a stylesheet of XSLT 1.0 to 3.0.',
  shape,
  compile(fields, scope) {
    reportJavaSettings(fields, scope);
    const transformer = new Transformer(scope, fields.key, keysByLocation(fields.resources, scope));
    const select = selectedElement(scope, fields.source);
    const parametersOf = parameters(fields, scope);
    const { target } = fields;
    return (message) => {
      const source = select(message);
      if (source === undefined) return CONTINUE;
      return andThen(transformer.transform(message, source, parametersOf(message)), (result) => {
        if (target === undefined) replace(message, source, resultElement(result));
        else message.properties.set(target, propertyValue(message, result));
        return CONTINUE;
      });
    };
  },
});

function reportJavaSettings({ features, attributes }: Fields<typeof shape>, scope: Scope): void {
  for (const setting of [...features, ...attributes]) {
    const { name, value } = setting;
    const restricts =
      (name.endsWith('secure-processing') && isTrue(value)) || /accessExternal|allow-external-functions/.test(name);
    if (restricts) {
      const hint =
        'Stylesheets are trusted here: they cannot call Java, but they can read files. Remove it to accept that.';
      scope.error('unsupported', `${name} is not supported`, hint, placeOf(setting));
    } else {
      scope.warn('no-effect', `${name} tunes Java's transformer and has no effect`, 'Remove it.', placeOf(setting));
    }
  }
}

function parameters(
  { properties }: Fields<typeof shape>,
  scope: Scope,
): (message: Message) => ReadonlyMap<string, string> {
  if (properties.length === 0) return () => NO_PARAMETERS;
  const compiled = properties.map((property) => ({ name: property.name, textOf: scope.valueOrExpression(property) }));
  return (message) => {
    const values = new Map<string, string>();
    for (const { name, textOf } of compiled) {
      const text = textOf(message);
      if (text !== undefined) values.set(name, text);
    }
    return values;
  };
}

function propertyValue(message: Message, result: Result): XmlElement | string {
  if (isTrue(message.properties.get('transform.xslt.result.disableBuild')))
    return typeof result === 'string' ? result : writeXml(result);
  const element = resultElement(result);
  element.remove();
  return element;
}

function replace(message: Message, source: XmlElement, result: XmlElement): void {
  const { envelope } = message;
  if (source === envelope) {
    if (!soapVersionOf(result))
      throw new Fault(`The envelope was transformed into <${result.name}>, which is no SOAP envelope`);
    message.setXml(result);
  } else if (source.parent === envelope) {
    source.replaceChildren().insert(result.elements(), undefined);
  } else if (source.parent) {
    source.replaceWith(result);
  } else {
    throw new Fault('The source is not part of the message, so the result has no place; name a property as "target"');
  }
}
