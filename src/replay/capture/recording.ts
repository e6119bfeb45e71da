import type { Readable } from 'node:stream';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { type Cancel, type OutsideCall, type SourceName, startTimer } from '../../engine/outside.ts';
import type { Destination } from '../../engine/transport.ts';
import { Fault } from '../../message/fault.ts';
import type { Observable } from '../../message/host.ts';
import type { Incoming } from '../../message/message.ts';
import type { HttpWitness } from '../../transports/http/taps.ts';
import type { ClientRequest } from '../../transports/http/wire/client-request.ts';
import type { Body } from '../../transports/http/wire/reader.ts';
import type { ServerResponse } from '../../transports/http/wire/server-connection.ts';
import {
  type Call,
  type Capture,
  type ClientSide,
  type Content,
  type Details,
  type Failure,
  isHttp,
  isHttpUrl,
  type Open,
  type Request,
  type Response,
  type Scopes,
} from '../capture.ts';
import { headerLines } from '../content.ts';
import {
  contentOfPayload,
  describeMessage,
  describeOutsideCall,
  describeResult,
  failureOf,
  headersOfRequest,
  linesOf,
  outcomeOf,
} from '../describe.ts';
import { snapshotScope } from '../plain-values.ts';
import { type BodyAllowance, MISSING, StreamCopy } from './body-copies.ts';
import { OptIn, serviceOf } from './opt-in.ts';
import { OtherEntry } from './other-entry.ts';
import { FIRST_STRETCH, RecordingClock, Tape } from './tape.ts';

export interface RecordingContext {
  readonly allowance: BodyAllowance;
  readonly optIn: OptIn;
}

/** A flow that makes more calls is not kept. */
const MAX_CALLS = 10_000;

/** Notes all that enters and leaves one flow. Whether that is kept is known only at its end. */
export class Recording implements HttpWitness {
  readonly tape: Tape = new Tape();
  readonly clock: RecordingClock = new RecordingClock(this.tape, FIRST_STRETCH);
  readonly #first: FlowMessage;
  readonly #context: RecordingContext;
  readonly #time = Date.now();
  readonly #calls: Open<Call>[] = [];
  #client: Open<ClientSide> | undefined;
  #otherEntry: OtherEntry | undefined;
  #details: Open<Details> | undefined;
  #copies: Map<Readable, { copy: StreamCopy; contents: Content[] }> | undefined;
  #ended = 0;
  #wish: boolean | undefined;
  #isTooLong = false;

  constructor(first: FlowMessage, context: RecordingContext) {
    this.#first = first;
    this.#context = context;
  }

  /** It has a client's side, so it can become a transaction. */
  get hasEntered(): boolean {
    return this.#client !== undefined;
  }

  get isTooLong(): boolean {
    return this.#isTooLong || this.tape.isFull;
  }

  get isWanted(): boolean {
    return this.#wish ?? OptIn.wishOf(this.#first) ?? this.#context.optIn.lists(this.#first);
  }

  receivedHttp(message: FlowMessage, body: Body, protocol: string): void {
    const { axis2 } = message;
    const method = axis2.get('HTTP_METHOD') as string;
    const request: Request = {
      method,
      url: message.to!,
      headers: headerLines(message.headers.raw),
      body: undefined,
      form: 'whole',
    };
    const address = axis2.get('REMOTE_ADDR') as string;
    this.#client = { source: '', protocol, address, request: this.#withBody(request, body), response: undefined };
    if (axis2.has('ssl.client.auth.cert.X509')) this.#details = { entryScopes: { axis2: snapshotScope(axis2) } };
  }

  entered(message: FlowMessage, { kind, name, protocol }: SourceName): void {
    const source = `${kind}:${name}`;
    if (this.#client) {
      this.#client.source ||= source;
      return;
    }
    this.#otherEntry = new OtherEntry(message, source, this.#context.allowance);
    this.#client = { source, protocol, address: '', request: this.#otherEntry.request, response: undefined };
    this.#details = { entryScopes: this.#otherEntry.scopes };
  }

  answering(message: FlowMessage): void {
    this.#heed(message);
    if (!this.#client || isHttp(this.#client.protocol)) return;
    this.#end(
      this.#begin(message, this.#bounded(describeMessage(message, 'RESPOND', this.#client.source)), 0),
      message,
    );
  }

  respondingHttp({ status, reason = '', headerLines: headers, body }: ServerResponse): void {
    if (!this.#client || this.#client.response) return;
    this.#client.response = this.#withBody<Response>({ status, reason, headers, body: undefined, form: 'whole' }, body);
  }

  sendingHttp(message: FlowMessage, url: string, request: ClientRequest): ClientRequest {
    const described: Request = {
      method: request.method,
      url,
      headers: headersOfRequest(request),
      body: undefined,
      form: 'whole',
    };
    const index = this.#begin(message, this.#withBody(described, request.body), request.timeoutMs ?? 0);
    const { sent } = request;
    // By name and in the sender's order: a spread is slower, and gives the client a second shape of request.
    return {
      method: request.method,
      head: request.head,
      body: request.body,
      length: request.length,
      close: request.close ?? false,
      timeoutMs: request.timeoutMs,
      tap: request.tap,
      sent:
        sent &&
        ((): void => {
          this.#end(index, message);
          sent();
        }),
      answered: (head, body) => {
        const { status, reason } = head;
        const response: Response = {
          status,
          reason,
          headers: headerLines(head.headers),
          body: undefined,
          form: 'whole',
        };
        this.#end(index, message, sent ? undefined : this.#withBody(response, body));
        request.answered(head, body);
      },
      failed: (error) => {
        const isOurs = error.failure === 'connect' && error.cause instanceof Fault;
        this.#end(
          index,
          message,
          undefined,
          isOurs ? failureOf(error.cause) : { code: error.failure, text: error.message },
        );
        request.failed(error);
      },
      streamError: request.streamError,
    } satisfies ClientRequest & Record<keyof ClientRequest, unknown>;
  }

