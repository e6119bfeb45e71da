import { replaceForbidden } from './escape.ts';
import { checkedName } from './names.ts';
import { parseXml } from './reader.ts';
import { isAsRead, type XmlChild, XmlComment, XmlElement, XmlInstruction, XmlText } from './tree.ts';
import { writeXml } from './writer.ts';

type Pairs = readonly (readonly [prefix: string, uri: string])[];
type Attributes = readonly (readonly [name: string, value: string, namespace: string])[];

/**
 * A tree as JSON's values. Written XML would lose the hidden instructions that keep a JSON array an array, and
 * control characters. A tree that has neither is simply text.
 */
export type XmlSnapshot =
  | readonly [kind: 'xml' | 'text' | 'cdata' | 'comment', value: string]
  | readonly [kind: 'instruction', target: string, value: string, isHidden: boolean]
  | readonly [kind: 'element', name: string, namespace: string, Pairs, Attributes, children: readonly XmlSnapshot[]];

export function snapshotXml(node: XmlChild, isTop = true): XmlSnapshot {
  if (node.kind === 'text') return [node.cdata ? 'cdata' : 'text', node.value];
  if (node.kind === 'comment') return ['comment', node.value];
  if (node.kind === 'instruction') return ['instruction', node.target, node.value, node.hidden];
  if (isTop ? survivesWriting(node) : isAsRead(node)) return ['xml', writeXml(node)];
  const declarations = [...(isTop ? node.inheritedBindings() : node.carriedBindings), ...node.declarations];
  const attributes = node.attributes.map(({ name, value, namespace }) => [name, value, namespace] as const);
  const children = node.children.map((child) => snapshotXml(child, false));
  return ['element', node.name, node.namespace, declarations, attributes, children];
}

function survivesWriting(node: XmlChild): boolean {
  const isWritable = ({ value }: { value: string }): boolean => replaceForbidden(value) === value;
  if (node.kind !== 'element') return isWritable(node) && !(node.kind === 'instruction' && node.hidden);
  return isAsRead(node) || (node.attributes.every(isWritable) && node.children.every(survivesWriting));
}

export function restoreXml(snapshot: XmlSnapshot): XmlChild {
  switch (snapshot[0]) {
    case 'xml':
      // It was within the limits when it was first read.
      return parseXml(snapshot[1], { maxDepth: Number.MAX_SAFE_INTEGER }).root.clone();
    case 'text':
    case 'cdata':
      return new XmlText(snapshot[1], snapshot[0] === 'cdata');
    case 'comment':
      return new XmlComment(snapshot[1]);
    case 'instruction':
      return new XmlInstruction(snapshot[1], snapshot[2], snapshot[3]);
    case 'element': {
      const [, name, namespace, declarations, attributes, children] = snapshot;
      const element = new XmlElement(name, namespace);
      for (const [prefix, uri] of declarations) element.declare(prefix, uri);
      for (const [qualifiedName, value, uri] of attributes)
        element.addAttribute(checkedName(qualifiedName), uri, value);
      for (const child of children) element.appendChild(restoreXml(child));
      return element;
    }
  }
}
