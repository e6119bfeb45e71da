import { randomUUID } from 'node:crypto';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { WireTap } from '../../transports/http/wire/writer.ts';
import type { Call, Capture, Request } from '../capture.ts';
import { bareId } from '../filter.ts';
import { snapshotScope, textOf } from '../plain-values.ts';
import type { BodyAllowance } from './body-copies.ts';
import { serviceOf } from './opt-in.ts';
import type { RecordQueue, Writes } from './record-queue.ts';

const FRAMING = /\r\n(?:Content-Length: (\d+)|Transfer-Encoding: (chunked))\r\n\r\n$/;
const HEAD_END = Buffer.from('\r\n\r\n');
const LAST_CHUNK = Buffer.from('0\r\n\r\n');
/** A request is queued whole or not at all, up to this size. A larger one is queued as it goes. */
const HELD_BYTES = 1024 * 1024;

/** Follows the writes of one request to its last. The first of them holds the whole head. */
class Progress {
  head = '';
  isChunked = false;
  #left = 0;

  /** True when the request is complete with these bytes. */
  advance(bytes: Buffer): boolean {
    if (this.head === '') {
      this.head = bytes.toString('latin1', 0, bytes.indexOf(HEAD_END) + 4);
      const framing = FRAMING.exec(this.head.slice(-48));
      this.isChunked = framing?.[2] !== undefined;
      this.#left = this.head.length + Number(framing?.[1] ?? 0);
    }
    this.#left -= bytes.length;
    return this.isChunked ? bytes.equals(LAST_CHUNK) : this.#left <= 0;
  }
}

/** Records are joined by id, so a message that is sent again must not use its own a second time. */
function isRepeat(message: FlowMessage): boolean {
  if (message.capturedId === message.id) return true;
  message.capturedId = message.id;
  return false;
}

/** Hands each write of one request to a user's writer. */
export class QueueTap implements WireTap {
  readonly #queue: RecordQueue;
  readonly #messageId: string;
  readonly #metadata: Writes['metadata'];
  readonly #progress = new Progress();
  #held: Buffer[] = [];
  #heldBytes = 0;
  #nextOrder = 1;
  #hasFlowEnded = false;
  #isDropped = false;

  constructor(queue: RecordQueue, message: FlowMessage, method: string) {
    const metadata = snapshotScope(message.axis2);
    const { headers, messageType, payload } = message;
    const ContentType = headers.get('Content-Type') ?? payload.contentType;
    // A processor makes the message anew for each attempt, under the same id.
    const repeats = isRepeat(message) || message.isForwarded;
    this.#queue = queue;
    this.#messageId = repeats ? `urn:uuid:${randomUUID()}` : message.id || 'UNKNOWN';
    this.#metadata = {
      HTTP_METHOD: method,
      ...metadata,
      TRANSPORT_HEADERS: Object.freeze(Object.fromEntries(headers)),
      ...(ContentType && { ContentType }),
      ...(messageType && { messageType }),
      ...(repeats && { ORIGINAL_MESSAGE_ID: message.id }),
    };
    // What was written of a request that broke off is a record too.
    message.flow.onEnd(() => {
      this.#hasFlowEnded = true;
      this.#flush();
    });
  }

  sent(bytes: Buffer): void {
    this.#held.push(Buffer.from(bytes));
    this.#heldBytes += bytes.length;
    if (this.#progress.advance(bytes) || this.#hasFlowEnded || this.#heldBytes >= HELD_BYTES) this.#flush();
  }

  #flush(): void {
    const chunks = this.#held;
    if (chunks.length === 0) return;
    const writes = { messageId: this.#messageId, metadata: this.#metadata, firstOrder: this.#nextOrder, chunks };
    this.#held = [];
    this.#heldBytes = 0;
    this.#nextOrder += chunks.length;
    // What follows a gap is of no use.
    if (this.#isDropped) this.#queue.drop(writes);
    else this.#isDropped = !this.#queue.offer(writes);
  }
}

export type Keep = (capture: Capture, message: FlowMessage) => void;

/** Joins the writes of one request for the built-in store, which can mask only a whole body. */
export class StoreTap implements WireTap {
  readonly #message: FlowMessage;
  readonly #url: string;
  readonly #id: string;
  readonly #metadata: string[] = [];
  readonly #allowance: BodyAllowance;
  readonly #keep: Keep;
  readonly #time = Date.now();
  readonly #progress = new Progress();
  readonly #writes: number[] = [];
  #held: Buffer[] | undefined = [];
  #heldBytes = 0;
  #isDone = false;

  constructor(message: FlowMessage, url: string, allowance: BodyAllowance, keep: Keep) {
    this.#message = message;
    this.#url = url;
    this.#id = isRepeat(message) ? randomUUID() : bareId(message.id);
    message.axis2.forEach((value, name) => void this.#metadata.push(name, textOf(value)));
    this.#allowance = allowance;
    this.#keep = keep;
  }

  sent(bytes: Buffer): void {
    if (this.#isDone) return;
    const isFirst = this.#progress.head === '';
    const isLast = this.#progress.advance(bytes);
    const body = isFirst ? bytes.subarray(this.#progress.head.length) : bytes;
    if (this.#held) this.#writes.push(bytes.length);
    if (isFirst && isLast) {
      this.#finish(body.length > this.#allowance.maxBody ? undefined : body);
      return;
    }
    this.#hold(body);
    if (isLast) this.#finish(this.#held && Buffer.concat(this.#held));
    else if (isFirst) this.#message.flow.onEnd(() => this.#finish(undefined));
  }

  #hold(body: Buffer): void {
    if (!this.#held) return;
    if (this.#heldBytes + body.length > this.#allowance.maxBody || !this.#allowance.take(body.length)) {
      this.#letGo();
      return;
    }
    this.#held.push(body);
    this.#heldBytes += body.length;
  }

  #letGo(): void {
    this.#allowance.giveBack(this.#heldBytes);
    this.#heldBytes = 0;
    this.#held = undefined;
  }

  #finish(body: Buffer | undefined): void {
    if (this.#isDone) return;
    this.#isDone = true;
    this.#letGo();
    const { head, isChunked } = this.#progress;
    const lineEnd = head.indexOf('\r\n');
    const request: Request = {
      method: head.slice(0, head.indexOf(' ')),
      url: this.#url,
      headers: head.slice(lineEnd + 2, -2),
      body: body?.length ? body : undefined,
      form: body === undefined ? 'missing' : isChunked ? 'chunked' : 'whole',
    };
    const call: Call = {
      stretch: '',
      start: 0,
      duration: 0,
      timeout: 0,
      order: 0,
      request,
      response: undefined,
      failure: undefined,
    };
    const capture: Capture = {
      id: this.#id,
      time: this.#time,
      duration: this.#writes.length > 1 ? Math.max(0, Date.now() - this.#time) : 0,
      service: serviceOf(this.#message),
      version: '',
      isMasked: false,
      client: undefined,
      calls: [call],
      details: { wire: { metadata: this.#metadata, line: head.slice(0, lineEnd), writes: this.#writes } },
    };
    this.#keep(capture, this.#message);
  }
}
