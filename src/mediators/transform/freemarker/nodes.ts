import type { XmlElement, XmlNode } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';

const KEY = /^(@?)(?:([^\s:/[(@]+):)?([^\s:/[(@]+)$/;

/** XML as a template sees it: any number of nodes, which keys step down from. */
export class NodeList {
  readonly nodes: readonly XmlNode[];

  constructor(nodes: readonly XmlNode[]) {
    this.nodes = nodes;
  }

  /** Only a single node with no child elements has one. */
  get text(): string | undefined {
    const [node, second] = this.nodes;
    return !node || second || ('firstElement' in node && node.firstElement()) ? undefined : node.stringValue;
  }

  get children(): NodeList {
    return new NodeList(this.nodes.flatMap((node) => ('children' in node ? node.children : [])));
  }

  get markup(): string {
    return this.nodes.map((node) => writeXml(node)).join('');
  }

  /** `prefixes` are those of `<#ftl ns_prefixes>`, where `D` is the namespace of names that have none. */
  step(key: string, prefixes: ReadonlyMap<string, string>): NodeList {
    const elements = (node: XmlNode): XmlElement[] => ('elements' in node ? node.elements() : []);
    const descendants = (node: XmlNode): XmlElement[] => elements(node).flatMap((each) => [each, ...descendants(each)]);
    if (key === '**') return new NodeList(this.nodes.flatMap(descendants));
    const [found, at, prefix, name] = KEY.exec(key === '@@' ? '@*' : key) ?? [];
    if (!found) throw new Error(`the XML key "${key}" is not supported; pass an XPath's result in as an <arg>`);
    const namespace = prefix ? prefixes.get(prefix) : at ? '' : (prefixes.get('D') ?? '');
    const candidates = this.nodes.flatMap<XmlElement | XmlElement['attributes'][number]>((node) =>
      !at ? elements(node) : node.kind === 'element' ? node.attributes : [],
    );
    return new NodeList(
      candidates.filter((node) => name === '*' || (node.localName === name && node.namespace === namespace)),
    );
  }
}
