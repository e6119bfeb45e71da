import { ErrorCode, Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';
import { leavesUnchanged } from '../message/output.ts';
import { hasOwnHandler } from './fault-handling.ts';
import type { FlowMessage } from './flow-message.ts';
import { refuseOffline } from './outside.ts';
import type { Runtime } from './runtime.ts';
import type { Destination, Transport, TransportSpec } from './transport.ts';

/** A body up to this size is kept while it is sent, so that a fault handler can store or resend it. */
const KEPT_FOR_HANDLERS = 1024 * 1024;

export function schemeOf(address: string): string | undefined {
  return /^[a-z][a-z0-9+.-]*(?=:)/i.exec(address)?.[0].toLowerCase();
}

interface Sender {
  readonly spec: TransportSpec;
  readonly transport: Transport;
}

/** The transports of one runtime, each loaded on first use. */
export class Transports {
  /** Set in every worker but the first. See `TransportSpec.sendsFromFirstWorker`. */
  sendFromFirstWorker: Transport['send'];
  readonly #runtime: Runtime;
  readonly #loading = new Map<TransportSpec, Promise<Transport>>();
  readonly #senders = new Map<string, Sender>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  named(name: string): TransportSpec | undefined {
    return this.#runtime.catalog.transports.find((spec) => spec.names.includes(name));
  }

  forScheme(scheme: string): TransportSpec | undefined {
    const { catalog, settings } = this.#runtime;
    return (
      catalog.transports.find((spec) => spec.schemes.includes(scheme)) ??
      catalog.transports.find((spec) => spec.hasNamedScheme?.(settings, scheme))
    );
  }

  load(spec: TransportSpec): Promise<Transport> {
    if (!this.#loading.has(spec)) this.#loading.set(spec, spec.load(this.#runtime));
    return this.#loading.get(spec)!;
  }

  /** The one way out of the server: every message to a back end passes here. */
  send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const { send } = this.#runtime.observers;
    return send
      ? send(message, destination, () => this.#intercept(message, destination))
      : this.#intercept(message, destination);
  }

  #intercept(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const { requestOut } = this.#runtime.interceptors;
    // The server's own requests, for a WSDL or a token, belong to no service.
    if (!requestOut || !message.service) return this.#send(message, destination);
    return Promise.resolve(requestOut(message)).then((goesOn) => {
      if (!goesOn) throw new Fault('A global handler stopped the request', { skipsHandlers: true });
      return this.#send(message, destination);
    });
  }

  #send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const scheme = schemeOf(destination.address) ?? '';
    const sender = this.#senders.get(scheme);
    if (!sender) return this.#loadSender(scheme).then(() => this.#send(message, destination));
    const { payload } = message;
    if (payload.isLost) throw new Fault('The body was streamed to an earlier destination and cannot be sent again');
    if (payload.isPending && !leavesUnchanged(message)) {
      return message.collect().then(() => this.#write(sender, message, destination));
    }
    if (payload.isOneShot && hasOwnHandler(message)) {
      return payload.collectIfSmall(KEPT_FOR_HANDLERS).then(() => this.#write(sender, message, destination));
    }
    return this.#write(sender, message, destination);
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#loading.values()].map(async (loading) => (await loading).close?.()));
  }

  #write({ spec, transport }: Sender, message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    message.flow.sentAuthorization = message.headers.get('Authorization');
    if (!message.isBlocking) message.flow.client.sending?.();
    if (spec.acceptsBeforeSending && !message.isBlocking) {
      if (!message.payload.isOneShot) message.flow.acceptIfForced(message);
      message.branch?.yieldTurn?.();
    }
    const { witness } = message.flow;
    const mayRun = this.#runtime.mode === 'run' || (spec.sendsToWitness && witness);
    if (!witness) return mayRun ? transport.send!(message, destination) : refuseOffline();
    return witness.send(message, destination, mayRun ? () => transport.send!(message, destination) : refuseOffline);
  }

  async #loadSender(scheme: string): Promise<void> {
    const spec = this.forScheme(scheme);
    const refusal = spec
      ? spec.whyDisabled?.(this.#runtime.settings, 'sender', scheme)
      : scheme
        ? `No transport sends to "${scheme}:" addresses`
        : 'The message has no absolute address to go to';
    if (refusal) throw Fault.sending(ErrorCode.mediation, refusal, { status: 500 });
    const relay = spec!.sendsFromFirstWorker && this.sendFromFirstWorker;
    this.#senders.set(scheme, { spec: spec!, transport: relay ? { send: relay } : await this.load(spec!) });
  }
}
