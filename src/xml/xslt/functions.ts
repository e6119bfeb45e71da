import { memoize } from '../../platform/memoize.ts';
import type { XmlElement } from '../tree.ts';
import { WALKS } from '../xpath/axes.ts';
import { CASE_AND_SUFFIX_FUNCTIONS, CORE_FUNCTIONS, fixed, type XPathFunction } from '../xpath/functions.ts';
import { NodeTest } from '../xpath/node-test.ts';
import { inDocumentOrder } from '../xpath/order.ts';
import type { CallSyntax, Syntax } from '../xpath/syntax.ts';
import {
  asBoolean,
  asFirst,
  asNodes,
  asNumber,
  asText,
  type Code,
  type Evaluate,
  type NodeSet,
  rootOf,
  stringValueOf,
  toText,
  type Value,
  type XPathNode,
} from '../xpath/values.ts';
import { numberFormatter } from './format-number.ts';
import type { Module } from './modules.ts';
import { expandedName, NeedsSaxon } from './sheet.ts';
import type { Key, KeyTable, Tables } from './tables.ts';
import { runOf, type Transformation } from './transformation.ts';
import { ofDoubles, strictNumber } from './version-two.ts';

const FUNCTIONS_NAMESPACE = 'http://www.w3.org/2005/xpath-functions';
const EXSLT_COMMON = 'http://exslt.org/common';

/** Where an expression stands in a stylesheet. */
export interface Site {
  readonly element: XmlElement;
  readonly module: Module;
  readonly tables: Tables;
}

export function xsltFunction(call: CallSyntax, site: Site): XPathFunction | undefined {
  const { prefix, localName, args } = call;
  const namespace = prefix === '' ? FUNCTIONS_NAMESPACE : site.element.lookupNamespace(prefix);
  if (namespace === EXSLT_COMMON && localName === 'node-set') return fixed(1, nodeSet);
  if (namespace !== FUNCTIONS_NAMESPACE || localName === 'id')
    throw new NeedsSaxon(`it calls ${prefix && `${prefix}:`}${localName}()`);
  switch (localName) {
    case 'current':
      return fixed(0, () => ({ type: 'nodes', evaluate: (_, context) => [runOf(context).current] }));
    case 'generate-id':
      return { least: 0, most: 1, defaultsToContext: true, compile: ([nodes]) => generateId(nodes!) };
    case 'key':
      return fixed(2, (_, values) => keyLookup(declared(site.tables.keys, args[0], site), values));
    case 'document':
      return fixed(1, () => documentAt(literalOf(args[0]), site));
    case 'format-number':
      return { least: 2, most: 3, compile: ([value, picture]) => formatNumber(value!, picture!, args[2], site) };
    case 'exists':
    case 'empty':
      return fixed(1, (nodes) => existence(nodes, localName === 'exists'));
    default:
      return (site.module.isVersion2 && version2Function(localName)) || commonFunction(localName);
  }
}

function commonFunction(name: string): XPathFunction {
  const known = Object.hasOwn(CASE_AND_SUFFIX_FUNCTIONS, name)
    ? CASE_AND_SUFFIX_FUNCTIONS[name]
    : CORE_FUNCTIONS.get(name);
  if (known === undefined) throw new NeedsSaxon(`it calls ${name}()`);
  return known;
}

function version2Function(name: string): XPathFunction | undefined {
  const core = CORE_FUNCTIONS.get(name)!;
  if (name === 'number') return { ...core, compile: (args) => ofDoubles(core.compile(args)) };
  if (name === 'sum') {
    return fixed(1, (code) => {
      const nodes = asNodes(code);
      return {
        type: 'number',
        evaluate: (node, context) => nodes(node, context).reduce((sum, item) => sum + strictNumber([item])!, 0),
      };
    });
  }
  if (name !== 'floor' && name !== 'ceiling' && name !== 'round') return undefined;
  return fixed(1, (code) => {
    if (code.type === 'number') return core.compile([code]);
    const round = Math[name === 'ceiling' ? 'ceil' : name];
    const evaluate: Evaluate<Value> = (node, context) => {
      const number = strictNumber(code.evaluate(node, context));
      return number === undefined ? [] : round(number);
    };
    return { type: 'any', evaluate };
  });
}

