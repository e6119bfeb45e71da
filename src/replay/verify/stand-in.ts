import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Cancel, OutsideCall } from '../../engine/outside.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Observable } from '../../message/host.ts';
import type { Incoming } from '../../message/message.ts';
import { type ClientRequest, SendError, type SendFailure } from '../../transports/http/wire/client-request.ts';
import { CHUNKED } from '../../transports/http/wire/head.ts';
import type { Body } from '../../transports/http/wire/reader.ts';
import type { ServerResponse } from '../../transports/http/wire/server-connection.ts';
import { type KeptBody, MISSING } from '../capture/body-copies.ts';
import { timeLimitKey } from '../capture/tape.ts';
import {
  type Call,
  type Capture,
  type Content,
  type Failure,
  isHttp,
  isHttpUrl,
  type Request,
  type Response,
} from '../capture.ts';
import { headerOf, headerPairs } from '../content.ts';
import {
  describeMessage,
  describeOutsideCall,
  errorOf,
  faultOf,
  headersOfRequest,
  incomingOfContent,
  resultOf,
} from '../describe.ts';
import { headOf, OfflineWitness, type Parsed } from '../offline-witness.ts';
import { AnswerOrder } from './answer-order.ts';
import { CallMatcher } from './matching.ts';
import type { PlaybackClock } from './playback-clock.ts';

const NO_ANSWER = 'The capture holds no answer to this call';
/** Past this many calls more than were captured, the artifacts are taken to be in a loop and get no more answers. */
const MAX_EXTRA_CALLS = 1000;

/** The captured call that answers a live one. */
type Answer = (Call & { readonly index: number }) | undefined;

/** Plays the part of the client and of all back ends for one transaction. */
export class StandIn extends OfflineWitness {
  readonly calls: CallMatcher;
  response: Response | undefined;
  /** Mediation has read a body that was not kept. */
  isBlind = false;
  /** Called when the flow will never end. */
  onRunaway: (() => void) | undefined;
  readonly #capture: Capture;
  #order: AnswerOrder | undefined;
  #unkept: Set<Readable> | undefined;

  constructor(capture: Capture) {
    super();
    this.#capture = capture;
    this.calls = new CallMatcher(capture.calls);
  }

  /** What the HTTP parser would make of captured content. */
  parse(content: Content): Parsed {
    const { body, form } = content;
    const stated = form === 'whole' ? (body?.length ?? 0) : Number(headerOf(content, 'content-length') ?? CHUNKED);
    const head = headOf(headerPairs(content.headers).flat(), stated, headerOf(content, 'connection'));
    if (form === 'whole') return { head, body };
    return {
      head,
      body: form === 'missing' ? this.unkeptBody() : Readable.from([body ?? Buffer.alloc(0)], { objectMode: false }),
    };
  }

  /** It can be passed on, but not read. */
  unkeptBody(): Readable {
    const stream = new Readable({
      read: () => {
        this.isBlind = true;
        stream.destroy(new Error('the capture does not hold it'));
      },
    });
    this.#unkept ??= new Set();
    this.#unkept.add(stream.on('error', () => {}));
    return stream;
  }

  answering(message: FlowMessage): void {
    const { protocol, source } = this.#capture.client!;
    if (isHttp(protocol)) return;
    const { index } = this.calls.match(describeMessage(message, 'RESPOND', source), clockOf(message).stretch);
    if (index !== undefined) clockOf(message).resume(index);
  }

