import { errorText } from '../diagnostics/error-text.ts';
import type { RequestAddressing } from '../message/addressing.ts';
import type { SoapVersion } from '../message/envelope.ts';
import { Fault } from '../message/fault.ts';
import type { HeaderMap } from '../message/headers.ts';
import { isSwitchedOn } from '../message/scopes.ts';
import { handleFault } from './fault-handling.ts';
import type { FlowMessage } from './flow-message.ts';
import type { Switches } from './observation.ts';
import type { Witness } from './outside.ts';
import { answer } from './response.ts';
import type { Runtime } from './runtime.ts';
import type { Step } from './step.ts';
import type { Client } from './transport.ts';

/** Tells one message from all others of a store, broker or folder, which may hand it over again after a crash. */
export interface Origin {
  /** They are the same each time. */
  readonly marks: readonly (string | number | Buffer)[];
  /** Whether it may have been handed over before. Undefined when its sender cannot tell, and may reuse the marks. */
  readonly isRepeat?: boolean;
}

/** All that one incoming message causes, in any number of branches. It ends when the last of them does. */
export class Flow {
  readonly runtime: Runtime;
  /** A protocol may put its own in front of the transport's. */
  client: Client;
  /** The SOAP version that the client spoke; undefined for any other client. */
  soapVersion: SoapVersion | undefined;
  /** The request's WS-Addressing headers, once something has read them. */
  addressing: RequestAddressing | undefined;
  /** The WS-Addressing action that a WSDL gives the response. */
  outputAction: string | undefined;
  origin: Origin | undefined;
  /** The request's own credentials, which its response must not echo. */
  authorization: string | undefined;
  cookie: string | undefined;
  /** The credentials last sent to a back end, which a fault handler's response must not carry either. */
  sentAuthorization: string | undefined;
  /** Set on whatever response mediation gives. */
  responseHeaders: HeaderMap | undefined;
  /** `accepted`: the client was told 202, and any response is discarded. */
  answer: 'none' | 'responded' | 'accepted' = 'none';
  /** The first fault that none of the user's handlers took. */
  failure: Fault | undefined;
  /** The first fault, whether or not a handler took it. */
  firstFault: Fault | undefined;
  /** Those of the services that it has entered. They hold for every mediator that it meets. */
  switches: Readonly<Switches>;
  /** Its mediators are shown to the observers even where no switch is on. */
  isWatched = false;
  /** Set while the flow is being captured or verified. */
  witness: Witness | undefined;
  /** A result of `makefault` that nothing sent. It answers the client if nothing else does. */
  #unsentFault: FlowMessage | undefined;
  /** A handler may keep it from the client, and must then not be asked for ever. */
  #wasFaultOffered = false;
  #isFailureQuiet = false;
  #branches = 0;
  #hasEnded = false;
  #releases: (() => void)[] | undefined;

  constructor(runtime: Runtime, client: Client) {
    this.runtime = runtime;
    this.client = client;
    this.switches = runtime.observers.everywhere;
  }

  /** It met a fault, handled or not, that a shutdown may have caused. Its source must keep the message. */
  get wasCutOff(): boolean {
    return this.runtime.isClosing && (this.firstFault ?? this.failure) !== undefined;
  }

  /** Runs a branch, with its fault handlers. Never throws or rejects; a promise only when the branch waits. */
  run(message: FlowMessage, step: Step): void | Promise<void> {
    this.#branches++;
    let outcome: ReturnType<Step>;
    try {
      outcome = step(message);
    } catch (error) {
      return this.#recover(message, error);
    }
    if (typeof outcome === 'boolean') return this.#leave(message);
    return outcome.then(
      () => this.#leave(message),
      (error: unknown) => this.#recover(message, error),
    );
  }

  /** Keeps the flow alive while no branch runs. The function that it returns may be called more than once. */
  hold(): () => void {
    this.#branches++;
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      this.#leave(undefined);
    };
  }

  /** Whoever acquires a thing registers its release here. It runs once, however the flow ends. */
  onEnd(release: () => void): void {
    if (this.#hasEnded) release();
    else if (this.#releases) this.#releases.push(release);
    else this.#releases = [release];
  }

  /** Resolves when the flow has ended; `failure` then says how. */
  ended(): Promise<void> {
    return new Promise((resolve) => this.onEnd(resolve));
  }

  /** A quiet failure keeps a file or broker message from counting as done, but an HTTP client still gets 202. */
  fail(fault: Fault, isQuiet = false): void {
    if (this.failure && !this.#isFailureQuiet) return;
    this.failure = fault;
    this.#isFailureQuiet = isQuiet;
  }

  /** Tells the client 202 now if the message has FORCE_SC_ACCEPTED. */
  acceptIfForced(message: FlowMessage): void {
    if (this.answer !== 'none' || !this.client.accept || !isSwitchedOn(message, 'FORCE_SC_ACCEPTED')) return;
    this.answer = 'accepted';
    this.client.accept();
  }

  #recover(message: FlowMessage, error: unknown): void | Promise<void> {
    const fault = Fault.from(error);
    this.firstFault ??= fault;
    const handler = handleFault(message, fault);
    const handling = handler && this.run(message, handler);
    this.#leave(undefined);
    return handling;
  }

  #leave(message: FlowMessage | undefined): void {
    if (message) this.client.branchEnded?.(message);
    if (message?.isMadeFault && this.answer === 'none') this.#unsentFault ??= message;
    if (--this.#branches > 0 || this.#hasEnded) return;
    const unsent = this.#unsentFault;
    if (unsent?.isMadeFault && this.answer === 'none' && !this.failure && !this.#wasFaultOffered) {
      this.#wasFaultOffered = true;
      unsent.handlers = undefined;
      this.run(unsent, answer);
      return;
    }
    this.#hasEnded = true;
    if (this.answer === 'none') this.#guard(() => this.#answerForNobody());
    for (const release of this.#releases ?? []) this.#guard(release);
  }

  #answerForNobody(): void {
    this.answer = 'accepted';
    if (this.failure && !this.#isFailureQuiet) this.client.fail?.(this.failure);
    else this.client.accept?.();
  }

  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.runtime.log.error(`Ending a flow failed: ${errorText(error)}`);
    }
  }
}
