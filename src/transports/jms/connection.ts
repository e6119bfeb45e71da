import type { ClientTls } from '../common/client-tls.ts';
import type { BrokerConnection, Peer } from '../common/connections.ts';

export interface BrokerAddress {
  readonly protocol: 'stomp' | 'amqp';
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly virtualHost: string | undefined;
}

export interface Broker extends Peer {
  /** Tried in order. */
  readonly addresses: readonly BrokerAddress[];
  /** For those of them that are secure. */
  readonly tls: ClientTls;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Only a durable subscriber has one: a broker allows one connection under each. */
  readonly clientId?: string | undefined;
}

export interface JmsDestination {
  /** `raw` is an address in the broker's own spelling, such as a temporary queue's. */
  readonly type: 'queue' | 'topic' | 'raw';
  readonly name: string;
}

export type MapValue = string | number | boolean | bigint | Buffer;

export type JmsBody =
  | { readonly kind: 'text' | 'bytes'; readonly bytes: Buffer }
  | { readonly kind: 'map'; readonly entries: ReadonlyMap<string, MapValue> }
  /** It came in a form that cannot be mediated, or copied. */
  | { readonly kind: 'unreadable'; readonly reason: string };

export interface JmsMessage {
  readonly body: JmsBody;
  readonly properties: ReadonlyMap<string, string>;
  readonly isPersistent: boolean;
  readonly correlationId?: string | undefined;
  readonly replyTo?: JmsDestination | undefined;
  readonly type?: string | undefined;
  readonly priority?: number | undefined;
  /** In milliseconds since 1970. */
  readonly expiration?: number | undefined;
}

export interface Received extends JmsMessage {
  readonly id: string | undefined;
  readonly timestamp: number | undefined;
  readonly isRedelivered: boolean;
  /** It has no body, which is also how STOMP shows a map, stream or object message. */
  readonly mayHaveLostBody?: boolean;
  acknowledge(): void;
  /** Tells the broker that it will never succeed. */
  reject(): Promise<void>;
}

export interface Subscription {
  readonly destination: JmsDestination;
  readonly prefetch: number;
  readonly selector?: string | undefined;
  readonly durableName?: string | undefined;
  readonly noLocal?: boolean | undefined;
  /** Has the broker convert each MapMessage for STOMP. */
  readonly wantsMaps?: boolean | undefined;
}

export type Receiver = (message: Received) => void;

/** JMS as STOMP or AMQP 1.0 can carry it. */
export interface JmsConnection extends BrokerConnection {
  /** The broker moves a rejected message to its dead-letter queue, where others would discard it. */
  readonly keepsRejected: boolean;
  /** Resolves when the broker has the message. `onId` hears its JMSMessageID first, where that can be known. */
  send(destination: JmsDestination, message: JmsMessage, onId?: (id: string) => void): Promise<void>;
  /** Gives a function that ends the subscription. */
  subscribe(subscription: Subscription, receiver: Receiver): Promise<() => void>;
  /** A queue that lasts as long as the connection. */
  temporaryQueue(receiver: Receiver): Promise<JmsDestination>;
}

export const HEARTBEAT_MS = 30_000;