  protected respond({ status, reason = '', headerLines: headers, body, streamed }: ServerResponse): boolean {
    if (this.response) return false;
    this.response = { status, reason, headers, ...MISSING };
    this.#read(body, (kept) => {
      this.response = { status, reason, headers, body: kept.body, form: kept.form };
      streamed?.(undefined);
    });
    return true;
  }

  sendingHttp(message: FlowMessage, url: string, request: ClientRequest): undefined {
    this.#read(request.body, ({ body, form }) => {
      const described = { method: request.method, url, headers: headersOfRequest(request), body, form };
      this.#answer(message, described, (answer) => this.#answerHttp(request, answer));
    });
  }

  protected async sendOther(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const { payload } = message;
    if (payload.isPending && this.#unkept === undefined) await message.collect();
    const answer = await this.#promised(message, describeMessage(message, 'SEND', destination.address));
    if (answer?.failure) throw errorOf(answer.failure);
    if (isTooSlow(answer, destination.timeout)) throw Fault.sending(ErrorCode.timeout, 'Send timeout');
    if (destination.isOneWay || (answer && !answer.response)) return undefined;
    if (!answer) throw Fault.sending(ErrorCode.connectionFailed, NO_ANSWER);
    this.isBlind ||= answer.response!.form === 'missing';
    return incomingOfContent(answer.response!, this.#capture.details?.replyScopes?.[answer.index]);
  }

  async reach<T extends Observable>(message: FlowMessage, call: OutsideCall): Promise<T> {
    const answer = await this.#promised(message, describeOutsideCall(call));
    if (answer?.failure) throw errorOf(answer.failure);
    if (answer?.response?.body) return resultOf(answer.response) as T;
    if (call.isOneWay) return undefined as T;
    this.isBlind ||= answer !== undefined;
    throw Fault.sending(ErrorCode.connectionFailed, NO_ANSWER);
  }

  timeLimit(message: FlowMessage, milliseconds: number, expire: () => void): Cancel {
    const expiredAfter = clockOf(message).observe<number | undefined>(timeLimitKey(milliseconds), () => undefined);
    this.#order ??= new AnswerOrder();
    return this.#order.limit(milliseconds, expiredAfter, expire);
  }

  #answerHttp(request: ClientRequest, answer: Answer): void {
    const response = answer?.response;
    if (answer?.failure) {
      request.failed(sendErrorOf(answer.failure, answer.request));
    } else if (request.sent) {
      request.answered({ ...headOf([], 0), status: 202, reason: '', keepAliveHint: undefined }, undefined);
    } else if (!response) {
      request.failed(new SendError('connect', NO_ANSWER));
    } else if (isTooSlow(answer, request.timeoutMs ?? 0)) {
      request.failed(new SendError('timeout', `no answer within ${request.timeoutMs} ms`));
    } else {
      const { head, body } = this.parse(response);
      request.answered(
        { ...head, status: response.status || 200, reason: response.reason, keepAliveHint: undefined },
        body,
      );
    }
  }

  #promised(message: FlowMessage, request: Request): Promise<Answer> {
    return new Promise((resolve) => this.#answer(message, request, resolve));
  }

  #answer(message: FlowMessage, request: Request, take: (answer: Answer) => void): void {
    const { calls } = this.#capture;
    if (this.calls.live.length >= calls.length + MAX_EXTRA_CALLS) {
      this.onRunaway?.();
      return;
    }
    const { index } = this.calls.match(request, clockOf(message).stretch);
    const answer = index === undefined ? undefined : { ...calls[index]!, index };
    const give = (): void => {
      if (answer) clockOf(message).resume(answer.index);
      take(answer);
    };
    if (calls.length > 1) this.#order ??= new AnswerOrder();
    if (this.#order) this.#order.add(answer, give);
    else queueMicrotask(give);
  }

  #read(body: Body, take: (kept: KeptBody) => void): void {
    if (body === undefined || Buffer.isBuffer(body)) take({ body, form: 'whole' });
    else if (this.#unkept?.has(body)) take(MISSING);
    else
      void buffer(body)
        .then(
          (bytes): KeptBody => ({ body: bytes, form: 'streamed' }),
          () => MISSING,
        )
        .then(take);
  }
}

function clockOf(message: FlowMessage): PlaybackClock {
  return message.clock as PlaybackClock;
}

/** The time limit has been cut to less than the back end took. */
function isTooSlow(answer: Answer, timeout: number): boolean {
  return answer !== undefined && timeout > 0 && timeout !== answer.timeout && answer.duration > timeout;
}

function sendErrorOf(failure: Failure, request: Request): SendError {
  const isOfWire = isHttpUrl(request.url) && typeof failure.code === 'string';
  return isOfWire
    ? new SendError(failure.code as SendFailure, failure.text)
    : new SendError('connect', failure.text, faultOf(failure));
}
