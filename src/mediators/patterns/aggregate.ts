import { defineMediator } from '../../engine/define.ts';
import { attr, child, content } from '../../engine/spec/index.ts';
import { STOP } from '../../engine/step.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';
import { Aggregator } from './aggregator.ts';
import { compileEnough } from './completion.ts';

const conditionShape = {
  timeout: attr.integer('In seconds from the first message; the group then completes with what it has.'),
  messageCount: child.element(
    { min: attr.key('It completes when it has this many; -1 is no limit.'), max: attr.key('Likewise.') },
    'Completes it before all branches have arrived.',
  ),
};

const onCompleteShape = {
  expression: attr.expression("Selects each message's part; by default, its whole content."),
  sequence: attr.name('A sequence to run in place of children.'),
  enclosingElementProperty: attr.name('An XML property whose element wraps the parts.'),
  aggregateElementType: attr
    .choice(['root', 'child'], 'For JSON: `root` makes an array; `child` merges objects.')
    .default('root'),
  steps: content.steps('Run on the result.'),
};

export const aggregate = defineMediator({
  element: 'aggregate',
  summary: 'Joins the branches of a split into one message, with their parts in the order of arrival.',
  shape: {
    id: attr.name('The id of the splitter.'),
    correlateOn: child.element(
      { expression: attr.expression('Must select something.').required() },
      'Gathers messages that come from no split too.',
    ),
    completeCondition: child.element(
      conditionShape,
      'When a group is complete; by default, when all branches have arrived.',
    ),
    onComplete: child.element(onCompleteShape, 'What becomes of a complete group.').required(),
  },
  compile({ id, correlateOn, completeCondition, onComplete }, scope) {
    const { messageCount, timeout = 0 } = completeCondition ?? {};
    const isEmpty = onComplete.sequence === undefined && onComplete.steps.length === 0;
    const aggregator = new Aggregator({
      id,
      correlateOn: correlateOn && scope.expression(correlateOn.expression),
      timeout: Math.min(Math.max(timeout, 0) * 1000, LONGEST_TIMER_MS),
      enough: compileEnough([messageCount?.min, messageCount?.max], scope),
      expression: scope.expression(onComplete.expression ?? { text: '$body/*', namespaces: {} }),
      enclosingProperty: onComplete.enclosingElementProperty,
      mergesObjects: onComplete.aggregateElementType === 'child',
      onComplete: isEmpty ? () => STOP : scope.branch(onComplete.sequence, onComplete)!,
    });
    scope.readsPayload();
    scope.onDispose(() => aggregator.flush());
    return (message) => aggregator.take(message);
  },
});
