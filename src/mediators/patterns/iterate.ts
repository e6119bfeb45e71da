import { defineMediator } from '../../engine/define.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { attr, child, placeOf } from '../../engine/spec/index.ts';
import type { Expression } from '../../expression/expression.ts';
import { JsonEval } from '../../expression/json-eval.ts';
import { removeAt, setAt } from '../../json/path/edit.ts';
import { cloneJson } from '../../json/value.ts';
import { Fault } from '../../message/fault.ts';
import type { Payload } from '../../message/payload.ts';
import { compileTarget, targetShape } from '../target.ts';
import { isJsonExpression, itemPayloads, jsonItems, jsonPayload, routeTo, withValueAt, xmlItems } from './items.ts';
import { split, splitterShape } from './split.ts';

interface Items {
  readonly count: number;
  payloadAt(index: number): Payload;
}

export const iterate = defineMediator({
  element: 'iterate',
  summary: 'Makes a branch of each element or array item that an expression selects.',
  shape: {
    expression: attr.expression('Selects the items.').required(),
    ...splitterShape,
    preservePayload: attr.boolean('A branch gets the whole payload, less the other items.').default(false),
    attachPath: attr.expression('Where its item is then put; by default, where the items were.'),
    target: child.element(targetShape, 'What each branch does.').required(),
  },
  compile(fields, scope) {
    const { preservePayload } = fields;
    const expression = scope.expression(fields.expression);
    const attachPath = fields.attachPath && scope.expression(fields.attachPath);
    const isJson = isJsonExpression(expression);
    const at = placeOf(fields, 'attachPath');
    if (attachPath && !preservePayload)
      scope.error('conflict', '"attachPath" needs preservePayload="true"', undefined, at);
    if (attachPath && attachPath.language !== expression.language) {
      scope.error('conflict', '"attachPath" and "expression" must be in the same language', undefined, at);
    }
    if (preservePayload && isJson && !(expression instanceof JsonEval)) {
      scope.error(
        'unsupported',
        'preservePayload needs a path that can be written to',
        'Write the expression as json-eval(…).',
      );
    }
    const step = compileTarget(fields.target, scope);
    const itemsOf = isJson ? (preservePayload ? preservedJson : bareJson) : preservePayload ? preservedXml : bareXml;
    scope.readsPayload();
    return (message) => {
      // Branches are made one by one from a copy, which a parent that goes on cannot change.
      const original = message.clone();
      const items = itemsOf(original, expression, attachPath);
      return split(message, fields, items.count, (index) => {
        const branch = original.clone(items.payloadAt(index));
        branch.axis2.delete('NO_ENTITY_BODY');
        return { message: branch, step };
      });
    };
  },
});

function bareJson(message: FlowMessage, expression: Expression): Items {
  // As upstream, a whole payload that is no array is one item.
  const whole =
    expression instanceof JsonEval && expression.path(message).isRoot ? expression.json(message) : undefined;
  const items = whole instanceof Map ? [whole] : jsonItems(expression, message);
  return { count: items.length, payloadAt: (index) => jsonPayload(items[index]!) };
}

function preservedJson(message: FlowMessage, expression: Expression, attachPath: Expression = expression): Items {
  const items = jsonItems(expression, message);
  const [path, attachAt] = [expression, attachPath].map((each) => (each as JsonEval).path(message));
  const rest = cloneJson(message.json?.value ?? null);
  const locations = (path!.isRoot ? undefined : path!.locate(rest)) ?? [];
  if (path!.isDefinite) for (const location of locations) setAt(location, []);
  else removeAt(locations);
  return { count: items.length, payloadAt: (index) => jsonPayload(withValueAt(rest, attachAt!, items[index]!)) };
}

function bareXml(message: FlowMessage, expression: Expression): Items {
  const items = xmlItems(expression, message);
  const payloadOf = itemPayloads(message);
  return { count: items.length, payloadAt: (index) => payloadOf(items[index]!) };
}

function preservedXml(message: FlowMessage, expression: Expression, attachPath: Expression | undefined): Items {
  const matches = xmlItems(expression, message);
  const items = matches.map((match) => match.clone());
  const formerParent = matches[0]?.parent;
  for (const match of matches) match.remove();
  const holder = attachPath ? xmlItems(attachPath, message)[0] : formerParent;
  if (items.length && holder?.kind !== 'element')
    throw new Fault(`The attachPath ${attachPath?.source} selects no element`);
  const holderIn = holder?.kind === 'element' ? routeTo(holder) : undefined;
  return {
    count: items.length,
    payloadAt(index): Payload {
      const payload = message.payload.clone();
      holderIn!(payload.document(message.readOptions).root).append(items[index]!);
      return payload;
    },
  };
}
