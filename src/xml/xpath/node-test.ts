import { intern } from '../names.ts';
import type { DocumentIndex } from '../scan/document-index.ts';
import type { Axis, NodeTestSyntax } from './syntax.ts';
import type { XPathNode } from './values.ts';

/** A node test, which for elements also works on the index. Each part that is undefined matches anything. */
export class NodeTest {
  readonly kind: XPathNode['kind'] | undefined;
  readonly namespace: string | undefined;
  /** Or an instruction's target. */
  readonly localName: string | undefined;
  readonly #bytes: Uint8Array | undefined;

  constructor(kind: XPathNode['kind'] | undefined, namespace?: string, localName?: string) {
    this.kind = kind;
    this.namespace = namespace && intern(namespace);
    this.localName = localName && intern(localName);
    this.#bytes = localName === undefined ? undefined : Buffer.from(localName);
  }

  static of(test: NodeTestSyntax, axis: Axis, namespaceOf: (prefix: string) => string): NodeTest {
    if (test.kind === 'instruction') return new NodeTest(test.kind, undefined, test.target);
    if (test.kind !== 'name') return new NodeTest(test.kind === 'node' ? undefined : test.kind);
    const kind = axis === 'attribute' || axis === 'namespace' ? axis : 'element';
    const namespace = test.prefix && namespaceOf(test.prefix);
    if (test.localName !== '*') return new NodeTest(kind, namespace, test.localName);
    return new NodeTest(kind, test.prefix === '' ? undefined : namespace);
  }

  matches(node: XPathNode): boolean {
    const { kind, localName, namespace } = this;
    if (kind !== node.kind) return kind === undefined;
    if (node.kind === 'element' || node.kind === 'attribute') {
      return (
        (localName === undefined || node.localName === localName) &&
        (namespace === undefined || node.namespace === namespace)
      );
    }
    if (node.kind === 'namespace') return !namespace && (localName === undefined || node.localName === localName);
    return localName === undefined || (node.kind === 'instruction' && node.target === localName);
  }

  matchesRecord(index: DocumentIndex, record: number): boolean {
    return (
      (this.#bytes === undefined || index.hasLocalName(record, this.#bytes)) &&
      (this.namespace === undefined || index.namespace(record) === this.namespace)
    );
  }
}
