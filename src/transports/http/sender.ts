import type { Log } from '../../diagnostics/log.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { isSwitchedOn } from '../../message/scopes.ts';
import { httpSection, httpSenderSection } from '../../settings/sections/http.ts';
import { type Backend, Backends } from './backends.ts';
import { HeaderRules, lacksWantedLength } from './header-rules.ts';
import { incomingOf } from './incoming.ts';
import { contentOf, methodOf, requestHead } from './outgoing.ts';
import { allTaps, httpWitnessOf, type SendObserver, sendObservers } from './taps.ts';
import { originText, requestTarget } from './target.ts';
import type { ClientRequest, SendError, SendFailure } from './wire/client-request.ts';
import type { ResponseHead } from './wire/head.ts';
import type { Body } from './wire/reader.ts';
import type { WireTap } from './wire/writer.ts';
import { wireLogTap } from './wire-log.ts';

/** ERROR_CODE and ERROR_MESSAGE, which fault sequences match on. */
const FAILURES: Record<SendFailure, [code: number, text: string]> = {
  connect: [ErrorCode.connectionFailed, 'Error connecting to the back end'],
  'connect-timeout': [ErrorCode.connectTimeout, 'Error connecting to the back end'],
  write: [ErrorCode.senderWrite, 'Error in Sender'],
  read: [ErrorCode.senderRead, 'Error in Sender'],
  // Upstream gives the code of a connect timeout here, and endpoints list it for that reason.
  unanswered: [ErrorCode.connectTimeout, 'Error in Sender'],
  closed: [ErrorCode.connectionClosed, 'Error in Sender'],
  protocol: [ErrorCode.protocolViolation, 'Error in Sender'],
  silence: [ErrorCode.timeout, 'Send timeout'],
  timeout: [ErrorCode.timeout, 'Send timeout'],
  source: [ErrorCode.listenerRead, 'The body could not be read'],
};

const ONE_WAY_GRACE_MS = 5000;

type Outcome = Pick<ClientRequest, 'answered' | 'failed' | 'sent'>;

/** Writes messages as HTTP requests, and reads their replies. */
export class Sender {
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #wireLog: Log;
  readonly #backends: Backends;
  readonly #rules: HeaderRules;
  readonly #observers: readonly SendObserver[];
  readonly #alwaysCloses: boolean;
  readonly #unanswered = new Set<Promise<void>>();

  constructor(runtime: Runtime, ownPorts: ReadonlySet<number>) {
    const http = runtime.settings.section(httpSection);
    this.#runtime = runtime;
    this.#log = runtime.log.category('http');
    this.#wireLog = runtime.log.category('wire');
    this.#backends = new Backends(runtime, ownPorts);
    this.#rules = new HeaderRules(http);
    this.#observers = runtime.shared(sendObservers);
    this.#alwaysCloses = http.disableKeepAlive;
  }

  /** Opens the stores that were set for the sender, so that a wrong one stops the start and not the first message. */
  async checkSettings(): Promise<void> {
    const { settings } = this.#runtime;
    const tls = settings.section(httpSenderSection);
    const hasOwnStores = tls.keyStore || tls.trustStore || tls.profileFile || tls.profiles.length > 0;
    const hasServerStores = settings.isSet('truststore.file_name') || settings.isSet('keystore.primary.file_name');
    if (tls.securedEnable && (hasOwnStores || hasServerStores || tls.trustsAnyone || tls.ciphers))
      await this.#backends.tls();
  }

