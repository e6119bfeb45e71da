import { readAddressing } from '../message/addressing.ts';
import { type Incoming, Message } from '../message/message.ts';
import type { Payload } from '../message/payload.ts';
import type { Configuration } from './configuration.ts';
import type { FaultHandler } from './fault-handling.ts';
import type { Flow } from './flow.ts';
import type { Service } from './service.ts';
import type { Frame } from './step.ts';

/** One message's division into several. */
export interface Split {
  /** The splitter's `id`, which an `aggregate` names. */
  readonly id: string | undefined;
  readonly count: number;
}

/** A message's part in a split, and in the splits around that one. */
export interface Branch {
  readonly split: Split;
  readonly index: number;
  readonly outer: Branch | undefined;
  /** Lets the next branch of a sequential split start. */
  readonly yieldTurn?: (() => void) | undefined;
}

/** A message on its way through mediators. */
export class FlowMessage extends Message {
  readonly flow: Flow;
  /** The one that it started on, whatever is deployed meanwhile. */
  readonly configuration: Configuration;
  service: Service | undefined;
  /** The innermost fault handler. */
  handlers: FaultHandler | undefined;
  frame: Frame | undefined;
  branch: Branch | undefined;
  /** Sequences entered by key and not yet left. */
  depth = 0;
  /** Its content came from a back end. */
  isReply = false;
  /** An endpoint's format has taken it out of its envelope, so a SOAP client's response must be put in one. */
  wasSentPlain = false;
  /** The id under which a request of it was last captured. */
  capturedId: string | undefined;
  /** It has made a non-blocking `call`, after which a splitter's branch goes on past the splitter. */
  hasCalled = false;
  /** A message processor is sending it. That needs the HTTP status even with OUT_ONLY, and paces its own attempts. */
  isForwarded = false;
  /** It is in a blocking call, for which everything waits that would otherwise go on once a request has left. */
  isBlocking = false;

  constructor(flow: Flow, configuration: Configuration, incoming?: Incoming) {
    super(configuration, incoming);
    this.flow = flow;
    this.configuration = configuration;
  }

  /** Brings a streamed payload into memory, within the limits. */
  async collect(payload: Payload = this.payload): Promise<void> {
    const { flow } = this;
    if (payload.isPending) {
      const { bodyBudget } = flow.runtime;
      flow.onEnd(() => bodyBudget.release(flow));
      await payload.collect(this.readOptions.maxBytes, (count) => bodyBudget.take(flow, count));
    }
    if (this.payload.isEmpty) this.axis2.set('NO_ENTITY_BODY', true);
  }

  /** Reads a SOAP request's WS-Addressing headers, once. A flow that never looks at its payload does not pay for this. */
  noticeAddressing(): void {
    const { flow } = this;
    if (flow.soapVersion === undefined || this.receivedAddressing || this.isReply || this.payload.isPending) return;
    const addressing = readAddressing(this);
    flow.addressing ??= addressing;
  }

  override receive(reply: Incoming): void {
    super.receive(reply);
    this.isReply = true;
    // A reply that nobody reads must not keep its connection.
    if (reply.payload.oneShot) this.flow.onEnd(reply.payload.oneShot.discard);
  }

  /** Becomes what another message is, while keeping its own place in its own flow. */
  takeOver(other: FlowMessage): void {
    const { clock } = this;
    other.copyTo(this, other.payload);
    this.clock = clock;
    this.service = other.service;
    this.isReply = other.isReply;
    this.wasSentPlain = other.wasSentPlain;
  }

  /** An independent message in the same flow, for `flow.run`. Without a payload of its own, this one's must not be a one-shot stream. */
  clone(payload: Payload = this.payload.clone()): FlowMessage {
    const copy = new FlowMessage(this.flow, this.configuration);
    this.copyTo(copy, payload);
    copy.service = this.service;
    copy.handlers = this.handlers;
    copy.depth = this.depth;
    copy.branch = this.branch;
    copy.isReply = this.isReply;
    copy.wasSentPlain = this.wasSentPlain;
    return copy;
  }
}
