import type { Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';
import type { Resource } from '../message/resource.ts';
import type { FlowMessage } from './flow-message.ts';
import type { Destination } from './transport.ts';

export type EndpointState = 'active' | 'timeout' | 'suspended' | 'off';

/** What a group may do after a child has failed: nothing, go on to the `others`, or try it `again`, as it has retries left. */
export type Retry = false | 'others' | 'again';

export type Deliver = (message: FlowMessage, destination: Destination) => Promise<Incoming | undefined>;

/** Adds a protocol to a send. */
export type WrapDelivery = (deliver: Deliver) => Deliver;

/** Somewhere to send a message. */
export interface Endpoint {
  readonly name: string | undefined;
  /** Its element, such as `address` or `failover`. */
  readonly kind: string;
  readonly state: EndpointState;
  /** The WSDL of its service, or where to read that. */
  readonly wsdl?: Resource | string | undefined;
  /** An operator's switch. */
  switchOn(isOn: boolean): void;
  /** Whether a group should choose it now. */
  isReady(message: FlowMessage): boolean;
  retryAfter(message: FlowMessage, fault: Fault): Retry;
  /**
   * Shapes the message for its destination and sends it. Resolves to the reply, or to undefined when none is
   * awaited; throws or rejects with a Fault.
   */
  send(message: FlowMessage): Promise<Incoming | undefined>;
  /** Of a recipient list: the endpoints that each get a copy and give a reply of their own. Otherwise undefined. */
  recipients(message: FlowMessage): readonly Endpoint[] | undefined | Promise<readonly Endpoint[] | undefined>;
}
