import { type Position, Problems } from '../diagnostics/problems.ts';
import { XmlElement, XmlText } from '../xml/tree.ts';
import type { MediatorDefinition } from './define.ts';
import type { Scope } from './scope.ts';
import { SYNAPSE_NAMESPACE } from './spec/field.ts';
import { anchor } from './spec/places.ts';

type Content = XmlElement | string | false | undefined;

/** An element for `expand`. Attributes and children that are undefined or false are left out. */
export function synapseElement(
  name: string,
  attributes: Readonly<Record<string, string | undefined>>,
  ...content: Content[]
): XmlElement {
  const element = new XmlElement(name, SYNAPSE_NAMESPACE);
  for (const [key, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(key, value);
  for (const item of content) if (item) element.append(typeof item === 'string' ? new XmlText(item) : item);
  return element;
}

/** Reads a mediator that stands for part of a connector's operation. Its problems are reported at `at`. */
export function expand(element: XmlElement, scope: Scope, at: Position = scope.at): MediatorDefinition {
  const problems = new Problems();
  anchor(element, at);
  const definition = scope.runtime.catalog.readMediator(element, problems);
  for (const problem of problems.all) scope.problems.add({ ...problem, ...at });
  return definition;
}
