import type { Log } from '../diagnostics/log.ts';
import { BodyBudget } from '../message/body-budget.ts';
import { useCustomKinds } from '../message/content-type.ts';
import { jsonXmlOptionsFrom } from '../message/conversion/options.ts';
import type { Incoming } from '../message/message.ts';
import type { ReadOptions } from '../message/payload.ts';
import { generalSection } from '../settings/sections/general.ts';
import { limitsSection } from '../settings/sections/limits.ts';
import { customKindsOf } from '../settings/sections/message-formats.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';
import type { Values } from '../settings/spec.ts';
import type { Catalog } from './catalog.ts';
import { Configuration } from './configuration.ts';
import { DynamicArtifacts } from './dynamic-artifacts.ts';
import { GLOBAL_HANDLER } from './fault-handling.ts';
import { Flow } from './flow.ts';
import { FlowMessage } from './flow-message.ts';
import { type Interceptors, intercepted } from './interceptors.ts';
import { Observers } from './observation.ts';
import type { Recorder } from './outside.ts';
import type { Registry } from './registry.ts';
import { Retirements } from './retirements.ts';
import type { State } from './state.ts';
import type { Step } from './step.ts';
import type { Client } from './transport.ts';
import { Transports } from './transports.ts';
import type { Workers } from './workers.ts';

export interface RuntimeParts {
  /** `check` only loads; `offline` also runs flows, but starts nothing. */
  readonly mode: 'run' | 'check' | 'offline';
  readonly settings: Settings;
  readonly log: Log;
  readonly catalog: Catalog;
  readonly registry: Registry;
  readonly state: State;
  readonly workers: Workers;
  /** Finds the proxy, API or `main` sequence for an HTTP request, and runs it. */
  readonly dispatcher: Step;
}

/** For a flow that nobody waits on, such as a task's. */
export const NO_CLIENT: Client = {
  respond: (message) => message.host.log.debug('A response was discarded: nobody waits for it', message.logFields),
};

/** The flows that started between two moments. */
interface Generation {
  active: number;
  onIdle: (() => void) | undefined;
}

/** What lasts from one configuration to the next. */
export class Runtime {
  readonly mode: RuntimeParts['mode'];
  readonly settings: Settings;
  readonly log: Log;
  readonly catalog: Catalog;
  readonly registry: Registry;
  readonly limits: Values<typeof limitsSection.keys>;
  readonly state: State;
  readonly workers: Workers;
  readonly readOptions: ReadOptions;
  readonly bodyBudget: BodyBudget;
  readonly transports: Transports = new Transports(this);
  readonly dynamicArtifacts: DynamicArtifacts = new DynamicArtifacts();
  readonly retirements: Retirements;
  readonly observers: Observers = new Observers();
  /** New flows start on this one. */
  configuration: Configuration;
  /** Set while capture is on, and during `verify`. */
  recorder: Recorder | undefined;
  interceptors: Interceptors = {};
  /** A shutdown waits for no more flows, and closes what they use. */
  isClosing = false;
  readonly #dispatcher: Step;
  readonly #shared = new Map<unknown, unknown>();
  #generation: Generation = { active: 0, onIdle: undefined };
  #earlierFlows: Promise<unknown> = Promise.resolve();

  constructor(parts: RuntimeParts) {
    const { settings } = parts;
    this.mode = parts.mode;
    this.settings = settings;
    this.log = parts.log;
    this.retirements = new Retirements(parts.log);
    this.catalog = parts.catalog;
    this.registry = parts.registry;
    this.state = parts.state;
    this.workers = parts.workers;
    this.#dispatcher = (message) => intercepted(this.interceptors.requestIn, message, parts.dispatcher);
    this.limits = settings.section(limitsSection);
    this.readOptions = {
      maxBytes: this.limits.bodyBytes,
      maxDepth: this.limits.nesting,
      allowDtd: false,
      packaging: settings.section(serverSection).enableMtom ? 'mtom' : undefined,
      jsonXml: jsonXmlOptionsFrom((name) => settings.synapseProperty(name)),
    };
    useCustomKinds(customKindsOf(settings.section(generalSection)));
    this.bodyBudget = new BodyBudget(this.limits.heldBytes);
    this.configuration = new Configuration(this, []);
  }

  /** The first message of a new flow. The caller must run it: `source.deliver`, `dispatch` or `flow.run`. */
  newMessage(incoming: Incoming, client: Client = NO_CLIENT): FlowMessage {
    const flow = new Flow(this, client);
    const message = new FlowMessage(flow, this.configuration, incoming);
    message.handlers = GLOBAL_HANDLER;
    flow.soapVersion = message.isRest ? undefined : incoming.payload.kind === 'soap12' ? 'soap12' : 'soap11';
    flow.authorization = incoming.headers.get('Authorization');
    flow.cookie = incoming.headers.get('Cookie');
    const generation = this.#generation;
    generation.active++;
    flow.onEnd(() => {
      if (--generation.active === 0) generation.onIdle?.();
    });
    this.recorder?.watch(message);
    return message;
  }

  /**
   * Routes an HTTP request. `message.to` is its target as sent, axis2 has HTTP_METHOD, and the default scope has
   * TRANSPORT_IN_NAME (`http` or `https`).
   */
  dispatch(message: FlowMessage): void {
    void message.flow.run(message, this.#dispatcher);
  }

  /** Resolves when every flow that has started so far has ended. */
  async afterCurrentFlows(): Promise<void> {
    const generation = this.#generation;
    if (generation.active > 0) {
      this.#generation = { active: 0, onIdle: undefined };
      const idle = new Promise<void>((resolve) => {
        generation.onIdle = resolve;
      });
      this.#earlierFlows = this.#earlierFlows.then(() => idle);
    }
    await this.#earlierFlows;
  }

  /** What `create` makes for this runtime, such as a pool that outlives deployments; it runs once. */
  shared<T>(create: (runtime: Runtime) => T): T {
    if (!this.#shared.has(create)) this.#shared.set(create, create(this));
    return this.#shared.get(create) as T;
  }
}
