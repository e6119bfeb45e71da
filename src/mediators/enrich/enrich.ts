import { formatPosition } from '../../diagnostics/problems.ts';
import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { child, placeOf, type Source } from '../../engine/spec/index.ts';
import { CONTINUE, doNothing, type Step } from '../../engine/step.ts';
import { JsonEval } from '../../expression/json-eval.ts';
import { JsonDocument } from '../../json/document.ts';
import { splitJsonPaths } from '../../json/path/json-path.ts';
import { Fault } from '../../message/fault.ts';
import { Decimal, isTrue } from '../../message/values.ts';
import { jsonContent, nodeContent, propertyContent } from './content.ts';
import { inlineSource, type ReadContent } from './inline.ts';
import {
  type Complain,
  holderOf,
  jsonBodyTarget,
  jsonPropertyTarget,
  keyTarget,
  NO_SIBLINGS,
  type PutJson,
  pathNotFound,
  pathTarget,
  payloadHolder,
  propertyHolder,
  removePaths,
} from './json-edits.ts';
import { actionOf, checkPair, type SourceFields, sourceShape, type TargetFields, targetShape } from './shape.ts';
import { envelopeTarget, type PutNodes, xmlBodyTarget, xmlPropertyTarget, xpathTarget } from './xml-edits.ts';

/** The forms that a target takes; at least one. */
interface Target {
  readonly nodes?: PutNodes;
  readonly json?: PutJson;
}

export const enrich = defineMediator({
  element: 'enrich',
  summary: 'Copies or moves a part of the message, a property or inline content to another place.',
  shape: {
    source: child.element(sourceShape, 'What to take.').required(),
    target: child.element(targetShape, 'Where to put it.').required(),
  },
  compile({ source, target }, scope) {
    if (!checkPair(source, target, scope)) return doNothing;
    scope.readsPayload();
    if (target.action === 'remove') return removal(source.xpath!, target, scope);
    const read = compileSource(source, scope);
    const { nodes: putNodes, json: putJson } = compileTarget(target, scope);
    return (message) => {
      const content = read(message);
      if (putNodes && !(putJson && content.prefersJson && message.payload.isJson)) {
        putNodes(message, content.nodes());
        return CONTINUE;
      }
      const value = content.json();
      if (value === undefined) throw new Fault('Failed to get the source for Enriching');
      putJson!(message, value);
      return CONTINUE;
    };
  },
});

function compileSource(source: SourceFields, scope: Scope): ReadContent {
  const { type, clone, property } = source;
  if (type === 'inline') return inlineSource(source, scope);
  if (type === 'property') return (message) => propertyContent(message.properties.get(property!), clone, message);
  if (type === 'envelope') return (message) => nodeContent([message.envelope], clone, message);
  if (type === 'custom') return pathSource(source.xpath!, clone, scope);
  return (message) => {
    const asXml = (): ReturnType<ReadContent> => nodeContent(message.content ? [message.content] : [], clone, message);
    if (!message.payload.isJson) return asXml();
    return { prefersJson: true, nodes: () => asXml().nodes(), json: () => message.json?.value };
  };
}

function pathSource(xpath: Source, clone: boolean, scope: Scope): ReadContent {
  const expression = scope.expression(xpath);
  if (expression instanceof JsonEval) {
    const holder = clone ? undefined : holderOf(expression);
    return (message) => {
      const value = expression.json(message);
      if (value === undefined) throw pathNotFound(expression);
      const moves = holder && (expression.property || message.payload.isJson) && !expression.path(message).isRoot;
      if (moves) removePaths(message, holder, [expression], true);
      return jsonContent(value);
    };
  }
  return (message) => {
    const value = expression.value(message);
    if (expression.language !== 'xpath') {
      return value instanceof JsonDocument ? jsonContent(value.value) : propertyContent(value, clone, message);
    }
    // XPath's numbers and booleans give nothing, as upstream.
    const isContent = !(value instanceof Decimal) && typeof value !== 'boolean';
    return { ...propertyContent(isContent ? value : undefined, clone, message), prefersJson: false };
  };
}

function compileTarget(target: TargetFields, scope: Scope): Target {
  const { type, property, xpath } = target;
  const action = actionOf(target);
  const place = formatPosition(scope.at);
  const complain: Complain = (message, text) =>
    message.host.log.error(`<enrich> at ${place} changed nothing: ${text}`, message.logFields);
  if (type === 'envelope') return { nodes: envelopeTarget };
  if (type === 'body') return { nodes: xmlBodyTarget(action, complain), json: jsonBodyTarget(action, complain) };
  if (type === 'property') {
    const nodes = xmlPropertyTarget('default', property!, action);
    return { nodes, json: jsonPropertyTarget(property!, action, complain) };
  }
  const expression = scope.expression(xpath!);
  const at = placeOf(xpath!);
  if (!(expression instanceof JsonEval)) {
    if (!expression.nodes) scope.error('invalid-expression', 'a target is XPath or json-eval(…)', undefined, at);
    return { nodes: xpathTarget(expression, action, complain) };
  }
  if (action === 'replace' && /^json-eval\(\$(?:\w+:[^.[]+)?\.?\)$/.test(expression.source)) {
    const hint = 'Use the target type "body" or "property".';
    scope.error('conflict', `"replace" cannot act on the root, ${expression.source}`, hint, at);
  }
  if (action === 'sibling') scope.warn('no-effect', NO_SIBLINGS, undefined, placeOf(target, 'action'));
  return { json: type === 'key' ? keyTarget(expression) : pathTarget(expression, action, complain) };
}

function removal(list: Source, target: TargetFields, scope: Scope): Step {
  const paths = splitJsonPaths(list.text.trim().slice('json-eval('.length, -1))
    .map((path) => scope.expression(list, `json-eval(${path})`))
    .filter((expression) => expression instanceof JsonEval);
  const holder = target.type === 'body' ? payloadHolder : propertyHolder('default', target.property!);
  const isLenient = isTrue(scope.settings.synapseProperty('synapse.jsonpath.ignore.not.found.error'));
  return (message) => {
    removePaths(message, holder, paths, isLenient);
    return CONTINUE;
  };
}
