import { Problems } from '../diagnostics/problems.ts';
import { BROKEN, type Catalog } from '../engine/catalog.ts';
import type { MediatorSpec } from '../engine/define.ts';
import type * as api from '../engine/extensions/api.ts';
import { stepAsMediator } from '../engine/extensions/environment.ts';
import { toElement } from '../engine/extensions/values.ts';
import { buildInlineXml, type InlineXml, inlineElement, type Source, SYNAPSE_NAMESPACE } from '../engine/spec/index.ts';
import { newElement } from '../engine/spec/shape.ts';
import { declareNamespaces, readInlineXml, readSource } from '../engine/spec/source.ts';
import type { XmlElement } from '../xml/tree.ts';
import { createdStep } from './declared-spec.ts';
import { userExpression } from './expressions.ts';

export type SerializerLookup = (mediator: api.Mediator) => api.MediatorSerializer | undefined;

function sourceOf(owner: api.XmlElement, attribute: string): Source | undefined {
  const element = toElement(owner);
  const node = element.attributeNode(attribute);
  return node && readSource(node.value, element, node);
}

/** A spec for an element that a MediatorFactory reads. Its definition is the XML itself. */
export function factorySpec(factory: api.MediatorFactory, serializerFor: SerializerLookup): MediatorSpec<InlineXml> {
  const { namespace = SYNAPSE_NAMESPACE, localName } = factory.getTagQName();
  return {
    element: localName,
    namespace,
    summary: 'Added by an extension.',
    shape: {},
    factory: readInlineXml,
    serializer: (xml, catalog) => serialize(factory, xml, catalog, serializerFor) ?? buildInlineXml(xml),
    compile(xml, scope) {
      let hasChildren = false;
      const mediator = factory.createMediator(inlineElement(xml), {
        mediators(parent) {
          hasChildren = true;
          const read = (child: XmlElement): api.Mediator =>
            stepAsMediator(child.localName, scope.steps([scope.runtime.catalog.readMediator(child, scope.problems)]));
          return toElement(parent).elements().map(read);
        },
        expression(element, attribute) {
          const source = sourceOf(element, attribute);
          return source && userExpression(source, scope);
        },
      });
      return createdStep(`<${localName}>`, mediator, hasChildren, scope);
    },
  };
}

function notRunning(): never {
  throw new Error('This was loaded to be shown, and cannot run');
}

/** Builds the mediator over parts that only remember their XML, and has its serializer write it. */
function serialize(
  factory: api.MediatorFactory,
  xml: InlineXml,
  catalog: Catalog,
  serializerFor: SerializerLookup,
): XmlElement | undefined {
  const children = new Map<api.Mediator, XmlElement>();
  const sources = new Map<api.Expression, Source>();
  const mediator = factory.createMediator(buildInlineXml(xml), {
    mediators: (parent) =>
      toElement(parent)
        .elements()
        .map((element) => {
          const child = stepAsMediator(element.localName, notRunning);
          const definition = catalog.readMediator(element, new Problems());
          children.set(child, definition.element === BROKEN ? element.clone() : catalog.writeMediator(definition));
          return child;
        }),
    expression(element, attribute) {
      const source = sourceOf(element, attribute);
      if (!source) return undefined;
      const expression = { source: source.text, text: notRunning, test: notRunning };
      sources.set(expression, source);
      return expression;
    },
  });
  const writer: api.ElementWriter = {
    mediators(parent, list) {
      for (const child of list) {
        if (children.has(child)) toElement(parent).appendChild(children.get(child)!);
        else serializerFor(child)?.serializeMediator(parent, child, writer);
      }
    },
    expression(element, attribute, expression) {
      if (sources.has(expression)) declareNamespaces(sources.get(expression)!, toElement(element));
      element.setAttribute(attribute, expression.source);
    },
  };
  const written = serializerFor(mediator)?.serializeMediator(newElement('sequence'), mediator, writer);
  return written && toElement(written);
}
