import { send } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, inlineSequenceShape, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE, type Outcome, restAfter, STOP, type Step, thenRun } from '../../engine/step.ts';
import { runSplit } from './branches.ts';

// What <iterate> and <clone> share.

export const targetShape = {
  to: attr.name("The branch's To."),
  soapAction: attr.name('Its SOAP action.'),
  sequenceKey: attr.name('The key of the sequence that it runs.').named('sequence'),
  endpointKey: attr.name('The key of the endpoint that it is sent to, when there is no sequence.').named('endpoint'),
  sequence: child.element(
    { key: attr.name('A sequence to run in place of children.'), ...inlineSequenceShape },
    'What it runs.',
  ),
  endpoint: child.endpoint('Where it is sent, when there is no sequence.'),
};

export const splitterShape = {
  id: attr.name('Ties its branches to the `aggregate` with the same id.'),
  continueParent: attr.boolean('The original message goes on too.').default(false),
  sequential: attr.boolean('Starts each branch when the one before has ended or sent an HTTP request.').default(false),
};

export function compileTarget(fields: Fields<typeof targetShape>, scope: Scope): Step {
  const { to, soapAction, sequenceKey, endpointKey, sequence } = fields;
  const mediate = scope.branch(sequenceKey ?? sequence?.key, sequence);
  const endpoint =
    endpointKey === undefined ? fields.endpoint && scope.endpoint(fields.endpoint) : scope.endpointByKey(endpointKey);
  if (mediate && endpoint) {
    scope.warn(
      'no-effect',
      'the endpoint of a <target> that has a sequence is not used',
      'End the sequence with <send>.',
      placeOf(fields),
    );
  }
  if (!mediate && !endpoint)
    scope.error('missing', '<target> needs a sequence or an endpoint', undefined, placeOf(fields));
  return (message) => {
    if (to !== undefined) message.to = to;
    if (soapAction !== undefined) message.setAction(soapAction);
    return mediate ? mediate(message) : send(message, endpoint!);
  };
}

/** Runs a splitter's branches. One that has made a non-blocking call goes on with the mediators after the splitter. */
export function split(
  parent: FlowMessage,
  { id, continueParent, sequential }: Fields<typeof splitterShape>,
  count: number,
  branchAt: (index: number) => { message: FlowMessage; step: Step },
): Outcome {
  const rest = restAfter(parent);
  const afterwards: Step = (message) => message.hasCalled && rest(message);
  const branch = (index: number): { message: FlowMessage; step: Step } => {
    const { message, step } = branchAt(index);
    return { message, step: thenRun(step, afterwards) };
  };
  const { started, ended } = runSplit(parent, { id, count, order: sequential ? 'started' : 'none', branch });
  if (continueParent) return sequential ? started.then(() => CONTINUE) : CONTINUE;
  // The parent stays until its branches have ended, so that an enclosing split counts it as in flight.
  void started.then(parent.branch?.yieldTurn);
  return ended.then(() => STOP);
}
