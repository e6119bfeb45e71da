import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Client } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { serialize } from '../../message/output.ts';
import { isSwitchedOn } from '../../message/scopes.ts';
import { valueText } from '../../message/values.ts';
import { failureBody } from '../common/failure-body.ts';
import { type HeaderRules, lacksWantedLength } from './header-rules.ts';
import { httpWitnessOf } from './taps.ts';
import { currentDateLine } from './wire/response-head.ts';
import type { ServerRequest, ServerResponse } from './wire/server-connection.ts';

type Answerable = Pick<ServerRequest, 'head' | 'respond'>;

/** Answers one HTTP request for the engine. */
export class Responder implements Client {
  /** The first message of the flow. */
  message!: FlowMessage;
  /** Of the response, once there is one. */
  status: number | undefined;
  readonly #request: Answerable;
  readonly #rules: HeaderRules;

  constructor(request: Answerable, rules: HeaderRules) {
    this.#request = request;
    this.#rules = rules;
  }

  respond(message: FlowMessage): void | Promise<void> {
    if (lacksWantedLength(message)) return this.#collectAndRespond(message);
    const status = statusOf(message);
    const { contentType, body, length } = serialize(message);
    const { headers } = message;
    const date = this.#rules.keepsDate && headers.has('Date') ? '' : currentDateLine();
    const response: ServerResponse = {
      status,
      reason: reasonOf(message, status),
      headerLines: date + this.#rules.lines(message, headers.raw, contentType),
      body,
      length: body === undefined && this.#request.head.method === 'HEAD' ? lengthStoodFor(message) : length,
      close: isSwitchedOn(message, 'NO_KEEPALIVE') || isSwitchedOn(message, 'FORCE_HTTP_1.0'),
    };
    if (body === undefined || Buffer.isBuffer(body)) {
      this.#write(response);
      return;
    }
    return new Promise((resolve, reject) => {
      const streamed = (error: Error | undefined): void => {
        if (error === undefined) resolve();
        else
          reject(
            new Fault(`The response broke off: ${error.message}`, { code: ErrorCode.listenerWrite, cause: error }),
          );
      };
      if (this.#write({ ...response, streamed })) return;
      body.destroy();
      resolve();
    });
  }

  accept(): void {
    this.#write({ status: 202, headerLines: currentDateLine() });
  }

  fail(fault: Fault): void {
    const { contentType, text } = failureBody(fault, this.message.id, this.message.flow.soapVersion);
    const headerLines = `${currentDateLine()}Content-Type: ${contentType}\r\n`;
    this.#write({ status: fault.status, headerLines, body: Buffer.from(text) });
  }

  #write(response: ServerResponse): boolean {
    this.status = response.status;
    httpWitnessOf(this.message)?.respondingHttp(response);
    return this.#request.respond(response);
  }

  /** The engine counts the client as answered by now, so a failure here must answer it too. */
  async #collectAndRespond(message: FlowMessage): Promise<void> {
    try {
      await message.collect();
      await this.respond(message);
    } catch (error) {
      this.fail(Fault.from(error));
      throw error;
    }
  }
}

function statusOf(message: FlowMessage): number {
  const chosen = message.axis2.get('HTTP_SC');
  if (chosen !== undefined) {
    const status = typeof chosen === 'number' ? chosen : Number(valueText(chosen));
    if (Number.isInteger(status) && status >= 200 && status <= 999) return status;
    message.host.log.warn(
      `HTTP_SC is ignored: "${valueText(chosen)}" is not a status from 200 to 999`,
      message.logFields,
    );
  }
  const isFault = message.isMadeFault || (message.payload.isParsed && message.soapFault !== undefined);
  return isFault && !isSwitchedOn(message, 'FAULTS_AS_HTTP_200') ? 500 : 200;
}

/** A back end's reason goes only with the back end's status. */
function reasonOf({ axis2 }: FlowMessage, status: number): string | undefined {
  const reason = axis2.get('HTTP_SC_DESC');
  if (reason === undefined) return undefined;
  const isStale = status !== axis2.get('ORIGINAL_HTTP_SC') && reason === axis2.get('ORIGINAL_HTTP_REASON_PHRASE');
  return isStale ? undefined : valueText(reason);
}

/** A back end's answer to HEAD states the length of a body that it does not send. */
function lengthStoodFor(message: FlowMessage): number | undefined {
  const stated = message.isReply ? message.headers.get('Content-Length') : '0';
  return stated !== undefined && /^\d{1,15}$/.test(stated) ? Number(stated) : undefined;
}
