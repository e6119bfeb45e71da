import { isOwnNode } from '../xpath/axes.ts';
import { stringValueOf, type XPathNode } from '../xpath/values.ts';
import type { Level } from './modules.ts';
import type { Pattern } from './patterns.ts';
import type { Arguments, Template, Transformation } from './transformation.ts';

interface Rule extends Pattern {
  readonly template: Template;
}

export function childrenOf(node: XPathNode): XPathNode[] {
  const children: XPathNode[] = [];
  if (node.kind !== 'element' && node.kind !== 'document') return children;
  for (let child = node.firstChild; child; child = child.next) if (isOwnNode(child)) children.push(child);
  return children;
}

/** The template rules of one mode. */
export class Mode {
  readonly #name: string;
  /** The strongest first. */
  readonly #rules: Rule[] = [];
  readonly #names = new Set<string | undefined>();
  /** The rules that may match, by the kind of node or by a local name that some rule mentions. */
  readonly #byKind = new Map<string, readonly Rule[]>();
  readonly #byElement = new Map<string, readonly Rule[]>();
  readonly #byAttribute = new Map<string, readonly Rule[]>();

  constructor(name: string) {
    this.#name = name;
  }

  /** Of two rules that are equally strong, the later wins. */
  add(rule: Rule): void {
    const { precedence } = rule.template.level;
    const isWeaker = (other: Rule): boolean =>
      other.template.level.precedence === precedence
        ? other.priority <= rule.priority
        : other.template.level.precedence < precedence;
    const at = this.#rules.findIndex(isWeaker);
    this.#rules.splice(at < 0 ? this.#rules.length : at, 0, rule);
    this.#names.add(rule.test?.localName);
  }

  applyTo(nodes: readonly XPathNode[], run: Transformation, args: Arguments): void {
    run.forEach(nodes, (node) => this.apply(node, run, args, undefined));
  }

  /** With `importedBy`, only the rules that it imports count. */
  apply(node: XPathNode, run: Transformation, args: Arguments, importedBy: Level | undefined): void {
    for (const { matches, template } of this.#candidatesFor(node)) {
      const { precedence } = template.level;
      if (importedBy && (precedence >= importedBy.precedence || precedence < importedBy.lowest)) continue;
      if (!matches(node, run)) continue;
      const { matched, mode } = run;
      run.matched = template;
      run.mode = this.#name;
      run.call(template, node, args);
      run.matched = matched;
      run.mode = mode;
      return;
    }
    if (node.kind === 'text' || node.kind === 'attribute') run.result.text(stringValueOf(node));
    else this.applyTo(childrenOf(node), run, args);
  }

  #candidatesFor(node: XPathNode): readonly Rule[] {
    const { kind } = node;
    const name =
      (kind === 'element' || kind === 'attribute') && this.#names.has(node.localName) ? node.localName : undefined;
    const candidates = name === undefined ? this.#byKind : kind === 'element' ? this.#byElement : this.#byAttribute;
    let rules = candidates.get(name ?? kind);
    if (rules === undefined) {
      const mayMatch = ({ test }: Rule): boolean =>
        test?.kind === undefined ||
        (test.kind === kind && (kind === 'instruction' || (test.localName ?? name) === name));
      rules = this.#rules.filter(mayMatch);
      candidates.set(name ?? kind, rules);
    }
    return rules;
  }
}
