import type { XmlElement } from '../tree.ts';
import { asBoolean, asNodes, type Code, type Evaluate, type NodeSet, type Value } from '../xpath/values.ts';
import { type Bodies, CONSTRUCTORS, literalElement } from './construction.ts';
import { childrenOf } from './modes.ts';
import { numbering } from './numbering.ts';
import { joined, type Scope } from './scope.ts';
import {
  attributesOf,
  type Content,
  contentOf,
  expandedName,
  isXsl,
  leading,
  NeedsSaxon,
  XSLT_NAMESPACE,
} from './sheet.ts';
import { TextSink, TreeSink } from './sinks.ts';
import { sorted } from './sorting.ts';
import { type Arguments, type Compute, type Instruction, runOf } from './transformation.ts';

export const doNothing: Instruction = () => {};

const BODIES: Bodies = {
  instruction: (element, scope) => compileContent(contentOf(element), scope, false),
  text(element, scope) {
    const content = contentOf(element);
    const isText = (part: Content[number]): boolean =>
      typeof part === 'string' || isXsl(part, 'text') || isXsl(part, 'value-of');
    if (content.every(isText)) return joined(content.map((part) => textPart(part, scope)));
    const body = compileContent(content, scope, false);
    return (node, run) => run.capture(new TextSink(), node, body).result();
  },
};

/** `isLast` says that nothing follows this content in its template. */
export function compileContent(content: Content, outer: Scope, isLast: boolean): Instruction {
  let scope = outer;
  const steps = content.map((part, i): Instruction => {
    if (typeof part === 'string') return (_, run) => run.result.text(part);
    if (part.namespace !== XSLT_NAMESPACE || part.localName !== 'variable')
      return compileInstruction(part, scope, isLast && i === content.length - 1);
    const { name, value } = binding(part, scope);
    const [inner, slot] = scope.bind(name, value);
    const { evaluate } = value;
    scope = inner;
    return (node, run) => {
      run.frame[slot] = evaluate(node, run);
    };
  });
  if (steps.length <= 1) return steps[0] ?? doNothing;
  return (node, run) => {
    for (let i = 0; i < steps.length; i++) steps[i]!(node, run);
  };
}

/** An `xsl:variable`, `xsl:param` or `xsl:with-param`. */
export function binding(element: XmlElement, scope: Scope): { name: string; value: Code } {
  const attributes = attributesOf(element, 'name!', 'select');
  const name = expandedName(element, attributes.name);
  const content = contentOf(element);
  if (content.length === 0) return { name, value: scope.expression(element, attributes.select ?? "''") };
  if (attributes.select !== undefined) throw new NeedsSaxon(`<${element.name}> has both "select" and content`, element);
  const body = compileContent(content, scope, false);
  return {
    name,
    value: {
      type: 'nodes',
      evaluate: (node, context) => [runOf(context).capture(new TreeSink(), node, body).document],
    },
  };
}

function compileInstruction(element: XmlElement, scope: Scope, isLast: boolean): Instruction {
  const { namespace, localName } = element;
  if (namespace !== XSLT_NAMESPACE) return literalElement(element, scope, BODIES);
  if (Object.hasOwn(CONSTRUCTORS, localName)) return CONSTRUCTORS[localName]!(element, scope, BODIES);
  if (Object.hasOwn(INSTRUCTIONS, localName)) return INSTRUCTIONS[localName]!(element, scope, isLast);
  throw new NeedsSaxon(`it uses <${element.name}>`, element);
}

function textPart(part: Content[number], scope: Scope): Evaluate<string> {
  if (typeof part === 'string') return () => part;
  if (part.firstElement()) throw new NeedsSaxon(`<${part.name}> holds elements`, part);
  if (part.localName === 'text') {
    const { text } = part;
    return () => text;
  }
  const { select, separator } = attributesOf(part, 'select!', 'separator', 'disable-output-escaping');
  if (separator?.includes('{')) throw new NeedsSaxon('a separator is computed', part);
  return scope.text(part, select, separator);
}

function writeText(element: XmlElement, scope: Scope): Instruction {
  const text = textPart(element, scope);
  const isMarkup = /^\s*(yes|true|1)\s*$/.test(element.attribute('disable-output-escaping') ?? '');
  if (isMarkup) return (node, run) => run.result.markup(text(node, run));
  return (node, run) => run.result.text(text(node, run));
}

