import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Recorder } from '../../engine/outside.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { PROXIES } from '../../engine/service.ts';
import type { Client } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import type { PropertyValue } from '../../message/values.ts';
import { type Capture, type ClientSide, isHttp, type Response } from '../capture.ts';
import { incomingOfContent, outcomeOf } from '../describe.ts';
import type { LiveCall } from './matching.ts';
import { PlaybackClock } from './playback-clock.ts';
import { StandIn } from './stand-in.ts';

const CERTIFICATE = 'ssl.client.auth.cert.X509';
/** On top of the time that the transaction took when it was captured. */
const PATIENCE_MS = 30_000;

/** What today's artifacts did with a captured request. */
export interface Run {
  /** Undefined when the artifact that took the request no longer listens. */
  readonly message: FlowMessage | undefined;
  readonly response: Response | undefined;
  readonly calls: readonly LiveCall[];
  /** The indexes of the captured calls that it did not make. */
  readonly missing: readonly number[];
  readonly hasEnded: boolean;
  readonly isBlind: boolean;
}

/** Feeds captured requests to an offline runtime. */
export class Player implements Recorder {
  readonly #runtime: Runtime;
  readonly #sources = new Map<string, (message: FlowMessage) => void>();
  readonly #running = new Map<Flow, { deadline: number; giveUp(): void }>();
  #next: { standIn: StandIn; capture: Capture } | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    runtime.recorder = this;
    for (const { compilation } of runtime.configuration.artifacts) {
      for (const { kind, name, deliver } of compilation.sources) this.#sources.set(`${kind}:${name}`, deliver);
    }
  }

  watch(message: FlowMessage): void {
    if (!this.#next) return;
    message.flow.witness = this.#next.standIn;
    message.clock = new PlaybackClock(this.#next.capture);
    this.#next = undefined;
  }

  noteWrite(): void {}

  /** Ends the runs that have taken too long. To be called now and then. */
  giveUpOnLate(): void {
    const now = performance.now();
    for (const { deadline, giveUp } of this.#running.values()) if (now > deadline) giveUp();
  }

  play(capture: Capture): Promise<Run> {
    const client = capture.client!;
    const deliver = this.#wayIn(client);
    if (!deliver) {
      return Promise.resolve({
        message: undefined,
        response: undefined,
        calls: [],
        missing: [...capture.calls.keys()],
        hasEnded: true,
        isBlind: false,
      });
    }
    const standIn = new StandIn(capture);
    this.#next = { standIn, capture };
    const overHttp = isHttp(client.protocol);
    const message = overHttp
      ? this.#httpMessage(capture, client, standIn)
      : this.#otherMessage(capture, client, standIn);
    const { flow } = message;
    return new Promise((resolve) => {
      const end = (hasEnded: boolean): void => {
        if (!this.#running.delete(flow)) return;
        const response = overHttp ? standIn.response : outcomeOf(message, client.protocol);
        const missing = standIn.calls.settle();
        resolve({ message, response, calls: standIn.calls.live, missing, hasEnded, isBlind: standIn.isBlind });
      };
      standIn.onRunaway = (): void => end(false);
      this.#running.set(flow, {
        deadline: performance.now() + capture.duration + PATIENCE_MS,
        giveUp: standIn.onRunaway,
      });
      flow.onEnd(() => end(true));
      deliver(message);
    });
  }

  #wayIn({ source, protocol }: ClientSide): ((message: FlowMessage) => void) | undefined {
    if (source === '') return (message) => this.#runtime.dispatch(message);
    const [, kind, name] = /^(proxy|service):(.*)/s.exec(source) ?? [];
    if (this.#sources.has(source) || name === undefined) return this.#sources.get(source);
    const proxy = this.#runtime.configuration.find(PROXIES, name);
    // A local call, and what a FIX peer sends back, reach a proxy whatever it listens on.
    const isReached = kind === 'service' ? proxy?.servesOn(protocol) : protocol === 'local' || protocol === 'fix';
    return proxy && isReached ? (message): void => void message.flow.run(message, proxy.run) : undefined;
  }

  #httpMessage({ details }: Capture, { request, protocol, address }: ClientSide, standIn: StandIn): FlowMessage {
    const certificate = details?.entryScopes?.axis2[CERTIFICATE]?.toString();
    const { method, url: target } = request;
    return standIn.messageOf(this.#runtime, {
      ...standIn.parse(request),
      method,
      target,
      protocol,
      address,
      certificate,
    });
  }

  #otherMessage({ details }: Capture, { request }: ClientSide, standIn: StandIn): FlowMessage {
    const scopes = details?.entryScopes;
    const client: Client = { respond: () => {}, takesManyResponses: scopes?.takesManyResponses ?? false };
    const kept = incomingOfContent(request, scopes);
    const incoming: Incoming =
      request.form === 'missing' ? { ...kept, payload: new Payload(standIn.unkeptBody(), scopes?.contentType) } : kept;
    const message = this.#runtime.newMessage(incoming, client);
    for (const [name, value] of Object.entries(scopes?.properties ?? {}))
      message.properties.set(name, value as PropertyValue);
    message.to = scopes?.to;
    message.action = scopes?.action;
    message.isRest = scopes?.isRest ?? true;
    message.isResponse = scopes?.isResponse ?? false;
    message.flow.soapVersion = scopes?.soapVersion;
    return message;
  }
}
