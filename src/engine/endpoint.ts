import type { Incoming } from '../message/message.ts';
import type { FlowMessage } from './flow-message.ts';

/** Somewhere to send a message. */
export interface Endpoint {
  readonly name: string | undefined;
  /**
   * Shapes the message for its destination and sends it. Resolves to the reply, or to undefined when none is
   * awaited; throws or rejects with a Fault.
   */
  send(message: FlowMessage): Promise<Incoming | undefined>;
}