function literalOf(syntax: Syntax | undefined): string {
  if (syntax?.kind !== 'string') throw new NeedsSaxon('the name of a key, document or decimal format is computed');
  return syntax.value;
}

function declared<T>(table: ReadonlyMap<string, T>, name: Syntax | undefined, { element }: Site): T {
  const found = table.get(name === undefined ? '' : expandedName(element, literalOf(name)));
  if (found === undefined) throw new NeedsSaxon(`${JSON.stringify(literalOf(name))} is not declared`);
  return found;
}

/** A variable's tree can be queried as it is, as with Saxon. */
function nodeSet(code: Code): Code {
  if (code.type !== 'nodes' && code.type !== 'any') throw new NeedsSaxon('node-set() is given text');
  return code;
}

function existence(code: Code, wanted: boolean): Code {
  if (code.type !== 'nodes') throw new NeedsSaxon('exists() or empty() is given something other than a path');
  const exists = asBoolean(code);
  return { type: 'boolean', evaluate: (node, context) => exists(node, context) === wanted };
}

function generateId(code: Code): Code {
  const first = asFirst(code);
  const evaluate: Evaluate<string> = (node, context) => {
    const found = first(node, context);
    if (found === undefined) return '';
    const ids = runOf(context).keep(generateId, () => new Map<XPathNode, string>());
    if (!ids.has(found)) ids.set(found, `d1e${ids.size + 1}`);
    return ids.get(found)!;
  };
  return { type: 'string', evaluate };
}

function documentAt(href: string, { module, tables }: Site): Code {
  const { root } = href === '' ? module.source : module.source.open(href);
  return { type: 'nodes', evaluate: (_, context) => runOf(context).keep(root, () => [tables.documentOf(root)]) };
}

function formatNumber(valueCode: Code, pictureCode: Code, format: Syntax | undefined, site: Site): Code {
  const symbols = declared(site.tables.decimalFormats, format, site);
  const formatter = memoize((picture) => numberFormatter(picture, symbols), 16);
  const value = asNumber(valueCode);
  const picture = asText(pictureCode);
  return { type: 'string', evaluate: (node, context) => formatter(picture(node, context))(value(node, context)) };
}

function textsOf(value: Value): string[] {
  return typeof value === 'object' ? value.map(stringValueOf) : [toText(value)];
}

function keyLookup(keys: readonly Key[], { evaluate: wanted }: Code): Code {
  const evaluate: Evaluate<NodeSet> = (node, context) => {
    const run = runOf(context);
    const root = rootOf(node);
    const byTree = run.keep(keys, () => new Map<XPathNode, KeyTable>());
    if (!byTree.has(root)) byTree.set(root, keyTable(keys, root, run));
    const found = [...new Set(textsOf(wanted(node, context)))].map((text) => byTree.get(root)!.get(text) ?? []);
    return found.length === 1 ? found[0]! : inDocumentOrder(found.flat());
  };
  return { type: 'nodes', evaluate };
}

function keyTable(keys: readonly Key[], root: XPathNode, run: Transformation): KeyTable {
  const table = new Map<string, XPathNode[]>();
  const enter = (node: XPathNode): void => {
    for (const { use } of keys.filter(({ matches }) => matches(node, run))) {
      for (const text of textsOf(run.apart(node, use.evaluate as Evaluate<Value>))) {
        const nodes = table.get(text);
        if (nodes === undefined) table.set(text, [node]);
        else if (nodes.at(-1) !== node) nodes.push(node);
      }
    }
  };
  const onlyElements = keys.every((key) => key.matchesOnlyElements);
  WALKS['descendant-or-self'](root, new NodeTest(onlyElements ? 'element' : undefined), (node) => {
    enter(node);
    if (!onlyElements && node.kind === 'element') node.attributes.forEach(enter);
    return false;
  });
  return table;
}
