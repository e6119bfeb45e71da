import { buffer } from 'node:stream/consumers';
import { errorText } from '../diagnostics/error-text.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { OutsideCall } from '../engine/outside.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Destination } from '../engine/transport.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import type { Observable } from '../message/host.ts';
import type { Request, Response } from '../replay/capture.ts';
import { splitUrl } from '../replay/content.ts';
import { headersOfRequest, withoutCredentials } from '../replay/describe.ts';
import { OfflineWitness, type Parsed } from '../replay/offline-witness.ts';
import { type ClientRequest, SendError } from '../transports/http/wire/client-request.ts';
import type { Body } from '../transports/http/wire/reader.ts';
import type { ServerResponse } from '../transports/http/wire/server-connection.ts';
import { takeEndpointName } from './endpoint-names.ts';
import type { Mocks } from './mocks.ts';
import { headersOf, isOwnAddress, parsedBytes, parsedText } from './requests.ts';

/** Services may call each other, but not for ever. */
const MOST_OWN_CALLS = 1000;

/** Plays the client and the back ends of one test case. */
export class Surroundings extends OfflineWitness {
  response: Promise<Response> | undefined;
  /** The message that went to the client. */
  answer: FlowMessage | undefined;
  /** Why calls went unanswered. */
  readonly remarks: string[];
  readonly #ownCalls: { count: number };
  readonly #mocks: Mocks;

  constructor(mocks: Mocks, caller?: Surroundings) {
    super();
    this.remarks = caller?.remarks ?? [];
    this.#ownCalls = caller ? caller.#ownCalls : { count: 0 };
    this.#mocks = mocks;
  }

  answering(message: FlowMessage): void {
    this.answer ??= message;
  }

  protected respond({ status, reason = '', headerLines, body, streamed }: ServerResponse): boolean {
    if (this.response) return false;
    this.response = bytesOf(body).then((bytes) => {
      streamed?.(undefined);
      return { status, reason, headers: headerLines, body: bytes, form: 'whole' };
    });
    return true;
  }

  protected sendOther(message: FlowMessage, destination: Destination): Promise<undefined> {
    takeEndpointName(message);
    return this.#unanswered(destination.address, destination.isOneWay);
  }

  reach<T extends Observable>(_message: FlowMessage, call: OutsideCall): Promise<T> {
    return this.#unanswered(call.address, call.isOneWay) as Promise<T>;
  }

  sendingHttp(message: FlowMessage, url: string, request: ClientRequest): undefined {
    this.#answerCall(message, url, request).then(
      ({ head, body, status }) => {
        request.sent?.();
        request.answered({ ...head, status, reason: '', keepAliveHint: undefined }, body);
      },
      (error: unknown) => {
        this.remarks.push(errorText(error));
        request.failed(new SendError('connect', 'the test has no answer'));
      },
    );
  }

  async #answerCall(message: FlowMessage, url: string, sent: ClientRequest): Promise<Parsed & { status: number }> {
    const endpoint = takeEndpointName(message);
    const body = await bytesOf(sent.body);
    const request: Request = { method: sent.method, url, headers: headersOfRequest(sent), body, form: 'whole' };
    const { runtime } = message.flow;
    if (!this.#mocks.standsInFor(request, endpoint) && isOwnAddress(new URL(url), runtime)) {
      const response = await this.#serve(runtime, request);
      return { ...parsedBytes(headersOf(response), response.body), status: response.status };
    }
    const { status = 200, headers, payload } = this.#mocks.answer(request, endpoint).response ?? {};
    return { ...parsedText(headers?.all ?? [], payload), status };
  }

  /** Hands a request to the service that it is for. */
  #serve(runtime: Runtime, request: Request): Promise<Response> {
    if (++this.#ownCalls.count > MOST_OWN_CALLS)
      throw new Error(`The services called each other over ${MOST_OWN_CALLS} times`);
    const inner = new Surroundings(this.#mocks, this);
    const { origin } = splitUrl(request.url);
    const message = inner.messageOf(runtime, {
      ...parsedBytes(headersOf(request), request.body),
      method: request.method,
      target: request.url.slice(origin.length),
      protocol: origin.split(':')[0]!.toLowerCase(),
    });
    message.flow.witness = inner;
    runtime.dispatch(message);
    return message.flow
      .ended()
      .then(() => inner.response ?? Promise.reject(new Error(`${request.url} gave no answer`)));
  }

  /** What nothing waits for seems to succeed. */
  #unanswered(address: string, isOneWay: boolean | undefined): Promise<undefined> {
    if (isOneWay) return Promise.resolve(undefined);
    const text = `Only HTTP back ends can be mocked, and ${withoutCredentials(address)} is not one`;
    this.remarks.push(text);
    return Promise.reject(Fault.sending(ErrorCode.connectionFailed, text));
  }
}

async function bytesOf(body: Body): Promise<Buffer | undefined> {
  return body === undefined || Buffer.isBuffer(body) ? body : buffer(body);
}
