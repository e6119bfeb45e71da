import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf, type Source } from '../../engine/spec/index.ts';
import { doNothing, type Step } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { keyedSequenceShape } from '../target.ts';
import { classicForeach } from './foreach-classic.ts';
import { collectionForeach, type Gather, intoOriginal, intoVariable } from './foreach-collection.ts';
import { isJsonExpression } from './items.ts';
import { enclosingElementOf, resultShape } from './result-shape.ts';

const shape = {
  expression: attr.expression(
    'The classic form: selects the items, which are mediated in order on the message itself.',
  ),
  id: attr.name('Classic: prefixes the properties `FOREACH_COUNTER` and `FOREACH_ORIGINAL_MESSAGE`.'),
  sequenceKey: attr.name('The key of the sequence to run.').named('sequence'),
  continueLoopOnFailure: attr.boolean('Classic: leaves out an item that faults, and goes on.').default(false),
  collection: attr.expression('The newer form: selects the items, which are mediated on copies.'),
  parallelExecution: attr.boolean('Runs the rounds at the same time.').named('parallel-execution').default(true),
  counterVariable: attr.name('Holds the index of the round, from 0.').named('counter-variable'),
  updateOriginal: attr.boolean('Puts the results where the items were.').named('update-original').default(true),
  ...resultShape,
  withoutAggregation: attr
    .boolean('Goes on at once, and keeps no results.')
    .named('continue-without-aggregation')
    .default(false),
  sequence: child.element(keyedSequenceShape, 'One round.'),
};

type ForeachFields = Fields<typeof shape>;

export const foreach = defineMediator({
  element: 'foreach',
  summary: 'Mediates each item of the payload, puts the results together, and goes on.',
  shape,
  compile(fields, scope) {
    const { expression, collection, sequence, counterVariable, parallelExecution } = fields;
    const body =
      scope.branch(fields.sequenceKey ?? sequence?.key, sequence) ??
      scope.error('missing', '<foreach> needs a sequence') ??
      doNothing;
    scope.readsPayload();
    warnOfOtherForm(fields, scope);
    if (expression && !collection) return classic(fields, expression, body, scope);
    if (!collection || expression)
      return scope.error('missing', '<foreach> needs one of "expression" and "collection"') ?? doNothing;
    if (counterVariable !== undefined && parallelExecution)
      scope.error('conflict', '"counter-variable" needs parallel-execution="false"');
    const items = scope.expression(collection);
    return collectionForeach({
      collection: items,
      isParallel: parallelExecution,
      counterVariable,
      gather: gatherOf(fields, items, scope),
      body,
    });
  },
});

function classic(fields: ForeachFields, source: Source, body: Step, scope: Scope): Step {
  for (const step of fields.sequence?.steps ?? []) {
    if (!['send', 'call', 'callout'].includes(step.element)) continue;
    const text = `<${step.element}> cannot stand in the classic <foreach>`;
    scope.error('conflict', text, 'Use "collection", or <iterate>.', placeOf(step));
  }
  const expression = scope.expression(source);
  if (expression.language === 'synapse' && isJsonExpression(expression)) {
    const text = '"expression" of <foreach> takes XPath or json-eval(…), so this selects no item';
    scope.error('invalid-expression', text, 'Rename the attribute to "collection".', placeOf(source));
  }
  return classicForeach({ expression, id: fields.id, survivesFaults: fields.continueLoopOnFailure, body });
}

function warnOfOtherForm(fields: ForeachFields, scope: Scope): void {
  const [form, foreign] = fields.collection
    ? (['collection', ['id', 'continueLoopOnFailure']] as const)
    : (['expression', ['counterVariable', 'targetVariable', 'withoutAggregation']] as const);
  for (const field of foreign.filter((name) => fields[name])) {
    scope.warn(
      'no-effect',
      `this attribute has no effect in a <foreach> with "${form}"`,
      'Remove it.',
      placeOf(fields, field),
    );
  }
}

function gatherOf(fields: ForeachFields, collection: Expression, scope: Scope): Gather | undefined {
  const { targetVariable, resultContentType } = fields;
  if (fields.withoutAggregation) return undefined;
  if (fields.updateOriginal) {
    const hint = 'Write update-original="false" and name a target-variable.';
    return (
      intoOriginal(collection) ??
      scope.error('conflict', `the results cannot be written back to ${collection.source}`, hint)
    );
  }
  if (targetVariable && resultContentType) return intoVariable(targetVariable, enclosingElementOf(fields, scope));
  return scope.error('missing', 'update-original="false" needs "target-variable" and "result-content-type"');
}
