import { PAYLOAD_NAMESPACE } from '../../../message/envelope.ts';
import type { Message } from '../../../message/message.ts';
import { getProperty } from '../../../message/scopes.ts';
import { type PropertyValue, valueText } from '../../../message/values.ts';
import { XmlDocument } from '../../../xml/tree.ts';
import type { Format } from '../payload-factory/default-format.ts';
import { type Argument, escapeFor, insertion, parseMarkup } from '../payload-factory/insertion.ts';
import { type FormatType, PlaceTracker } from '../payload-factory/places.ts';
import type { Output } from './environment.ts';
import { NodeList } from './nodes.ts';
import { compileTemplate } from './template.ts';
import { type Value, Verbatim } from './values.ts';

export { UnsupportedFeature } from './expressions.ts';

/** A payloadFactory format in FreeMarker. */
export function compileFreeMarkerFormat(text: string, type: FormatType, args: readonly Argument[]): Format {
  const template = compileTemplate(text);
  const insertions = args.map((argument) =>
    insertion(argument, ({ xml: 'xml-content', json: 'json-value', text: 'text' } as const)[type]),
  );
  const argumentsOf = (message: Message): Value =>
    new Map(
      args.map((argument, i) => {
        const inserted = insertions[i]!(message).toString();
        const plain = argument.text(message) ?? '';
        // Only what was converted to markup or JSON is kept so; plain text is escaped where it is printed.
        const isConverted = /^\s*[<{[]/.test(inserted) && (type === 'xml' || inserted !== plain);
        return [`arg${i + 1}`, isConverted ? new Verbatim(inserted) : plain];
      }),
    );
  return (message) => {
    const roots = new Map<string, Value>();
    const variable = (name: string): Value => {
      if (!roots.has(name)) roots.set(name, name === 'args' ? argumentsOf(message) : rootOf(name, type, message));
      return roots.get(name);
    };
    return template({ variable, newOutput: () => new EscapingOutput(type), now: () => message.clock.now() });
  };
}

function rootOf(name: string, type: FormatType, message: Message): Value {
  const texts = (entries: Iterable<readonly [string, PropertyValue | undefined]>, mayBeMarkup: boolean): Value => {
    const hash = new Map<string, Value>();
    for (const [key, value] of entries) {
      const text = value === undefined ? value : valueText(value);
      hash.set(key, text && mayBeMarkup && parseMarkup(text, message) ? new Verbatim(text) : text);
    }
    return hash;
  };
  if (name === 'payload') return payloadOf(message);
  if (name === 'ctx' || name === 'vars')
    return texts(name === 'ctx' ? message.properties : message.variables, type === 'xml');
  if (name === 'trp') return texts(message.headers, false);
  if (name !== 'axis2') return undefined;
  const keys = ['messageType', 'ContentType', ...message.axis2.keys()];
  return texts(
    keys.map((key) => [key, getProperty(message, 'axis2', key)]),
    false,
  );
}

function payloadOf(message: Message): Value {
  if (message.payload.isJson) return message.json?.value;
  const { content } = message;
  if (!content || content.is(PAYLOAD_NAMESPACE, 'text')) return content?.text ?? '';
  return new NodeList([new XmlDocument(content.clone())]);
}

/** Escapes each value for the string, attribute or element that the template's own text has opened. */
class EscapingOutput implements Output {
  text = '';
  readonly #tracker: PlaceTracker;

  constructor(type: FormatType) {
    this.#tracker = new PlaceTracker(type);
  }

  literal(text: string): void {
    this.#tracker.pass(text);
    this.text += text;
  }

  value(text: string): void {
    const { place } = this.#tracker;
    if (place === 'json-value') this.literal(text);
    else this.text += escapeFor(place, text);
  }
}
