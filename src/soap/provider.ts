import type { FlowMessage } from '../engine/flow-message.ts';
import type { Parameters } from '../engine/parameters.ts';
import { answer } from '../engine/response.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../engine/spec/index.ts';
import type { Outcome, Step } from '../engine/step.ts';
import { addressingBlocks, describeAddressing } from '../message/addressing.ts';
import { Fault } from '../message/fault.ts';
import { compileAddressing, isAnsweredElsewhere } from './addressing/inbound.ts';
import { SoapCaller } from './caller.ts';
import { faultElement, noContent, ownEnvelope, Refusal } from './envelopes.ts';
import { isOptional } from './policy/assertions.ts';
import type { Destination } from './reliable/destination.ts';
import type { Attachment, Guard } from './security/service-guard.ts';
import type { ContractSource } from './wsdl/contract.ts';
import type { PublishedPolicy } from './wsdl/offer.ts';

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

type ProviderFields = Fields<typeof providerShape>;

/** A proxy's side of WS-Security, WS-Addressing and WS-ReliableMessaging, which a request passes in that order. */
export class Provider {
  readonly policies: PublishedPolicy[] = [];
  usesAddressing: boolean;
  needsHttps = false;
  readonly #isPlain: boolean;
  readonly #wsdl: ContractSource;
  #guard: Guard | undefined;
  #checkAddressing: ReturnType<typeof compileAddressing> | undefined;
  #destination: Destination | undefined;

