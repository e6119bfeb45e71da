import type { FlowMessage } from '../engine/flow-message.ts';
import { answer } from '../engine/response.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../engine/spec/index.ts';
import type { Outcome, Step } from '../engine/step.ts';
import { Fault } from '../message/fault.ts';
import { compileAddressing, isAnsweredElsewhere } from './addressing/inbound.ts';
import { SoapCaller } from './caller.ts';
import { faultElement, ownEnvelope, Refusal } from './envelopes.ts';

/** The protocols that a proxy speaks with its callers. */
export const providerShape = {
  enableAddressing: child.element({}, 'Turns on WS-Addressing.'),
  enableSec: child.element({}, 'Enforces the WS-Security policy.'),
  enableRM: child.element({}, 'Turns on WS-ReliableMessaging.'),
  policies: child.list(
    'policy',
    {
      key: attr.name('The key of the policy.').required(),
      type: attr.choice(['in', 'out'], 'The one direction that it applies to.'),
      operationName: attr.name('The one operation that it applies to.'),
      operationNamespace: attr.name("That operation's namespace."),
    },
    'A WS-Policy.',
  ),
};

export type ProviderFields = Fields<typeof providerShape>;

/** Puts a proxy's protocols in front of `mediate`. */
export function compileProvider(fields: ProviderFields, mediate: Step, scope: Scope): Step {
  for (const feature of ['enableSec', 'enableRM'] as const) {
    if (fields[feature])
      scope.error('unsupported', `<${feature}> is not supported`, 'Remove it.', placeOf(fields, feature));
  }
  for (const policy of fields.policies)
    scope.error('unsupported', '<policy> is not supported', 'Remove it.', placeOf(policy));
  if (!fields.enableAddressing) return mediate;
  const checkAddressing = compileAddressing(scope.settings, false);
  return async (message) => {
    if (message.isRest) return mediate(message);
    if (message.payload.isPending) await message.collect();
    const caller = new SoapCaller(message);
    try {
      message.validate();
      message.noticeAddressing();
      checkAddressing(message, caller);
    } catch (error) {
      if (error instanceof Refusal) return refuse(message, error);
      throw error;
    }
    if (isAnsweredElsewhere(message)) caller.release();
    return mediate(message);
  };
}

/** Answers with a SOAP fault. No mediator runs, not even a fault handler. */
export function refuse(message: FlowMessage, { message: reason, subcode, logged }: Refusal): Outcome {
  const version = message.flow.soapVersion ?? 'soap11';
  message.host.log.warn(`The request was refused: ${logged}`, message.logFields);
  // A file or a broker's message must not count as done.
  message.flow.fail(new Fault(reason), true);
  message.receive(ownEnvelope(version, faultElement(version, { blame: 'sender', reason, subcode }), 500));
  return answer(message);
}
