import type { FlowMessage } from '../engine/flow-message.ts';
import type { Scope } from '../engine/scope.ts';
import { placeOf } from '../engine/spec/index.ts';
import type { Destination } from '../engine/transport.ts';
import { ADDRESSING_NAMESPACE, preservesAddressing } from '../message/addressing.ts';
import type { Incoming } from '../message/message.ts';
import { isSwitchedOn } from '../message/scopes.ts';
import { AwaitedReplies } from './addressing/awaited-replies.ts';
import { addressRequest, stripReplyAddressing } from './addressing/outbound.ts';
import { holdReply, incomingOf, leavesAsSoap } from './envelopes.ts';
import type { SoapRequestFields } from './request-shape.ts';

export type Deliver = (message: FlowMessage, destination: Destination) => Promise<Incoming | undefined>;

/** Wraps an endpoint's send in the protocols that it enables. Undefined when it enables none. */
export function compileRequester(fields: SoapRequestFields, deliver: Deliver, scope: Scope): Deliver | undefined {
  const { enableAddressing } = fields;
  for (const feature of ['enableSec', 'enableRM'] as const) {
    if (fields[feature])
      scope.error('unsupported', `${feature} is not supported`, 'Remove it.', placeOf(fields, feature));
  }
  return enableAddressing && addressed(enableAddressing, deliver, scope);
}

function addressed(
  fields: NonNullable<SoapRequestFields['enableAddressing']>,
  deliver: Deliver,
  scope: Scope,
): Deliver {
  const namespace = ADDRESSING_NAMESPACE[fields.version];
  const replies = fields.separateListener ? scope.runtime.shared(AwaitedReplies.of) : undefined;
  return async (message, destination) => {
    if (!leavesAsSoap(message) || isSwitchedOn(message, 'disableAddressingForOutMessages'))
      return deliver(message, destination);
    const awaited = destination.isOneWay ? undefined : replies;
    const reply = await withOwnPayload(message, () => {
      const id = addressRequest(message, namespace, awaited?.address);
      const send = (): Promise<Incoming | undefined> => deliver(message, destination);
      return awaited ? awaited.exchange(id, destination.timeout, send) : send();
    });
    const kind = reply?.payload.kind;
    if (!reply || (kind !== 'soap11' && kind !== 'soap12') || preservesAddressing(message)) return reply;
    const holder = await holdReply(message, reply);
    stripReplyAddressing(holder);
    return incomingOf(holder);
  };
}

/** What one hop adds to a message must reach neither a fault handler nor the next endpoint. */
async function withOwnPayload<T>(message: FlowMessage, send: () => Promise<T>): Promise<T> {
  const { payload } = message;
  message.payload = payload.clone();
  try {
    return await send();
  } finally {
    message.payload = payload;
  }
}