  constructor(fields: ProviderFields & { name: string }, parameters: Parameters, wsdl: ContractSource, scope: Scope) {
    const modules = parameters.text('engagedModules')?.split(/[\s,]+/) ?? [];
    for (const module of modules.filter((name) => !/^(addressing|rampart|sandesha2?|)$/.test(name)))
      scope.error(
        'unsupported',
        `there is no Axis2 module "${module}"`,
        'Write it as a handler.',
        parameters.placeOf('engagedModules'),
      );
    // Rampart's older form of configuration. Ignoring it would leave the proxy open.
    for (const name of ['InflowSecurity', 'OutflowSecurity'].filter((each) => parameters.all.has(each)))
      scope.error(
        'unsupported',
        `"${name}" is not supported`,
        'Write it as a WS-SecurityPolicy.',
        parameters.placeOf(name),
      );
    const isSecure = fields.enableSec !== undefined || modules.includes('rampart');
    const isReliable = fields.enableRM !== undefined || modules.some((name) => name.startsWith('sandesha'));
    this.usesAddressing = fields.enableAddressing !== undefined || modules.includes('addressing');
    this.#wsdl = wsdl;
    this.#isPlain = !(isSecure || isReliable || this.usesAddressing || fields.policies.length);
    if (!this.#isPlain) scope.prepare(() => this.#prepare(fields, parameters, isSecure, isReliable, scope));
  }

  inFrontOf(mediate: Step): Step {
    return this.#isPlain ? mediate : (message) => this.#serve(message, mediate);
  }

  async #prepare(
    fields: ProviderFields & { name: string },
    parameters: Parameters,
    isSecure: boolean,
    isReliable: boolean,
    scope: Scope,
  ): Promise<void> {
    const attachments = await this.#attach(fields, scope);
    await this.#secure(attachments, fields, parameters, isSecure, scope);
    const demands = (protocol: 'addressing' | 'reliability'): boolean =>
      attachments.some((each) => each[protocol] && !isOptional(each[protocol]) && each.type !== 'out');
    if (isReliable || attachments.some(({ reliability }) => reliability))
      this.#destination = new (await import('./reliable/destination.ts')).Destination(
        fields.name,
        demands('reliability'),
        scope.runtime,
      );
    this.usesAddressing ||= this.#destination !== undefined || attachments.some(({ addressing }) => addressing);
    if (this.usesAddressing) this.#checkAddressing = compileAddressing(scope.settings, demands('addressing'));
  }

  async #secure(
    attachments: readonly Attachment[],
    fields: ProviderFields,
    parameters: Parameters,
    isSecure: boolean,
    scope: Scope,
  ): Promise<void> {
    // One that is limited to an operation or a direction waives no more than that.
    if (attachments.some(({ waivesSecurity, type, operationName }) => waivesSecurity && !type && !operationName))
      return;
    const securing = attachments.filter(({ security, waivesSecurity }) => security.length > 0 || waivesSecurity);
    const first = securing.find(({ demandsSecurity, waivesSecurity }) => demandsSecurity && !waivesSecurity);
    if (!first && isSecure && attachments.length === fields.policies.length) {
      const text = 'WS-Security is on, and no policy says what to enforce';
      scope[fields.enableSec ? 'error' : 'warn'](
        'missing',
        text,
        'Add <policy key="…"/>.',
        placeOf(fields, 'enableSec'),
      );
    }
    if (!first) return;
    if (!isSecure) {
      const text = 'this policy is enforced, although there is no <enableSec/>';
      scope.warn('missing', text, 'Add it, or remove the policy.', first.at);
    }
    const { compileGuard } = await import('./security/service-guard.ts');
    this.#guard = compileGuard(securing, parameters.text('allowRoles'), scope);
    this.needsHttps = securing.some(
      ({ operationName, security }) =>
        !operationName && security.some(({ localName }) => localName === 'TransportBinding'),
    );
  }

  async #attach({ policies }: ProviderFields, scope: Scope): Promise<Attachment[]> {
    if (policies.length === 0) return [];
    const { loadPolicy } = await import('./policy/attached.ts');
    await this.#wsdl.ready;
    return policies.flatMap((fields) => {
      const { key, type, operationName } = fields;
      const at = placeOf(fields);
      if (operationName && this.#wsdl.contract?.operations.every(({ name }) => name !== operationName))
        scope.error('invalid-value', `the WSDL has no operation "${operationName}"`, undefined, at);
      const policy = loadPolicy(key, scope, at);
      if (policy) this.policies.push({ element: policy.published, type, operationName });
      return policy ? [{ ...policy, type, operationName, at }] : [];
    });
  }

  async #serve(message: FlowMessage, mediate: Step): Promise<boolean> {
    if (message.isRest && !this.#guard && !this.#destination?.isRequired) return mediate(message);
    if (message.payload.isPending) await message.collect();
    // No fault handler may see a request that has not passed.
    const { handlers } = message;
    message.handlers = undefined;
    const caller = message.isRest ? undefined : new SoapCaller(message);
    try {
      const principal = await this.#admit(message, caller);
      const ownAnswer = await this.#destination?.admit(message, caller, principal);
      if (ownAnswer) return await answer(ownAnswer);
    } catch (error) {
      if (error instanceof Refusal) return refuse(message, error);
      if (!this.#guard) message.handlers = handlers;
      throw error;
    }
    message.handlers = handlers;
    if (this.#checkAddressing && !caller?.acknowledger && isAnsweredElsewhere(message)) caller?.release();
    return mediate(message);
  }

  async #admit(message: FlowMessage, caller: SoapCaller | undefined): Promise<string> {
    const claimed = caller && describeAddressing(addressingBlocks(message));
    const principal = await this.#guard?.(message, caller, this.#wsdl);
    if (!caller) return principal ?? '';
    message.noticeAddressing();
    this.#checkAddressing?.(message, caller);
    // Headers that the signature left out are gone, but the caller must still be able to match the reply.
    message.flow.addressing ??= claimed && { ...claimed, replyTo: undefined, faultTo: undefined };
    return principal ?? '';
  }
}

/** Answers with a SOAP fault. No mediator runs, not even a fault handler. */
export function refuse(message: FlowMessage, { message: reason, subcode, logged, complete }: Refusal): Outcome {
  const { flow } = message;
  const version = flow.soapVersion ?? 'soap11';
  message.host.log.warn(`The request was refused: ${logged}`, message.logFields);
  // A file or a broker's message must not count as done.
  flow.fail(new Fault(reason), true);
  if (!flow.soapVersion && subcode?.prefix === 'wsse') {
    message.receive(noContent(401, ['WWW-Authenticate', 'Basic realm="services", charset="UTF-8"']));
  } else {
    message.receive(ownEnvelope(version, faultElement(version, { blame: 'sender', reason, subcode }), 500));
    complete?.(message);
  }
  return answer(message);
}
