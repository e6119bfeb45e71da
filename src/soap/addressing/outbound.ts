import type { FlowMessage } from '../../engine/flow-message.ts';
import {
  ADDRESSING_NAMESPACE,
  addAddressing,
  addressingBlocks,
  anonymousIn,
  describeAddressing,
  mayHaveAddressing,
} from '../../message/addressing.ts';
import { quote } from '../../message/content-type.ts';
import { hasEnvelope } from '../envelopes.ts';

/** Adds a request's WS-Addressing headers, and gives its MessageID. */
export function addressRequest(message: FlowMessage, namespace: string, replyAddress?: string): string {
  const caller = message.flow.addressing;
  // The caller's own references are for this server to follow; the back end gets those that mediation set.
  const own = (address: string | undefined, callers: string | undefined): string | undefined =>
    address === callers ? undefined : address;
  const anonymous = namespace === ADDRESSING_NAMESPACE.submission ? anonymousIn(namespace) : undefined;
  const action = message.action || 'urn:mediate';
  addAddressing(message, namespace, {
    To: message.to,
    Action: action,
    MessageID: `urn:uuid:${message.clock.uuid()}`,
    From: message.from,
    ReplyTo: replyAddress ?? own(message.replyTo, caller?.replyTo?.address) ?? anonymous,
    FaultTo: own(message.faultTo, caller?.faultTo?.address),
    RelatesTo: message.relatesTo,
  });
  const written = describeAddressing(addressingBlocks(message))!;
  // A receiver refuses a SOAP action that differs from the header.
  message.setAction(written.action);
  if (message.outputKind === 'soap11') message.headers.set('SOAPAction', quote(written.action ?? ''));
  return written.messageId ?? '';
}

/** A reply's headers relate it to our request, and would mislead the client. */
export function stripReplyAddressing(reply: FlowMessage): void {
  if (hasEnvelope(reply) && mayHaveAddressing(reply)) for (const block of addressingBlocks(reply)) block.remove();
}
