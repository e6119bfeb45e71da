import type { FlowMessage } from '../../engine/flow-message.ts';
import { decodeStored, encodeStored, restorePayload, snapshotMessage } from '../../engine/stored-message.ts';
import { restoreValues } from '../../engine/stored-values.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';

export interface KeptReply extends Incoming {
  readonly action: string | undefined;
  /** That of the request. */
  readonly number: number;
}

/** A reply, for whoever repeats its request. The flow's properties are left out. */
export function encodeReply(reply: FlowMessage, number: number): Buffer {
  const { head, body } = snapshotMessage(reply, Date.now());
  const axis2 = head.scopes.axis2.filter(([name]) => name === 'HTTP_SC');
  const scopes = { default: [], axis2, operation: [], variables: [], client: [] };
  return encodeStored({ head: { ...head, scopes, sequenceNumber: String(number) }, body });
}

export function decodeReply(bytes: Buffer): KeptReply {
  const { head, body } = decodeStored(bytes);
  return {
    headers: new HeaderMap([...head.headers]),
    payload: restorePayload(head.content, body),
    axis2: restoreValues(head.scopes.axis2),
    action: head.addressing.action,
    number: Number(head.sequenceNumber),
  };
}
