import type { Position } from '../diagnostics/problems.ts';
import type { Incoming } from '../message/message.ts';
import type { Compilation } from './compile.ts';
import type { Configuration } from './configuration.ts';
import type { FlowMessage } from './flow-message.ts';
import type { Service } from './service.ts';
import type { Destination } from './transport.ts';

/** The `trace` and `statistics` attributes. An operator can change an artifact's while it runs. */
export interface Switches {
  trace: boolean;
  statistics: boolean;
}

export function switchesOf(fields: object): Switches {
  // An endpoint has them on its child.
  const own = fields as Record<string, unknown>;
  const child = (own.address ?? own.http ?? own.wsdl ?? own.default) as Record<string, unknown> | undefined;
  const { trace = child?.trace, statistics = child?.statistics } = own;
  return { trace: trace === 'enable', statistics: statistics === 'enable' };
}

/** `a` itself when `b` adds nothing, so that a later change to it shows. */
export function combined(a: Readonly<Switches>, b: Readonly<Switches>): Readonly<Switches> {
  if (!b.trace && !b.statistics) return a;
  return {
    get trace() {
      return a.trace || b.trace;
    },
    get statistics() {
      return a.statistics || b.statistics;
    },
  };
}

/** Something that can be traced and counted: a mediator, or a named sequence, template or endpoint as a whole. */
export interface Subject {
  readonly element: string;
  /** The artifact that it is written in. */
  readonly artifact: Compilation;
  /** It stands for all of that artifact. */
  readonly isWhole: boolean;
  readonly switches: Readonly<Switches>;
  at(): Position;
}

/** `result` is a mediator's CONTINUE or STOP, or an endpoint's reply. */
export type Ending = { readonly result: unknown } | { readonly error: unknown };

/** Called before a subject runs, if a switch is on for it. What it returns is called afterwards. Neither may throw. */
export type SubjectObserver = (
  subject: Subject,
  message: FlowMessage,
  switches: Readonly<Switches>,
) => ((ending: Ending) => void) | undefined;

export type SendObserver = (
  message: FlowMessage,
  destination: Destination,
  send: () => Promise<Incoming | undefined>,
) => Promise<Incoming | undefined>;

/** Who watches a runtime's messages, for traces, counts and spans. */
export class Observers {
  /** Each is called when a message enters a service that it was not in. */
  readonly services: ((message: FlowMessage, service: Service) => void)[] = [];
  readonly subjects: SubjectObserver[] = [];
  /** Runs round every send to a back end. `wrapSends` adds to it. */
  send: SendObserver | undefined;
  /** Every flow starts with these, whatever its artifacts say. */
  readonly everywhere: Switches = { trace: false, statistics: false };

  wrapSends(observer: SendObserver): void {
    const inner = this.send;
    this.send = inner
      ? (message, destination, send) => observer(message, destination, () => inner(message, destination, send))
      : observer;
  }
}

/** Runs a subject's work, in front of the observers if its own switch or its flow's is on. */
export function observed<T>(
  subject: Subject,
  message: FlowMessage,
  work: (message: FlowMessage) => T | Promise<T>,
): T | Promise<T> {
  const own = subject.switches;
  const flow = message.flow.switches;
  if (!own.trace && !own.statistics && !flow.trace && !flow.statistics && !message.flow.isWatched) return work(message);
  const switches = { trace: own.trace || flow.trace, statistics: own.statistics || flow.statistics };
  const followers = message.flow.runtime.observers.subjects.map((observer) => observer(subject, message, switches));
  return followed(
    () => work(message),
    (ending) => {
      for (const follow of followers) follow?.(ending);
    },
  );
}

function followed<T>(work: () => T | Promise<T>, end: (ending: Ending) => void): T | Promise<T> {
  const succeed = (result: T): T => {
    end({ result });
    return result;
  };
  const fail = (error: unknown): never => {
    end({ error });
    throw error;
  };
  let outcome: T | Promise<T>;
  try {
    outcome = work();
  } catch (error) {
    return fail(error);
  }
  return outcome instanceof Promise ? outcome.then(succeed, fail) : succeed(outcome);
}

/** From here on, the flow is under the service's switches too. */
export function observeEntry(message: FlowMessage, service: Service): void {
  const { flow, configuration } = message;
  const switches = configuration.derive(switchesByElement).get(service.kind)?.get(service.name);
  if (switches) flow.switches = combined(flow.switches, switches);
  for (const observer of flow.runtime.observers.services) observer(message, service);
}

function switchesByElement({ artifacts }: Configuration): Map<string, Map<string, Switches>> {
  const table = new Map<string, Map<string, Switches>>();
  for (const { definition, name, compilation } of artifacts) {
    const named = table.get(definition.element) ?? new Map<string, Switches>();
    table.set(definition.element, named.set(name, compilation.switches));
  }
  return table;
}
