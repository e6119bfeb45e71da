import type { Deliver, Endpoint, EndpointState, Retry, WrapDelivery } from '../../engine/endpoint.ts';
import { forcedError, isOneWay } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { isRemote } from '../../engine/locations.ts';
import type { Scope } from '../../engine/scope.ts';
import { andThen } from '../../engine/step.ts';
import type { Destination } from '../../engine/transport.ts';
import { schemeOf } from '../../engine/transports.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { observe } from '../../message/host.ts';
import type { Incoming } from '../../message/message.ts';
import { setProperty } from '../../message/scopes.ts';
import { canonicalCharset } from '../../platform/charset.ts';
import { compileRequester } from '../../soap/requester.ts';
import { BaseEndpoint } from '../base.ts';
import { applyFormat, formatReadsPayload, undoShaping } from './format.ts';
import { Health } from './health.ts';
import { healthPolicy, retryRule, timeoutRule } from './leaf-policy.ts';
import type { LeafFields } from './leaf-shape.ts';
import { finishSoapRequest } from './soap-request.ts';

/** What sets one kind of leaf apart from the others. */
export interface LeafTarget {
  /** Runs before the address and the format are read. */
  locate?(message: FlowMessage): void;
  /** Undefined means the message's To. */
  address(message: FlowMessage): string | undefined;
  readonly method?: string | undefined;
  readonly takesPostfix: boolean;
  readonly wsdl?: Endpoint['wsdl'];
  /** Read for each message, since a WSDL endpoint learns it only once its document has loaded. */
  readonly format?: LeafFields['format'];
  /** Wraps the send, to add credentials. */
  readonly authenticate?: WrapDelivery | undefined;
}

export const toTransport: Deliver = (message, destination) =>
  message.flow.runtime.transports.send(message, destination);

/** Shapes a message for one address, and says where it goes. */
export function destinationOf(
  message: FlowMessage,
  target: LeafTarget,
  format: LeafFields['format'],
  timeout: number,
): Destination {
  const own = target.address(message);
  const base = own ?? message.to;
  if (base === undefined) throw Fault.sending(ErrorCode.mediation, 'The message has no To address', { status: 500 });
  if (target.method) message.axis2.set('HTTP_METHOD', target.method);
  // A To that is still the request's own target already ends in the postfix.
  const isHttp = isRemote(base);
  const takesPostfix = target.takesPostfix && isHttp && base !== message.axis2.get('TransportInURL');
  const address = applyFormat(message, format, base, takesPostfix);
  const isCallerChosen = own === undefined && (isHttp || isFromCaller(base, message));
  finishSoapRequest(message);
  // Other transports' addresses hold passwords, and To is often logged.
  message.to = isHttp && !address.includes('@') ? address : withoutSecrets(address);
  message.properties.set('ENDPOINT_PREFIX', message.to === address ? base : message.to);
  return { address, timeout, isOneWay: isOneWay(message) && !(isHttp && message.isForwarded), isCallerChosen };
}

function withoutSecrets(address: string): string {
  return address
    .replace(/(\/\/[^/:@]*):[^/]*@/g, '$1:***@')
    .replace(/((?:password|passphrase|credentials)=)[^&]*/gi, '$1***');
}

/** Whether the caller named an address of this scheme, which mediation may only have edited. */
function isFromCaller(address: string, { callerAddress, replyTo, faultTo }: FlowMessage): boolean {
  return [callerAddress, replyTo, faultTo].some(
    (given) => given !== undefined && schemeOf(given) === schemeOf(address),
  );
}

/** An endpoint with one address, a timeout and a state. */
export class LeafEndpoint extends BaseEndpoint {
  readonly #fields: LeafFields;
  readonly #target: LeafTarget;
  readonly #health: Health;
  readonly #timeout: (message: FlowMessage) => number;
  readonly #allowsRetry: (code: number | string) => boolean;
  readonly #deliver: Deliver;
  readonly #identity: string;
  readonly #speaksProtocols: boolean;

