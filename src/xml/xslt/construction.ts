// The instructions that write nodes.
import { bindingProblem, checkedName, isNcName, type QName } from '../names.ts';
import type { Bindings } from '../scan/document-index.ts';
import { XmlComment, XmlElement, XmlInstruction } from '../tree.ts';
import type { Evaluate } from '../xpath/values.ts';
import type { Scope } from './scope.ts';
import { attributesOf, expandedName, NeedsSaxon, words, XSLT_NAMESPACE } from './sheet.ts';
import type { Compute, Instruction } from './transformation.ts';

/** Compiles what an element holds. */
export interface Bodies {
  instruction(element: XmlElement, scope: Scope): Instruction;
  text(element: XmlElement, scope: Scope): Compute<string>;
}

const LITERAL_ATTRIBUTES = ['exclude-result-prefixes', 'extension-element-prefixes', 'use-attribute-sets'];

export function literalElement(element: XmlElement, scope: Scope, bodies: Bodies): Instruction {
  const { namespace } = element;
  const name = checkedName(element.name);
  if (namespacesNamedBy(element, 'extension-element-prefixes', scope).includes(namespace)) {
    throw new NeedsSaxon(`<${element.name}> is an extension`, element);
  }
  const isRoot = element === scope.module.source.root;
  const other = element.attributes.find(
    (a) =>
      a.namespace === XSLT_NAMESPACE &&
      !LITERAL_ATTRIBUTES.includes(a.localName) &&
      !(isRoot && a.localName === 'version'),
  );
  if (other) throw new NeedsSaxon(`<${element.name}> has the attribute "${other.name}"`, element);
  const attributes = element.attributes
    .filter((attribute) => attribute.namespace !== XSLT_NAMESPACE)
    .map((attribute) => ({
      name: checkedName(attribute.name),
      uri: attribute.namespace,
      value: scope.template(element, attribute.value),
    }));
  const declarations = declarationsFor(element, scope);
  const sets = attributeSets(element, element.attribute('use-attribute-sets', XSLT_NAMESPACE), scope);
  const body = bodies.instruction(element, scope);
  return (node, run) => {
    const made = new XmlElement(name, namespace);
    if (declarations.size > 0) made.shareDeclarations(declarations);
    if (!sets) for (const { name, uri, value } of attributes) made.addAttribute(name, uri, value(node, run));
    const outer = run.result.open(made);
    if (sets) {
      sets(node, run);
      for (const { name, uri, value } of attributes) run.result.attribute(name, uri, value(node, run));
    }
    body(node, run);
    run.result.close(outer);
  };
}

/** The element and those above it, up to the stylesheet's root; the artifact around an inline stylesheet is left out. */
function lineageOf(element: XmlElement, scope: Scope): XmlElement[] {
  return element === scope.module.source.root
    ? [element]
    : [...lineageOf(element.parent as XmlElement, scope), element];
}

function namespacesNamedBy(element: XmlElement, attribute: string, scope: Scope): (string | undefined)[] {
  return lineageOf(element, scope).flatMap((holder) =>
    words(holder.attribute(attribute, holder.namespace === XSLT_NAMESPACE ? '' : XSLT_NAMESPACE)).flatMap((prefix) =>
      prefix === '#all'
        ? [...holder.namespacesInScope().values()]
        : [holder.lookupNamespace(prefix === '#default' ? '' : prefix)],
    ),
  );
}

/** The namespaces that a literal element carries into the result, less those that its literal parent has brought. */
function declarationsFor(element: XmlElement, scope: Scope): Bindings {
  const excluded = ['exclude-result-prefixes', 'extension-element-prefixes'].flatMap((name) =>
    namespacesNamedBy(element, name, scope),
  );
  const lineage = lineageOf(element, scope);
  const isPassedThrough = ({ namespace, localName }: XmlElement): boolean =>
    namespace === XSLT_NAMESPACE && ['for-each', 'if', 'choose', 'when', 'otherwise'].includes(localName);
  const parent = lineage.slice(0, -1).findLastIndex((holder) => !isPassedThrough(holder));
  const holders = parent >= 0 && lineage[parent]!.namespace !== XSLT_NAMESPACE ? lineage.slice(parent + 1) : lineage;
  const bindings = new Map(holders.flatMap((holder) => [...holder.declarations]));
  return new Map([...bindings].filter(([, uri]) => uri !== '' && uri !== XSLT_NAMESPACE && !excluded.includes(uri)));
}

export function attributeSets(element: XmlElement, names: string | undefined, scope: Scope): Instruction | undefined {
  const sets = words(names).map((name) => {
    const set = scope.tables.attributeSets.get(expandedName(element, name));
    if (set === undefined) throw new NeedsSaxon(`there is no attribute set "${name}"`, element);
    return set;
  });
  if (sets.length === 0) return undefined;
  return (node, run) => {
    const { frame } = run;
    run.frame = [];
    for (const set of sets) for (const instruction of set) instruction(node, run);
    run.frame = frame;
  };
}

