import type { Position } from '../../diagnostics/problems.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlAttribute, XmlElement } from '../../xml/tree.ts';

// Definitions are plain data that compare equal wherever they were written, so their places are kept apart from them.
const nodes = new WeakMap<object, XmlElement | XmlAttribute>();
const fieldNodes = new WeakMap<object, ReadonlyMap<string, XmlElement | XmlAttribute>>();
const anchors = new WeakMap<XmlElement, Position>();

const NOWHERE: Position = { file: '(unknown)', line: 1, column: 1 };

export function placed<T extends object>(
  definition: T,
  node: XmlElement | XmlAttribute,
  fields?: ReadonlyMap<string, XmlElement | XmlAttribute>,
): T {
  nodes.set(definition, node);
  if (fields) fieldNodes.set(definition, fields);
  return definition;
}

/** Where a definition, or one of its fields, was written. */
export function placeOf<T extends object>(definition: T, field?: keyof T & string): Position {
  const node = (field && fieldNodes.get(definition)?.get(field)) || nodes.get(definition);
  if (!node) return NOWHERE;
  let root = node.kind === 'element' ? node : node.parent;
  while (root.parent?.kind === 'element') root = root.parent;
  return anchors.get(root) ?? positionOf(node);
}

/** Gives a definition, and all that is in it, the places of an equal one: the same text after an edit has moved it. */
export function movePlaces(definition: unknown, moved: unknown): void {
  if (definition === moved || !isObject(definition) || !isObject(moved)) return;
  const node = nodes.get(moved);
  if (node) placed(definition, node, fieldNodes.get(moved));
  for (const [key, value] of Object.entries(definition)) movePlaces(value, moved[key]);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Gives a place to everything in an element that was built rather than read. */
export function anchor(root: XmlElement, at: Position): void {
  anchors.set(root, at);
}

/** The element that a definition was read from. */
export function elementOf(definition: object): XmlElement | undefined {
  const node = nodes.get(definition);
  return node?.kind === 'element' ? node : undefined;
}