  constructor(kind: string, name: string | undefined, fields: LeafFields, target: LeafTarget, scope: Scope) {
    super(kind, name);
    this.#fields = fields;
    this.#target = target;
    this.#identity = `ready ${name ?? scope.compilation.name}`;
    this.#health = new Health(healthPolicy(fields, scope));
    this.#timeout = timeoutRule(fields, scope);
    this.#allowsRetry = retryRule(fields, scope);
    const deliver = target.authenticate?.(toTransport) ?? toTransport;
    const requester = compileRequester(fields, deliver, scope);
    this.#deliver = requester ?? deliver;
    this.#speaksProtocols = requester !== undefined;
    if (fields.encoding) scope.attempt(() => canonicalCharset(fields.encoding));
  }

  override get state(): EndpointState {
    return super.state === 'off' ? 'off' : this.#health.state;
  }

  get wsdl(): Endpoint['wsdl'] {
    return this.#target.wsdl;
  }

  override switchOn(isOn: boolean): void {
    super.switchOn(isOn);
    if (isOn) this.#health.succeed();
  }

  override isReady(message: FlowMessage): boolean {
    return observe(message.clock, this.#identity, this.#isReadyNow, true);
  }

  readonly #isReadyNow = (): boolean => {
    const { state } = this;
    return state === 'active' || (state !== 'off' && this.#health.waitAt(performance.now()) === 0);
  };

  override retryAfter(message: FlowMessage, fault: Fault): Retry {
    const isTolerated = observe(message.clock, `${this.#identity} again`, () => this.state === 'timeout');
    return this.#allowsRetry(fault.code) && (isTolerated ? 'again' : 'others');
  }

  send(message: FlowMessage): Promise<Incoming | undefined> {
    // The default suspension would use up a processor's attempts without one of them reaching the back end.
    const isPacedByCaller = message.isForwarded && !this.#fields.suspendOnFailure && this.state !== 'off';
    if (!isPacedByCaller && !this.isReady(message)) {
      const code = this.kind === 'wsdl' ? ErrorCode.wsdlEndpointNotReady : ErrorCode.endpointNotReady;
      throw Fault.sending(code, `Currently, ${this.title} is ${this.state === 'off' ? 'switched off' : 'suspended'}`);
    }
    this.#target.locate?.(message);
    const format = this.#fields.format ?? this.#target.format;
    if (formatReadsPayload(message, format) || (this.#speaksProtocols && !message.isRest)) {
      if (message.payload.isPending) return message.collect().then(() => this.send(message));
      message.noticeAddressing();
    }
    const { optimize } = this.#fields;
    if (optimize) message.axis2.set('enableMTOM', optimize === 'mtom').set('enableSwA', true);
    if (this.#fields.encoding) message.axis2.set('CHARACTER_SET_ENCODING', this.#fields.encoding);
    const undo = undoShaping(message, format);
    const destination = destinationOf(message, this.#target, format, this.#timeout(message));
    const credentials = this.#target.authenticate && message.headers.get('Authorization');
    const failed = (error: unknown): never => {
      undo();
      // A fault handler may send the message elsewhere, which must not get this back end's credentials.
      if (this.#target.authenticate) setProperty(message, 'transport', 'Authorization', credentials);
      return this.#failed(message, error);
    };
    try {
      return this.#deliver(message, destination).then((reply) => this.#replied(message, reply), failed);
    } catch (error) {
      return failed(error);
    }
  }

  #replied(message: FlowMessage, reply: Incoming | undefined): Incoming | undefined | Promise<Incoming | undefined> {
    return andThen(reply && forcedError(message, reply), (fault) => {
      if (fault) return this.#failed(message, fault);
      this.#health.succeed();
      return reply;
    });
  }

  #failed(message: FlowMessage, error: unknown): never {
    const fault = Fault.from(error);
    const action = this.#fields.timeout?.responseAction ?? 'never';
    const isTimeout = fault.code === ErrorCode.timeout;
    // Only the back end's failures count: a client's bad payload or address must not suspend it for everyone.
    if (fault.options.sending && fault.code !== ErrorCode.mediation && !(isTimeout && action === 'never')) {
      // Rounded down, or a child with no retry delay would not yet be ready when its group asks.
      const now = Math.floor(performance.now());
      const wasReady = this.#health.waitAt(now) === 0;
      this.#health.fail(fault.code, now);
      const wait = this.#health.waitAt(now);
      if (wasReady && wait > 0) {
        message.host.log.warn(
          `After error ${fault.code}, ${this.title} sends nothing for ${wait} ms`,
          message.logFields,
        );
      }
    }
    throw isTimeout && action !== 'fault' ? fault.with({ skipsHandlers: true }) : fault;
  }
}
