import { errorText } from '../../diagnostics/error-text.ts';
import { formatProblem, Problems } from '../../diagnostics/problems.ts';
import { defineMediator } from '../../engine/define.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { stableName } from '../../engine/identity.ts';
import { resolvePlaceholders } from '../../engine/placeholders.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Scope } from '../../engine/scope.ts';
import {
  attr,
  child,
  content,
  type Fields,
  inlineElement,
  inlineSequenceShape,
  placeOf,
} from '../../engine/spec/index.ts';
import type { Eventually } from '../../engine/state.ts';
import { andThen, CONTINUE, doNothing, STOP } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';
import { type MessageHost, observe } from '../../message/host.ts';
import { perResource, type Resource } from '../../message/resource.ts';
import { throttleSection } from '../../settings/sections/throttle.ts';
import { fixedResource } from '../resources.ts';
import { Callers } from './callers.ts';
import { type Resolve, readPolicy, type ThrottlePolicy } from './policy.ts';
import { freeSlot, serviceKey, takeSlot } from './slots.ts';

const policyShape = {
  key: attr.key('The local entry or registry resource that holds it. Changes apply at once.'),
  xml: content.xml('A `wsp:Policy`.'),
};

export const throttle = defineMediator({
  element: 'throttle',
  summary: 'Limits how many requests are in flight, and how often callers may send them.',
  shape: {
    id: attr.name('Throttles with one id share their concurrency slots within a proxy or API.').required(),
    acceptKey: attr.name('The sequence for an accepted request.').named('onAccept'),
    rejectKey: attr.name('The sequence for a rejected request.').named('onReject'),
    policy: child.element(policyShape, "The limits. Without it, the throttle only frees the flow's slot."),
    onReject: child.element(inlineSequenceShape, 'Runs for a rejected request. Without it, the flow stops.'),
    onAccept: child.element(inlineSequenceShape, 'Runs for an accepted request.'),
  },
  compile(fields, scope) {
    const { id } = fields;
    const policyOf = fields.policy && policySource(fields.policy, scope);
    const admits = gate(id, scope);
    const question = `throttle ${id}`;
    const accept = scope.branch(fields.acceptKey, fields.onAccept) ?? doNothing;
    const reject = scope.branch(fields.rejectKey, fields.onReject) ?? (() => STOP);
    return (message) => {
      if (policyOf && !message.isResponse) {
        const policy = policyOf(message);
        const verdict = observe(message.clock, question, () => admits(message, policy));
        return andThen(verdict, (isAdmitted) => (isAdmitted ? accept : reject)(message));
      }
      freeSlot(message, id);
      return message.isResponse ? CONTINUE : accept(message);
    };
  },
});

const newCallers = (runtime: Runtime): Callers => new Callers(runtime);

function gate(id: string, scope: Scope): (message: FlowMessage, policy: ThrottlePolicy) => Eventually<boolean> {
  const { state } = scope.runtime;
  const callers = scope.runtime.shared(newCallers);
  const name = stableName(scope, `throttle ${id}`);
  const { onStoreFailure } = scope.settings.section(throttleSection);

  function withinRate(message: FlowMessage, { callers: table }: ThrottlePolicy): Eventually<boolean> {
    return andThen(table.namesHosts ? callers.hostOf(message) : undefined, (host) => {
      const entry = table.find(host, callers.addressOf(message));
      if (!entry || typeof entry.access === 'string') return entry?.access !== 'deny';
      return orFailure(state.admit(`${serviceKey(message)}${name}${entry.key}`, entry.access));
    });
  }

  function orFailure(verdict: Eventually<boolean>): Eventually<boolean> {
    if (typeof verdict === 'boolean') return verdict;
    return verdict.catch((cause: unknown) => {
      if (onStoreFailure === 'accept') return true;
      throw new Fault(`The throttle "${id}" cannot count: ${errorText(cause)}`, { status: 503, cause });
    });
  }

  return (message, policy) => {
    if (policy.concurrency === 0) return withinRate(message, policy);
    return andThen(orFailure(takeSlot(message, id, policy.concurrency)), (hasSlot) => {
      if (!hasSlot) return false;
      return andThen(withinRate(message, policy), (isAdmitted) => {
        if (!isAdmitted) freeSlot(message, id);
        return isAdmitted;
      });
    });
  };
}

function policySource(
  fields: Fields<typeof policyShape>,
  scope: Scope,
): ((message: FlowMessage) => ThrottlePolicy) | undefined {
  const { key, xml } = fields;
  if (xml.length > (key ? 0 : 1)) {
    return scope.error('conflict', '<policy> takes either a key or one wsp:Policy', 'Keep one.', placeOf(fields));
  }
  if (xml[0]) {
    const policy = readPolicy(inlineElement(xml[0]), (text, at) => scope.resolve(text, at), scope.problems);
    return () => policy;
  }
  if (!key) return scope.error('missing', '<policy> needs a key or a wsp:Policy', undefined, placeOf(fields));
  const read = perResource((resource) => readStoredPolicy(resource, scope.compilation.resources));
  const present = fixedResource(key, scope);
  const found = new Problems();
  const early = present && readStoredPolicy(present, scope.compilation.resources, found);
  if (typeof early === 'string')
    scope.warn('invalid-value', early, 'Until it is mended, every request faults here.', placeOf(key));
  else
    for (const { code, message, hint } of found.all)
      scope.warn(code, `in "${key.text}", ${message}`, hint, placeOf(key));
  const resourceOf = scope.resourceByKey(key);
  return (message) => {
    const policy = read(resourceOf(message));
    if (typeof policy === 'string') throw new Fault(policy);
    return policy;
  };
}

/** The policy, or what is wrong with it. */
function readStoredPolicy(
  resource: Resource,
  host: MessageHost,
  problems: Problems = new Problems(),
): ThrottlePolicy | string {
  const resolve: Resolve = (text, at) => {
    const resolution = resolvePlaceholders(text, host);
    if ('value' in resolution) return resolution.value;
    problems.error('unresolved', at, `${resolution.missing} is not set`);
    return undefined;
  };
  const broken = (cause: string): string => `the throttle policy "${resource.key}" is broken: ${cause}`;
  try {
    const policy = readPolicy(resource.xml, resolve, problems);
    const errors = problems.all.filter(({ severity }) => severity === 'error');
    return errors.length ? broken(errors.map(formatProblem).join('\n')) : policy;
  } catch (error) {
    return broken(errorText(error));
  }
}