  send(
    message: FlowMessage,
    destination: Destination,
    perform: () => Promise<Incoming | undefined>,
  ): Promise<Incoming | undefined> {
    if (isHttpUrl(destination.address)) return perform();
    this.#heed(message);
    const { payload } = message;
    const { maxBody } = this.#context.allowance;
    const isSmall = payload.isOneShot || (payload.options.length ?? Number.POSITIVE_INFINITY) <= maxBody;
    if (!payload.isPending || !this.isWanted || !isSmall) return this.#sendOther(message, destination, perform);
    const collected = payload.isOneShot ? payload.collectIfSmall(maxBody) : message.collect();
    return collected.then(() => this.#sendOther(message, destination, perform));
  }

  async reach<T extends Observable>(message: FlowMessage, call: OutsideCall, perform: () => Promise<T>): Promise<T> {
    const index = this.#begin(message, this.#bounded(describeOutsideCall(call)), 0);
    try {
      const result = await perform();
      this.#end(index, message, this.#bounded(describeResult(result)));
      return result;
    } catch (error) {
      this.#end(index, message, undefined, failureOf(error));
      throw error;
    }
  }

  timeLimit(message: FlowMessage, milliseconds: number, expire: () => void): Cancel {
    const noteExpiry = (message.clock as RecordingClock).noteTimeLimit(milliseconds);
    return startTimer(milliseconds, () => {
      noteExpiry(this.#ended);
      expire();
    });
  }

  /** Gives back what it holds. To be called once, when the flow has ended. */
  release(): void {
    for (const { copy, contents } of this.#copies?.values() ?? []) {
      const kept = this.isWanted ? copy.finish() : copy.abandon();
      for (const content of contents) Object.assign(content, kept);
    }
  }

  /** After `release`. */
  capture(version: string): Capture {
    const client = this.#client!;
    const tape = this.tape.stretches;
    if (this.#otherEntry)
      Object.assign(client, { request: this.#otherEntry.finish(), response: outcomeOf(this.#first, client.protocol) });
    return {
      id: this.clock.messageUuid(),
      time: this.#time,
      duration: this.#elapsed(),
      service: serviceOf(this.#first),
      version,
      isMasked: false,
      client,
      calls: this.#calls,
      details: tape ? { ...this.#details, tape } : this.#details,
    };
  }

  async #sendOther(
    message: FlowMessage,
    destination: Destination,
    perform: () => Promise<Incoming | undefined>,
  ): Promise<Incoming | undefined> {
    const index = this.#begin(
      message,
      this.#bounded(describeMessage(message, 'SEND', destination.address)),
      destination.timeout,
    );
    try {
      const reply = await perform();
      this.#end(index, message, reply && this.#describeReply(index, reply));
      return reply;
    } catch (error) {
      this.#end(index, message, undefined, failureOf(error));
      throw error;
    }
  }

  #describeReply(index: number, { headers, payload, axis2 = new Map() }: Incoming): Response {
    const scopes: Scopes = {
      axis2: snapshotScope(axis2),
      contentType: payload.contentType,
      isView: !!payload.options.view,
    };
    this.#details ??= {};
    this.#details.replyScopes = Object.assign(this.#details.replyScopes ?? {}, { [index]: scopes });
    return this.#bounded({ status: 0, reason: '', headers: linesOf(headers), ...contentOfPayload(payload) });
  }

  /** The property is lost with each reply, so it is looked for wherever a message leaves. Once true, it stays so. */
  #heed(message: FlowMessage): void {
    this.#wish ||= OptIn.wishOf(message) ?? this.#wish;
    if (this.#otherEntry && this.isWanted) this.#otherEntry.fetch();
  }

  #begin(message: FlowMessage, request: Request, timeout: number): number {
    this.#heed(message);
    this.#isTooLong ||= this.#calls.length >= MAX_CALLS;
    if (this.#isTooLong) return -1;
    const { stretch } = message.clock as RecordingClock;
    const start = this.#elapsed();
    const call = { stretch, start, duration: 0, timeout, order: -1, request, response: undefined, failure: undefined };
    return this.#calls.push(call) - 1;
  }

  #end(index: number, message: FlowMessage, response?: Response, failure?: Failure): void {
    const call = this.#calls[index];
    if (!call || call.order >= 0) return;
    call.order = this.#ended++;
    call.duration = Math.max(0, this.#elapsed() - call.start);
    call.response = response;
    call.failure = failure;
    (message.clock as RecordingClock).resume(index);
  }

  #withBody<T extends Content>(content: Open<T>, body: Body): T {
    if (body === undefined || Buffer.isBuffer(body)) {
      content.body = body;
      return this.#bounded(content);
    }
    this.#copies ??= new Map();
    const known = this.#copies.get(body) ?? { copy: new StreamCopy(body, this.#context.allowance), contents: [] };
    this.#copies.set(body, known);
    known.contents.push(content);
    return content;
  }

  #bounded<T extends Content>(content: T): T {
    return content.body && content.body.length > this.#context.allowance.maxBody ? { ...content, ...MISSING } : content;
  }

  #elapsed(): number {
    return Math.max(0, Date.now() - this.#time);
  }
}