interface Named {
  readonly name: QName;
  readonly namespace: string;
}

/** The name of an `xsl:element` or `xsl:attribute`. */
function computedName(
  element: XmlElement,
  nameSource: string,
  namespaceSource: string | undefined,
  scope: Scope,
): Evaluate<Named> {
  const isAttribute = element.localName === 'attribute';
  const inScope = element.namespacesInScope().set('xml', element.lookupNamespace('xml')!);
  if (isAttribute) inScope.delete('');
  const text = scope.template(element, nameSource);
  const given = namespaceSource === undefined ? undefined : scope.template(element, namespaceSource);
  return (node, context) => {
    const name = checkedName(text(node, context).trim());
    const namespace = given ? given(node, context).trim() : (inScope.get(name.prefix) ?? '');
    if (isAttribute && name.name === 'xmlns') throw new Error('an attribute cannot be named "xmlns"');
    if (namespace === '' && name.prefix !== '' && !given)
      throw new Error(`the prefix of ${name.name} is not declared in the stylesheet`);
    if (namespace === '') return { name: name.prefix === '' ? name : checkedName(name.localName), namespace };
    const problem = bindingProblem(
      isAttribute && name.prefix === '' && namespace === inScope.get('xml') ? 'xml' : name.prefix,
      namespace,
    );
    if (problem) throw new Error(`cannot name a node ${name.name}: ${problem}`);
    return { name, namespace };
  };
}

type Compile = (element: XmlElement, scope: Scope, bodies: Bodies) => Instruction;

function withSets(element: XmlElement, scope: Scope, body: Instruction): Instruction {
  const sets = attributeSets(element, element.attribute('use-attribute-sets'), scope);
  if (sets === undefined) return body;
  return (node, run) => {
    sets(node, run);
    body(node, run);
  };
}

export const CONSTRUCTORS: Readonly<Record<string, Compile>> = {
  element(element, scope, bodies) {
    const attributes = attributesOf(element, 'name!', 'namespace', 'use-attribute-sets');
    const named = computedName(element, attributes.name, attributes.namespace, scope);
    const body = withSets(element, scope, bodies.instruction(element, scope));
    return (node, run) => {
      const { name, namespace } = named(node, run);
      const outer = run.result.open(new XmlElement(name, namespace));
      body(node, run);
      run.result.close(outer);
    };
  },

  attribute(element, scope, bodies) {
    const attributes = attributesOf(element, 'name!', 'namespace', 'select');
    const named = computedName(element, attributes.name, attributes.namespace, scope);
    const value =
      attributes.select === undefined ? bodies.text(element, scope) : scope.text(element, attributes.select, ' ');
    return (node, run) => {
      const { name, namespace } = named(node, run);
      run.result.attribute(name, namespace, value(node, run));
    };
  },

  comment(element, scope, bodies) {
    attributesOf(element);
    const text = bodies.text(element, scope);
    return (node, run) => run.result.copy(new XmlComment(text(node, run)));
  },

  'processing-instruction'(element, scope, bodies) {
    const name = scope.template(element, attributesOf(element, 'name!').name);
    const text = bodies.text(element, scope);
    return (node, run) => {
      const target = name(node, run).trim();
      if (!isNcName(target) || target.toLowerCase() === 'xml')
        throw new Error(`${JSON.stringify(target)} cannot name a processing instruction`);
      run.result.copy(new XmlInstruction(target, text(node, run).trimStart()));
    };
  },

  copy(element, scope, bodies) {
    const keepsNamespaces = attributesOf(element, 'use-attribute-sets', 'copy-namespaces')['copy-namespaces'] !== 'no';
    const content = bodies.instruction(element, scope);
    const body = withSets(element, scope, content);
    return (node, run) => {
      const { result } = run;
      if (node.kind === 'document') return content(node, run);
      if (node.kind !== 'element') return result.copy(node);
      const made = new XmlElement(node, node.namespace);
      if (keepsNamespaces) made.shareDeclarations(result.bindingsFor(node));
      const outer = result.open(made, keepsNamespaces ? node : undefined);
      body(node, run);
      result.close(outer);
    };
  },

  'copy-of'(element, scope) {
    const { evaluate } = scope.expression(element, attributesOf(element, 'select!').select);
    return (node, run) => {
      const value = evaluate(node, run);
      if (typeof value === 'object') for (const each of value) run.result.copy(each);
      else run.result.atomic(typeof value === 'number' ? run.doubleText(value) : String(value));
    };
  },
};
