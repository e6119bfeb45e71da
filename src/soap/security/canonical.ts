import type { XmlElement } from '../../xml/tree.ts';

const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;',
};

const escaped = (character: string): string => ESCAPES[character]!;
const quoted = (value: string): string => `"${value.replace(/[&<"\t\n\r]/g, escaped)}"`;
const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/**
 * Exclusive XML Canonicalization 1.0, without comments. It reads the very tree that mediation gets, so no second
 * parser can be made to see other content than the one that was verified.
 */
export function canonicalize(
  element: XmlElement,
  inclusivePrefixes: readonly string[] = [],
  rendered: ReadonlyMap<string, string> = new Map(),
): string {
  const used = new Map([[element.prefix, element.namespace]]);
  for (const { prefix, namespace } of element.attributes) if (prefix) used.set(prefix, namespace);
  for (const written of inclusivePrefixes) {
    const prefix = written === '#default' ? '' : written;
    const uri = element.lookupNamespace(prefix);
    if (uri !== undefined || prefix === '') used.set(prefix, uri ?? '');
  }
  const fresh = [...used]
    .filter(([prefix, uri]) => prefix !== 'xml' && (rendered.get(prefix) ?? '') !== uri)
    .sort(([a], [b]) => compare(a, b));
  const attributes = element.attributes.toSorted(
    (a, b) => compare(a.namespace, b.namespace) || compare(a.localName, b.localName),
  );
  let text = `<${element.name}`;
  for (const [prefix, uri] of fresh) text += ` xmlns${prefix && `:${prefix}`}=${quoted(uri)}`;
  for (const { name, value } of attributes) text += ` ${name}=${quoted(value)}`;
  text += '>';
  const inScope = fresh.length ? new Map([...rendered, ...fresh]) : rendered;
  for (const child of element.children) {
    if (child.kind === 'element') text += canonicalize(child, inclusivePrefixes, inScope);
    else if (child.kind === 'text') text += child.value.replace(/[&<>\r]/g, escaped);
    else if (child.kind === 'instruction') text += `<?${child.target}${child.value && ` ${child.value}`}?>`;
  }
  return `${text}</${element.name}>`;
}
