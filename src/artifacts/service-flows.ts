import { type FaultHandler, GLOBAL_HANDLER } from '../engine/fault-handling.ts';
import { SEQUENCES } from '../engine/kinds.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, type Fields, inlineSequenceShape } from '../engine/spec/index.ts';
import type { Step } from '../engine/step.ts';
import { warnOfOpenRelay } from './open-relay.ts';

/** The three sequences of a proxy's target or an API's resource. */
export const flowsShape = {
  inKey: attr.name('The key of the sequence for requests.').named('inSequence'),
  outKey: attr.name('The key of the sequence for replies.').named('outSequence'),
  faultKey: attr.name('The key of the sequence for faults.').named('faultSequence'),
  inSequence: child.element(inlineSequenceShape, 'Runs for each request.'),
  outSequence: child.element(
    inlineSequenceShape,
    'Runs for the reply to a `send`. Without it, the reply goes to the client.',
  ),
  faultSequence: child.element(inlineSequenceShape, 'Runs after a fault, in place of the `fault` sequence.'),
};

export interface Flows {
  readonly inSequence: Step | undefined;
  readonly outSequence: Step | undefined;
  readonly handlers: FaultHandler;
}

export function compileFlows(fields: Fields<typeof flowsShape>, scope: Scope): Flows {
  const { inKey, outKey, faultKey, inSequence, outSequence, faultSequence } = fields;
  if (inKey === undefined && inSequence) warnOfOpenRelay(inSequence.steps, scope);
  const inlineFault = faultSequence && (faultSequence.steps.length ? scope.inlineSequence(faultSequence) : 'empty');
  return {
    inSequence: scope.branch(inKey, inSequence),
    // Editors write an empty <outSequence/> into every new service, where upstream lets it swallow the reply.
    outSequence: scope.branch(outKey, outSequence?.steps.length ? outSequence : undefined),
    handlers: faultHandlers(faultKey, scope, inlineFault),
  };
}

export function faultHandlers(key: string | undefined, scope: Scope, inline?: Step | 'empty'): FaultHandler {
  if (key === 'fault') return GLOBAL_HANDLER;
  if (key !== undefined) scope.refersTo(SEQUENCES, key);
  const sequence = key === undefined ? inline : { key };
  return sequence ? { sequence, outer: GLOBAL_HANDLER } : GLOBAL_HANDLER;
}
