import type { FlowMessage } from '../../engine/flow-message.ts';
import { attr, type Fields } from '../../engine/spec/index.ts';
import { CONTINUE, type Outcome, restAfter, STOP, type Step, thenRun } from '../../engine/step.ts';
import { runSplit } from './branches.ts';

// What <iterate> and <clone> share.

export const splitterShape = {
  id: attr.name('Ties its branches to the `aggregate` with the same id.'),
  continueParent: attr.boolean('The original message goes on too.').default(false),
  sequential: attr.boolean('Starts each branch when the one before has ended or sent an HTTP request.').default(false),
};

/** Runs a splitter's branches. One that has made a non-blocking call goes on with the mediators after the splitter. */
export function split(
  parent: FlowMessage,
  { id, continueParent, sequential }: Fields<typeof splitterShape>,
  count: number,
  branchAt: (index: number) => { message: FlowMessage; step: Step },
): Outcome {
  const rest = restAfter(parent);
  const afterwards: Step = (message) => message.hasCalled && rest(message);
  const property = id === undefined ? 'messageSequence' : `messageSequence.${id}`;
  const branch = (index: number): { message: FlowMessage; step: Step } => {
    const { message, step } = branchAt(index);
    message.properties.set(property, `${index}/${count}`);
    return { message, step: thenRun(step, afterwards) };
  };
  const { started, ended } = runSplit(parent, { id, count, order: sequential ? 'started' : 'none', branch });
  if (continueParent) return sequential ? started.then(() => CONTINUE) : CONTINUE;
  // The parent stays until its branches have ended, so that an enclosing split counts it as in flight.
  void started.then(parent.branch?.yieldTurn);
  return ended.then(() => STOP);
}