  send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    if (lacksWantedLength(message)) return message.collect().then(() => this.send(message, destination));
    const backend = this.#backends.find(originText(destination.address), destination.isCallerChosen);
    if (destination.isOneWay) return this.#sendOneWay(message, destination, backend);
    return new Promise((resolve, reject) => {
      this.#write(message, destination, backend, {
        answered: (head, body) => resolve(this.#replyOf(message, backend, head, body)),
        failed: (error) => reject(faultOf(error, backend)),
      });
    });
  }

  /** One-way requests that have left get a moment for their answers, in case one must go out again. */
  async close(): Promise<void> {
    const patience = new Promise((resolve) => setTimeout(resolve, ONE_WAY_GRACE_MS).unref());
    await Promise.race([Promise.all(this.#unanswered), patience]);
    await this.#backends.close();
  }

  #write(message: FlowMessage, destination: Destination, backend: Backend, outcome: Outcome): void {
    const { address } = destination;
    const method = methodOf(message);
    const target = requestTarget(address.slice(originText(address).length));
    const http10 = isSwitchedOn(message, 'FORCE_HTTP_1.0');
    const { contentType, body, length } = contentOf(message, method);
    const request: ClientRequest = {
      method,
      head: requestHead(message, backend, this.#rules, { method, target, contentType, http10 }),
      body,
      length,
      close: this.#alwaysCloses || http10 || isSwitchedOn(message, 'NO_KEEPALIVE'),
      timeoutMs: destination.timeout,
      tap: this.#tap(message, backend, method, target),
      sent: outcome.sent,
      answered: outcome.answered,
      failed: outcome.failed,
      streamError: (error) => faultOf(error, backend),
    };
    const witness = httpWitnessOf(message);
    const outgoing = witness ? witness.sendingHttp(message, backend.base + target, request) : request;
    if (outgoing === undefined) return;
    if (this.#runtime.mode !== 'run') throw Fault.sending(ErrorCode.connectionFailed, 'Nothing is sent offline');
    backend.client.send(outgoing);
  }

  /**
   * Mediation goes on once the request has left. A file or a broker's message is settled only when the back end has
   * answered, so that a connection which breaks in between loses nothing. An HTTP client does not wait for that.
   */
  #sendOneWay(message: FlowMessage, destination: Destination, backend: Backend): Promise<undefined> {
    const { flow } = message;
    return new Promise((resolve, reject) => {
      let hasLeft = false;
      const sent = (): void => {
        hasLeft = true;
        resolve(undefined);
      };
      const answer = new Promise<void>((settled, unsent) => {
        const answered = (head: ResponseHead, body: Body): void => {
          const { payload } = this.#replyOf(message, backend, head, body);
          payload.discard();
          sent();
          settled();
        };
        const failed = (error: SendError): void => {
          const fault = faultOf(error, backend);
          if (hasLeft) {
            this.#log.warn(`A one-way message may not have arrived: ${fault.options.detail}`, message.logFields);
            flow.fail(fault, true);
          }
          unsent(fault);
        };
        this.#write(message, destination, backend, { sent, answered, failed });
      }).catch(reject);
      const release = flow.client.accept && !flow.client.awaitsOutcome ? undefined : flow.hold();
      this.#unanswered.add(answer);
      void answer.then(() => {
        this.#unanswered.delete(answer);
        release?.();
      });
    });
  }

  #replyOf(message: FlowMessage, backend: Backend, head: ResponseHead, body: Body): Incoming {
    const { status, reason } = head;
    const axis2: Values = new Map();
    axis2.set('HTTP_SC', status).set('HTTP_SC_DESC', reason);
    axis2.set('ORIGINAL_HTTP_SC', status).set('ORIGINAL_HTTP_REASON_PHRASE', reason);
    const reply = incomingOf(head, body, axis2);
    if (status === 500 && this.#warnsOf(reply.payload.contentType)) {
      this.#log.warn(`${backend.base} answered 500 ${reason}`, message.logFields);
    }
    return reply;
  }

  #warnsOf(contentType = 'none'): boolean {
    const { warnOn500 } = this.#runtime.settings.section(httpSenderSection);
    return warnOn500.some((type) => type === '*' || contentType.toLowerCase().startsWith(type.toLowerCase()));
  }

  #tap(message: FlowMessage, backend: Backend, method: string, target: string): WireTap | undefined {
    const isLogged = this.#wireLog.isEnabled('debug');
    if (!isLogged && this.#observers.length === 0) return undefined;
    if (!isLogged && this.#observers.length === 1) return this.#observers[0]!(message, method, backend.base + target);
    const taps = this.#observers.map((observer) => observer(message, method, backend.base + target));
    if (isLogged) taps.push(wireLogTap(this.#wireLog, backend.base, message.logFields));
    return allTaps(taps);
  }
}

function faultOf(error: SendError, backend: Backend): Fault {
  if (error.cause instanceof Fault && error.failure === 'connect') return error.cause;
  const [code, text] = FAILURES[error.failure];
  const options = { detail: `${backend.base}: ${error.message}`, cause: error };
  // A caller who hangs up must not get an endpoint suspended.
  return error.failure === 'source' ? new Fault(text, { code, ...options }) : Fault.sending(code, text, options);
}
