import type { Deliver } from '../../../engine/endpoint.ts';
import type { Scope } from '../../../engine/scope.ts';
import { placeOf } from '../../../engine/spec/index.ts';
import { soapSection } from '../../../settings/sections/soap.ts';
import { descendantsOf } from '../../elements.ts';
import { hasEnvelope, holdReply, incomingOf } from '../../envelopes.ts';
import { loadPolicy } from '../../policy/attached.ts';
import { takeBlocks } from '../protocol.ts';
import { Link, type LinkParts, type Pace } from './link.ts';
import { Outbox } from './outbox.ts';

interface SourceFields {
  readonly policy?: string | undefined;
}

/** An endpoint as an RM source. */
export function compileSource(
  fields: SourceFields,
  parts: Pick<LinkParts, 'source' | 'deliver' | 'namespace'>,
  scope: Scope,
): Deliver {
  const { runtime, compilation } = scope;
  const pace = paceOf(fields, scope);
  if (runtime.mode !== 'run') return withoutSequence(parts.deliver);
  const removal = new AbortController();
  // One from the registry or a template is in no configuration, and shows that it is sound by being used.
  let isKnown = false;
  const isDeployed = (): boolean => {
    isKnown ||= runtime.configuration.artifacts.some((artifact) => artifact.compilation === compilation);
    return isKnown;
  };
  const link = new Link({ ...parts, runtime, pace, artifact: compilation.name, signal: removal.signal, isDeployed });
  const outbox = runtime.shared(Outbox.of);
  outbox.attach(link);
  scope.onDispose(() => {
    removal.abort();
    return outbox.detach(link);
  });
  return (message, destination) => {
    isKnown = true;
    return outbox.send(message, destination, link);
  };
}

/** In `verify` and unit tests a stand-in answers, and there is no destination to make a sequence with. */
function withoutSequence(deliver: Deliver): Deliver {
  return async (message, destination) => {
    const incoming = await deliver(message, destination);
    const reply = incoming && (await holdReply(message, incoming));
    if (reply && hasEnvelope(reply)) takeBlocks(reply);
    return reply && incomingOf(reply);
  };
}

function paceOf(fields: SourceFields, scope: Scope): Pace {
  const settings = scope.settings.section(soapSection);
  const assertion = fields.policy ? loadPolicy(fields.policy, scope, placeOf(fields))?.reliability : undefined;
  const number = (name: RegExp): number | undefined => {
    const element = assertion && descendantsOf(assertion).find(({ localName }) => name.test(localName));
    if (!element) return undefined;
    const text = element.attribute('Milliseconds') ?? element.text.trim();
    if (/^\d{1,9}$/.test(text)) return Number(text);
    return scope.error('invalid-value', `<${element.name}> of the policy is not a number`, undefined, placeOf(fields));
  };
  return {
    interval: Math.max(number(/^(Base)?RetransmissionInterval$/) ?? settings.retransmissionInterval, 1),
    retransmissions: number(/^MaximumRetransmissionCount$/) ?? settings.maxRetransmissions,
    idleTime: settings.sequenceIdleTime,
  };
}
