import type { FaultHandler } from './fault-handling.ts';
import type { FlowMessage } from './flow-message.ts';
import { ArtifactKind } from './kinds.ts';
import { observeEntry } from './observation.ts';
import type { Parameters } from './parameters.ts';
import type { Outcome, Step } from './step.ts';

/** What started a flow: a proxy, an API's resource, an inbound endpoint, a task or the `main` sequence. */
export interface Service {
  readonly kind: string;
  readonly name: string;
  /** For logs, such as `proxy:Orders`; `main` has none. */
  readonly label: string | undefined;
  readonly parameters?: Parameters;
  /** Takes the reply to a `send`. Without it, the reply goes to the client. */
  readonly outSequence: Step | undefined;
  /** The handlers that a request, and the reply to a `send`, start with. */
  readonly handlers: FaultHandler;
}

/** A deployed proxy, as listeners and other artifacts see it. */
export interface ProxyService {
  readonly name: string;
  readonly parameters: Parameters;
  servesOn(transport: string): boolean;
  isActive(): boolean;
  /** Answers a query such as `wsdl`; undefined when it is an ordinary request. */
  describe(message: FlowMessage, query: string): Outcome | undefined;
  /** The names of those in its WSDL. */
  operations(): readonly string[];
  /** Mediates a request. */
  readonly run: Step;
}

export const PROXIES = new ArtifactKind<ProxyService>('proxy');

export function enterService(message: FlowMessage, service: Service): void {
  const isNew = message.service?.name !== service.name || message.service.kind !== service.kind;
  message.service = service;
  message.artifact = service.label;
  message.handlers = service.handlers;
  message.properties.set('ARTIFACT_NAME', service.name);
  if (isNew) observeEntry(message, service);
}
