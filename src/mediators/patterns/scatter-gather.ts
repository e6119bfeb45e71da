import { defineMediator } from '../../engine/define.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { setTimeLimit } from '../../engine/outside.ts';
import { attr, child } from '../../engine/spec/index.ts';
import { CONTINUE, STOP, type Step, thenRun } from '../../engine/step.ts';
import { JsonDocument } from '../../json/document.ts';
import type { JsonValue } from '../../json/value.ts';
import { MediaType } from '../../message/content-type.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';
import { XmlElement } from '../../xml/tree.ts';
import { keyedSequenceShape } from '../target.ts';
import { runSplit } from './branches.ts';
import { compileEnough } from './completion.ts';
import { xmlItems } from './items.ts';
import { enclosingElementOf, resultShape } from './result-shape.ts';

const aggregationShape = {
  expression: attr.expression("Selects each branch's part.").required(),
  condition: attr.expression('A branch for which it does not hold is left out.'),
  timeout: attr.integer('In milliseconds; it then goes on with what it has.'),
  minMessages: attr.key('It goes on when it has this many parts.').named('min-messages'),
  maxMessages: attr.key('Likewise.').named('max-messages'),
};

export const scatterGather = defineMediator({
  element: 'scatter-gather',
  summary:
    'Runs each sequence on a copy of the message, gathers their results in the order of arrival, and goes on once.',
  shape: {
    target: attr.choice(['Body', 'Variable'], 'Where the result goes.').default('Body'),
    ...resultShape,
    resultContentType: resultShape.resultContentType.required(),
    parallelExecution: attr.boolean('Runs the sequences at the same time.').named('parallel-execution').default(true),
    aggregation: child.element(aggregationShape, 'What is gathered, and until when.').required(),
    sequences: child.list('sequence', keyedSequenceShape, 'One branch.').required(),
  },
  compile(fields, scope) {
    const { aggregation, targetVariable } = fields;
    const toVariable = fields.target === 'Variable';
    if (toVariable && targetVariable === undefined) scope.error('missing', 'target="Variable" needs "target-variable"');
    const enclosing = enclosingElementOf(fields, scope);
    const bodies = fields.sequences.map((sequence) => scope.branch(sequence.key, sequence)!);
    const expression = scope.expression(aggregation.expression);
    const condition = aggregation.condition && scope.expression(aggregation.condition);
    const enoughFor = compileEnough([aggregation.minMessages, aggregation.maxMessages], scope);
    const timeout = Math.min(Math.max(aggregation.timeout ?? 0, 0), LONGEST_TIMER_MS);
    scope.readsPayload();

    const gather = (message: FlowMessage, add: (branch: FlowMessage) => void): Promise<boolean> =>
      new Promise((resolve) => {
        const original = message.clone();
        const enough = enoughFor(message);
        let count = 0;
        let isOpen = true;
        const close = (goesOn: boolean): void => {
          isOpen = false;
          cancelTimer?.();
          resolve(goesOn);
        };
        const cancelTimer = timeout > 0 ? setTimeLimit(message, timeout, () => close(CONTINUE)) : undefined;
        const arrive: Step = (branch) => {
          if (!isOpen || (condition && !condition.test(branch))) return STOP;
          add(branch);
          if (++count >= enough) close(CONTINUE);
          return STOP;
        };
        const branch = (index: number): { message: FlowMessage; step: Step } => ({
          message: original.clone(),
          step: thenRun(bodies[index]!, arrive, true),
        });
        const order = fields.parallelExecution ? 'none' : 'ended';
        // Only a timeout says that a result with a part missing will do.
        void runSplit(message, { id: '#scatter-gather', count: bodies.length, order, branch }).ended.then((hasFault) =>
          close(!hasFault || timeout > 0),
        );
      });

    return async (message) => {
      const values: JsonValue[] = [];
      const element = enclosing === undefined ? undefined : new XmlElement(enclosing);
      let last: FlowMessage | undefined;
      const goesOn = await gather(message, (branch) => {
        last = branch;
        const value = element
          ? undefined
          : (expression.json?.(branch) ?? (expression.json ? undefined : expression.text(branch)));
        if (value !== undefined) values.push(value);
        if (element) for (const node of xmlItems(expression, branch)) element.append(node.clone());
      });
      if (!goesOn) return STOP;
      if (toVariable) {
        message.variables.set(targetVariable!, element ?? JsonDocument.fromValue(values));
        return CONTINUE;
      }
      if (last) message.takeOver(last);
      if (element) message.setXml(element);
      else message.setJson(JsonDocument.fromValue(values));
      if (!element || !message.outputKind?.startsWith('soap'))
        message.setMessageType(element ? MediaType.xml : MediaType.json);
      return CONTINUE;
    };
  },
});
