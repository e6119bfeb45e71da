import { isBlank } from '../../xml/escape.ts';
import type { XmlAttribute, XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { alignLists, groupBy, keysOfBoth, type Note } from './change.ts';

/** Prefixes, the order of attributes, comments, CDATA marks and white space between elements make no difference. */
export function diffXml(before: XmlElement, after: XmlElement, note: Note, path = `/${before.localName}`): void {
  if (before.localName !== after.localName) {
    note(path, writeXml(before), undefined);
    note(`/${after.localName}`, undefined, writeXml(after));
    return;
  }
  if (before.namespace !== after.namespace) note(`${path} (namespace)`, before.namespace, after.namespace);
  const [was, is] = [attributesOf(before), attributesOf(after)];
  for (const key of keysOfBoth(was, is)) {
    const [old, now] = [was.get(key), is.get(key)];
    if (old?.value !== now?.value) note(`${path}/@${(old ?? now)!.localName}`, old?.value, now?.value);
  }
  const [oldText, newText] = [ownText(before), ownText(after)];
  const isLeaf = !before.firstElement() && !after.firstElement();
  if (oldText !== newText) note(isLeaf ? path : `${path}/text()`, oldText, newText);
  if (!isLeaf) diffChildren(before.elements(), after.elements(), note, path);
}

function diffChildren(before: XmlElement[], after: XmlElement[], note: Note, path: string): void {
  const [was, is] = [byName(before), byName(after)];
  const unpaired = new Set<XmlElement>();
  for (const name of keysOfBoth(was, is)) {
    const [olds = [], news = []] = [was.get(name), is.get(name)];
    for (const [index, old, now] of alignLists(olds, news, areEqual)) {
      const place = `${path}/${name}${olds.length > 1 || news.length > 1 ? `[${index + 1}]` : ''}`;
      if (old && now) {
        diffXml(old, now, note, place);
      } else {
        note(place, old && writeXml(old), now && writeXml(now));
        unpaired.add((old ?? now)!);
      }
    }
  }
  const order = (elements: XmlElement[]): string =>
    elements.flatMap((element) => (unpaired.has(element) ? [] : element.localName)).join(', ');
  if (order(before) !== order(after)) note(`${path} (order)`, order(before), order(after));
}

function areEqual(before: XmlElement, after: XmlElement): boolean {
  const [olds, news] = [before.elements(), after.elements()];
  if (!before.is(after.namespace, after.localName) || olds.length !== news.length) return false;
  if (ownText(before) !== ownText(after) || before.attributes.length !== after.attributes.length) return false;
  if (before.attributes.some(({ localName, namespace, value }) => after.attribute(localName, namespace) !== value))
    return false;
  return olds.every((old, i) => areEqual(old, news[i]!));
}

function byName(elements: XmlElement[]): Map<string, XmlElement[]> {
  return groupBy(elements, (element) => [element.localName, element]);
}

function attributesOf(element: XmlElement): Map<string, XmlAttribute> {
  return new Map(element.attributes.map((attribute) => [`${attribute.localName} ${attribute.namespace}`, attribute]));
}

/** Text that stands among elements keeps its place, with `<>` for each of them. */
function ownText(element: XmlElement): string {
  const parts = element.children.map((child) => (child.kind === 'text' ? child.value : ''));
  if (!element.firstElement()) return parts.join('');
  if (parts.every(isBlank)) return '';
  return element.children.map((child, i) => (child.kind === 'element' ? '<>' : parts[i])).join('');
}
