import { send } from '../engine/exchange.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, type Fields, inlineSequenceShape, placeOf } from '../engine/spec/index.ts';
import { doNothing, type Step } from '../engine/step.ts';

// Where splitters, routers and other mediators with branches send a message.

const IN_PLACE = 'A sequence to run in place of children.';

/** A `<sequence>` that is named by `key` or written in place. */
export const keyedSequenceShape = { key: attr.name(IN_PLACE), ...inlineSequenceShape };

/** An element such as `<then>`, whose mediators are named by `sequence` or written in place. */
export const branchShape = { sequence: attr.name(IN_PLACE), ...inlineSequenceShape };

export const targetShape = {
  to: attr.name('Sets the To address first.'),
  soapAction: attr.text('Sets the SOAP action first.'),
  sequenceKey: attr.name('The key of the sequence to run.').named('sequence'),
  endpointKey: attr.name('The key of the endpoint to send to, when there is no sequence.').named('endpoint'),
  sequence: child.element(keyedSequenceShape, 'The mediators to run.'),
  endpoint: child.endpoint('Where to send the message, when there is no sequence.'),
};

/** With `mayOnlyAddress`, the message goes on afterwards, so a target that just sets its To or action is of use. */
export function compileTarget(fields: Fields<typeof targetShape>, scope: Scope, mayOnlyAddress = false): Step {
  const { to, soapAction, sequenceKey, endpointKey, sequence } = fields;
  const at = placeOf(fields);
  const mediate = scope.branch(sequenceKey ?? sequence?.key, sequence);
  const endpoint =
    endpointKey === undefined ? fields.endpoint && scope.endpoint(fields.endpoint) : scope.endpointByKey(endpointKey);
  if (mediate && endpoint) {
    scope.warn(
      'no-effect',
      'the endpoint of a <target> that has a sequence is not used',
      'End the sequence with <send>.',
      at,
    );
  } else if (!mediate && !endpoint && !(mayOnlyAddress && (to ?? soapAction) !== undefined)) {
    scope.error('missing', '<target> needs a sequence or an endpoint', undefined, at);
  }
  const run: Step = mediate ?? (endpoint ? (message) => send(message, endpoint) : doNothing);
  return (message) => {
    if (to !== undefined) message.to = to;
    if (soapAction !== undefined) message.setAction(soapAction);
    return run(message);
  };
}
