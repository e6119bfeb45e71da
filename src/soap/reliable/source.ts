import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { placeOf } from '../../engine/spec/index.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import { descendantsOf } from '../elements.ts';
import { loadPolicy } from '../policy/attached.ts';
import type { Deliver } from '../requester.ts';
import { type Pace, Sequence } from './sequence.ts';

const MOST_ADDRESSES = 1024;

/** An endpoint as an RM source: one sequence for each address and SOAP version, for as long as it is in use. */
export function compileSource(
  fields: { readonly policy?: string | undefined },
  deliver: Deliver,
  scope: Scope,
): Deliver {
  const pace = paceOf(fields, scope);
  const sequences = new Map<string, Sequence>();
  scope.onDispose(async () => void (await Promise.all([...sequences.values()].map((sequence) => sequence.end()))));
  return (message: FlowMessage, destination) => {
    const key = `${message.soapVersion} ${destination.address}`;
    let sequence = sequences.get(key);
    if (!sequence?.isOpen) {
      sequences.delete(key);
      const [oldest] = sequences;
      if (oldest && sequences.size >= MOST_ADDRESSES) sequences.delete(oldest[0]);
      sequence = new Sequence(message, destination, deliver, pace);
      sequences.set(key, sequence);
    }
    return sequence.send(message, destination);
  };
}

function paceOf(fields: { readonly policy?: string | undefined }, scope: Scope): Pace {
  const settings = scope.settings.section(soapSection);
  const assertion = fields.policy ? loadPolicy(fields.policy, scope, placeOf(fields))?.reliability : undefined;
  const number = (name: RegExp): number | undefined => {
    const element = assertion && descendantsOf(assertion).find(({ localName }) => name.test(localName));
    const text = element?.attribute('Milliseconds') ?? element?.text.trim();
    return text && /^\d{1,9}$/.test(text) ? Number(text) : undefined;
  };
  return {
    interval: number(/^(Base)?RetransmissionInterval$/) ?? settings.retransmissionInterval,
    retransmissions: number(/^MaximumRetransmissionCount$/) ?? settings.maxRetransmissions,
    idleTime: settings.sequenceIdleTime,
  };
}
