import type { Endpoint, EndpointState, Retry } from '../engine/endpoint.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { Scope } from '../engine/scope.ts';
import type { Fields, Shape } from '../engine/spec/index.ts';
import type { Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';

export const SESSION_TYPES = ['http', 'soap', 'simpleClientSession'] as const;
export type SessionType = (typeof SESSION_TYPES)[number];

/** What the enclosing `<endpoint>` says about its one child. */
export interface EndpointContext {
  readonly name: string | undefined;
  readonly session: { readonly type: SessionType; readonly sessionTimeout?: number | undefined } | undefined;
}

export interface EndpointKind<S extends Shape = Shape> {
  readonly element: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly shape: S;
  compile(fields: Fields<S>, scope: Scope, context: EndpointContext): Endpoint;
}

export function defineEndpointKind<S extends Shape>(kind: EndpointKind<S>): EndpointKind<S> {
  return kind;
}

/** An endpoint that is ready unless it is switched off, and has one reply. */
export abstract class BaseEndpoint implements Endpoint {
  readonly name: string | undefined;
  readonly kind: string;
  #isOn = true;

  constructor(kind: string, name: string | undefined) {
    this.kind = kind;
    this.name = name;
  }

  get state(): EndpointState {
    return this.#isOn ? 'active' : 'off';
  }

  /** For logs and faults. */
  protected get title(): string {
    return this.name === undefined ? `the anonymous ${this.kind} endpoint` : `the endpoint "${this.name}"`;
  }

  switchOn(isOn: boolean): void {
    this.#isOn = isOn;
  }

  protected isAvailable(): boolean {
    return this.#isOn;
  }

  isReady(_message: FlowMessage): boolean {
    return this.isAvailable();
  }

  retryAfter(_message: FlowMessage, _fault: Fault): Retry {
    return 'others';
  }

  recipients(_message: FlowMessage): ReturnType<Endpoint['recipients']> {
    return undefined;
  }

  abstract send(message: FlowMessage): Promise<Incoming | undefined>;
}
