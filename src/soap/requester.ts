import type { Deliver, WrapDelivery } from '../engine/endpoint.ts';
import { stableName } from '../engine/identity.ts';
import type { Scope } from '../engine/scope.ts';
import { placeOf } from '../engine/spec/index.ts';
import { ADDRESSING_NAMESPACE, preservesAddressing } from '../message/addressing.ts';
import { isSwitchedOn } from '../message/scopes.ts';
import { withoutUser } from '../platform/url-user.ts';
import { AwaitedReplies } from './addressing/awaited-replies.ts';
import { addressRequest, stripReplyAddressing } from './addressing/outbound.ts';
import { holdReply, incomingOf, leavesAsSoap, withOwnPayload } from './envelopes.ts';
import type { SoapRequestFields } from './request-shape.ts';
import type { Conversation, Protection } from './security/conversation.ts';

type SecurityFields = NonNullable<SoapRequestFields['enableSec']>;

/** Wraps an endpoint's send in the protocols that it enables. Undefined when it enables none. */
export function compileRequester(
  fields: SoapRequestFields & Partial<Record<'format' | 'uri' | 'uriTemplate', string | undefined>>,
  deliver: Deliver,
  scope: Scope,
): Deliver | undefined {
  const { enableAddressing, enableSec, enableRM, format } = fields;
  if (!enableSec && !enableRM) return enableAddressing && addressed(enableAddressing, deliver, scope);
  if (format && !format.startsWith('soap'))
    scope.error(
      'conflict',
      `WS-Security and WS-ReliableMessaging need an envelope, and format="${format}" sends none`,
      'Use soap11 or soap12.',
    );
  // With its address in the name, an edit cannot give one endpoint the messages that another has left.
  const source = enableRM && stableName(scope, `enableRM ${withoutUser(fields.uri ?? fields.uriTemplate ?? '')}`);
  let send: Deliver;
  scope.prepare(async () => {
    const protect = enableSec && (await secured(enableSec, scope));
    const isAddressed = enableAddressing || enableRM;
    send = isAddressed
      ? addressed(enableAddressing ?? {}, deliver, scope, { protect, isRequired: enableRM !== undefined })
      : protect!(deliver);
    if (!source) return;
    const { compileSource } = await import('./reliable/source/compile.ts');
    const namespace = ADDRESSING_NAMESPACE[enableAddressing?.version ?? 'final'];
    send = compileSource(enableRM, { source, namespace, deliver: send }, scope);
  });
  return async (message, destination) => {
    if (message.payload.isPending) await message.collect();
    return withOwnPayload(message, () => {
      if (!leavesAsSoap(message)) message.convertToSoap(message.soapVersion);
      if (message.outputKind === 'soap11' && !message.headers.has('SOAPAction'))
        message.headers.set('SOAPAction', '""');
      message.axis2.set('HTTP_METHOD', 'POST');
      return send(message, destination);
    });
  };
}

/** Adds WS-Addressing around `protect`, which signs those headers and must see a reply whichever way it came. */
function addressed(
  fields: Partial<NonNullable<SoapRequestFields['enableAddressing']>>,
  deliver: Deliver,
  scope: Scope,
  { protect, isRequired }: { readonly protect?: WrapDelivery | undefined; readonly isRequired?: boolean } = {},
): Deliver {
  const namespace = ADDRESSING_NAMESPACE[fields.version ?? 'final'];
  const replies = fields.separateListener && !isRequired ? scope.runtime.shared(AwaitedReplies.of) : undefined;
  if (fields.separateListener && isRequired)
    scope.warn(
      'no-effect',
      "a reliable message's reply comes on its own connection, whatever separateListener says",
      'Remove it.',
    );
  const direct = protect?.(deliver) ?? deliver;
  return async (message, destination) => {
    if (!leavesAsSoap(message) || (!isRequired && isSwitchedOn(message, 'disableAddressingForOutMessages')))
      return direct(message, destination);
    const awaited = destination.isOneWay ? undefined : replies;
    const reply = await withOwnPayload(message, () => {
      const id = addressRequest(message, namespace, awaited?.address);
      if (!awaited) return direct(message, destination);
      const waiting: Deliver = () => awaited.exchange(id, destination.timeout, () => deliver(message, destination));
      return (protect?.(waiting) ?? waiting)(message, destination);
    });
    const kind = reply?.payload.kind;
    if (!reply || (kind !== 'soap11' && kind !== 'soap12') || preservesAddressing(message)) return reply;
    const holder = await holdReply(message, reply);
    stripReplyAddressing(holder);
    return incomingOf(holder);
  };
}

async function secured(fields: SecurityFields, scope: Scope): Promise<WrapDelivery> {
  const [{ loadPolicy }, guard] = await Promise.all([import('./policy/attached.ts'), import('./security/guard.ts')]);
  const at = placeOf(fields);
  const [outKey, inKey] = [fields.outboundPolicy ?? fields.policy, fields.inboundPolicy ?? fields.policy];
  if (!outKey && !inKey) scope.error('missing', '<enableSec> needs a policy', 'Add policy="…".', at);
  const protectionOf = (key: string | undefined): Protection | undefined => {
    const policy = key ? loadPolicy(key, scope, at) : undefined;
    if (policy && key === outKey && !policy.demandsSecurity && !policy.waivesSecurity)
      scope.warn(
        'no-effect',
        `the policy "${key}" asks for no security, so requests leave unprotected`,
        'Add a binding or a token.',
        at,
      );
    return policy && !policy.waivesSecurity ? guard.compileProtection(policy.security, true, scope, at) : undefined;
  };
  const outbound = protectionOf(outKey);
  const inbound = inKey === outKey ? outbound : protectionOf(inKey);
  return (deliver) => async (message, destination) => {
    const conversation: Conversation = { isInitiator: true, signatures: [] };
    const reply = await withOwnPayload(message, () => {
      if (outbound) guard.protectRequest(message, destination.address, outbound, conversation);
      return deliver(message, destination);
    });
    if (!reply || !inbound) return reply;
    const holder = await holdReply(message, reply);
    await guard.admitReply(holder, inbound, conversation);
    return incomingOf(holder);
  };
}