function childrenNamed(element: XmlElement, ...names: string[]): XmlElement[][] {
  const children = element.elements();
  const groups = names.map((name) => children.filter((child) => isXsl(child, name)));
  if (groups.flat().length === children.length && element.text.trim() === '') return groups;
  throw new NeedsSaxon(`<${element.name}> holds something other than <xsl:${names.join('> and <xsl:')}>`, element);
}

function argumentsOf(elements: readonly XmlElement[], scope: Scope): Compute<Arguments> {
  if (elements.length === 0) return () => undefined;
  const bindings = elements.map((element) => binding(element, scope));
  return (node, run) => {
    const args = new Map<string, Value>();
    for (const { name, value } of bindings) args.set(name, value.evaluate(node, run));
    return args;
  };
}

function selection(element: XmlElement, source: string, scope: Scope): Compute<NodeSet> {
  const code = scope.expression(element, source);
  if (code.type !== 'nodes' && code.type !== 'any')
    throw new NeedsSaxon(`${JSON.stringify(source)} selects a ${code.type}`, element);
  return asNodes(code);
}

function conditional(element: XmlElement, scope: Scope, isLast: boolean, otherwise: Instruction): Instruction {
  const test = asBoolean(scope.expression(element, attributesOf(element, 'test!').test));
  const body = compileContent(contentOf(element), scope, isLast);
  return (node, run) => (test(node, run) ? body(node, run) : otherwise(node, run));
}

const INSTRUCTIONS: Readonly<Record<string, (element: XmlElement, scope: Scope, isLast: boolean) => Instruction>> = {
  text: writeText,
  'value-of': writeText,
  number: numbering,
  fallback: () => doNothing,
  if: (element, scope, isLast) => conditional(element, scope, isLast, doNothing),

  choose(element, scope, isLast) {
    const [branches, others] = childrenNamed(element, 'when', 'otherwise') as [XmlElement[], XmlElement[]];
    if (branches.length === 0 || others.length > 1) throw new NeedsSaxon(`<${element.name}> is malformed`, element);
    const otherwise = compileContent(others.flatMap(contentOf), scope, isLast);
    return branches.reduceRight((rest, branch) => conditional(branch, scope, isLast, rest), otherwise);
  },

  'for-each'(element, scope) {
    const [sorts, content] = leading(element, 'sort');
    const nodes = sorted(selection(element, attributesOf(element, 'select!').select, scope), sorts, scope);
    const body = compileContent(content, scope, false);
    return (node, run) => run.forEach(nodes(node, run), body);
  },

  'apply-templates'(element, scope) {
    const { select, mode: modeName } = attributesOf(element, 'select', 'mode');
    const [sorts, parameters] = childrenNamed(element, 'sort', 'with-param');
    const nodes = sorted(select === undefined ? childrenOf : selection(element, select, scope), sorts!, scope);
    const args = argumentsOf(parameters!, scope);
    const mode = scope.tables.mode(modeName === undefined ? '' : expandedName(element, modeName));
    return (node, run) => mode.applyTo(nodes(node, run), run, args(node, run));
  },

  'apply-imports'(element, scope) {
    const args = argumentsOf(childrenNamed(element, 'with-param')[0]!, scope);
    return (node, run) => {
      if (run.matched === undefined) throw new Error('<xsl:apply-imports> ran outside any template rule');
      scope.tables.mode(run.mode).apply(node, run, args(node, run), run.matched.level);
    };
  },

  'call-template'(element, scope, isLast) {
    const { name } = attributesOf(element, 'name!');
    const template = scope.tables.templates.get(expandedName(element, name));
    if (template === undefined) throw new NeedsSaxon(`there is no template "${name}"`, element);
    const args = argumentsOf(childrenNamed(element, 'with-param')[0]!, scope);
    if (!isLast) return (node, run) => run.call(template, node, args(node, run));
    return (node, run) => {
      run.tailCall = { template, args: args(node, run) };
    };
  },

  message(element, scope) {
    const { terminate = 'no', select } = attributesOf(element, 'terminate', 'select');
    if (terminate !== 'yes' && terminate !== 'no') throw new NeedsSaxon('"terminate" is neither yes nor no', element);
    const text = select === undefined ? BODIES.text(element, scope) : scope.text(element, select, ' ');
    return (node, run) => {
      if (terminate === 'yes') throw new Error(`terminated by xsl:message: ${text(node, run)}`);
      run.options.onMessage(text(node, run));
    };
  },
};
