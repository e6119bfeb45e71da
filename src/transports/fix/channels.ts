import { errorText } from '../../diagnostics/error-text.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Stop } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { Channel, type Owner, type Respond } from './channel.ts';
import type { SessionPlan } from './config/session-plan.ts';
import { Initiator } from './net/initiator.ts';
import { Ports } from './ports.ts';

/** Addresses can be computed from messages, so the sessions that they open need a bound. */
const MAX_SESSIONS = 1000;

interface Entry {
  readonly plan: SessionPlan;
  readonly owner: Owner;
  /** Opened by a send rather than by a deployment. */
  readonly isOnDemand: boolean;
  readonly opening: Promise<Channel>;
  channel?: Channel;
  disconnect?: () => void;
  closing?: Promise<void>;
  /** While it closes, a session first goes on serving the flows that it waits for. This is set after that. */
  isSpent?: boolean;
}

/** Every open session of a server, by name. One name is never open twice. */
export class Channels {
  readonly #runtime: Runtime;
  readonly #respond: Respond;
  readonly #ports: Ports;
  readonly #entries = new Map<string, Entry>();
  readonly #acceptorsByProxy = new Map<string, readonly Channel[]>();

  constructor(runtime: Runtime, respond: Respond) {
    this.#runtime = runtime;
    this.#respond = respond;
    this.#ports = new Ports(runtime.log.category('fix'));
  }

  acceptorsOf(proxy: string): readonly Channel[] {
    return this.#acceptorsByProxy.get(proxy) ?? [];
  }

  isOnDemand({ session }: Channel): boolean {
    return this.#entries.get(session.name)?.isOnDemand ?? false;
  }

  /** The session of that name, which is opened if there is none. Sends that come meanwhile share the opening. */
  obtain(name: string, describe: () => [SessionPlan, Owner]): Channel | Promise<Channel> {
    const known = this.#entries.get(name);
    if (known?.isSpent) return known.closing!.then(() => this.obtain(name, describe));
    if (known) return known.channel ?? known.opening;
    if (this.#entries.size >= MAX_SESSIONS) {
      throw Fault.sending(ErrorCode.connectionFailed, `${name} is not opened: ${MAX_SESSIONS} FIX sessions are open`);
    }
    const entry = this.#open(...describe(), true);
    return entry.opening
      .then(() => this.#connect(entry))
      .then(
        () => entry.opening,
        async (error) => {
          await this.#close([entry]);
          throw Fault.sending(ErrorCode.connectionFailed, errorText(error), { cause: error });
        },
      );
  }

  /** Opens the sessions of a proxy that is exposed on FIX: all of them, or none. */
  async start(owner: Owner): Promise<Stop> {
    const { proxy, acceptor, initiator } = owner.settings;
    const entries: Entry[] = [];
    const acceptors: Channel[] = [];
    const stop = async (): Promise<void> => {
      // What its sends have opened goes too, or reports would come in with no session to go to. Its last flows may open more.
      const isOwn = (other: Owner): boolean => other.settings.proxy === proxy;
      await this.#close([...entries, ...this.#onDemand(isOwn)]);
      await this.closeOnDemand(isOwn);
      if (this.#acceptorsByProxy.get(proxy) === acceptors) this.#acceptorsByProxy.delete(proxy);
    };
    // With no host or port, a session waits for an address to supply them.
    const connectable = initiator.plans.filter(({ network }) => 'addresses' in network && network.addresses.length > 0);
    try {
      for (const plan of [...acceptor.plans, ...connectable]) {
        const entry = await this.#take(plan, owner);
        if (entry) entries.push(entry);
      }
      // Every session is there before any peer can send a message that needs one of them.
      acceptors.push(...(await Promise.all(entries.map(({ opening }) => opening))).slice(0, acceptor.plans.length));
      this.#acceptorsByProxy.set(proxy, acceptors);
      await Promise.allSettled(entries.map((entry) => this.#connect(entry))).then(throwFirstFailure);
    } catch (error) {
      await this.#close(entries);
      this.#acceptorsByProxy.delete(proxy);
      throw error;
    }
    return stop;
  }

  /** Closes the sessions that sends have opened for these owners. */
  closeOnDemand(isObsolete: (owner: Owner) => boolean): Promise<void> {
    return this.#close(this.#onDemand(isObsolete));
  }

  #onDemand(isMeant: (owner: Owner) => boolean): Entry[] {
    return [...this.#entries.values()].filter(({ isOnDemand, owner }) => isOnDemand && isMeant(owner));
  }

  closeAll(): Promise<void> {
    return this.#close([...this.#entries.values()]);
  }

  /** Undefined for an initiator session that another proxy has opened, and that this one will send through. */
  async #take(plan: SessionPlan, owner: Owner): Promise<Entry | undefined> {
    for (let rival = this.#entries.get(plan.name); rival; rival = this.#entries.get(plan.name)) {
      if (rival.isOnDemand || rival.closing) {
        await this.#close([rival]);
        continue;
      }
      const text = `The FIX session ${plan.name} already belongs to the proxy "${rival.owner.settings.proxy}"`;
      if (plan.role === 'acceptor' || rival.plan.role === 'acceptor') throw new Error(text);
      this.#runtime.log.warn(`${text}, which gets what it receives`);
      return undefined;
    }
    return this.#open(plan, owner, false);
  }

  #open(plan: SessionPlan, owner: Owner, isOnDemand: boolean): Entry {
    const entry: Entry = { plan, owner, isOnDemand, opening: Channel.open(plan, owner, this.#runtime, this.#respond) };
    this.#entries.set(plan.name, entry);
    entry.opening.then(
      (channel) => Object.assign(entry, { channel }),
      () => {},
    );
    return entry;
  }

  async #connect(entry: Entry): Promise<void> {
    const { network } = entry.plan;
    const { session } = entry.channel!;
    if (entry.closing) return;
    if ('port' in network) {
      entry.disconnect = await this.#ports.expose(session, network);
    } else {
      const initiator = new Initiator(session, network);
      entry.disconnect = () => initiator.stop();
    }
  }

  async #close(entries: readonly Entry[]): Promise<void> {
    const open = entries.filter(({ closing }) => !closing);
    const closing = this.#wind(open);
    for (const entry of open) entry.closing = closing;
    await Promise.all(entries.map((entry) => entry.closing));
  }

  async #wind(entries: readonly Entry[]): Promise<void> {
    await Promise.allSettled(entries.map(({ opening }) => opening));
    const channels = entries.flatMap(({ channel }) => channel ?? []);
    // Acceptors first: their flows may wait for what initiators receive.
    for (const role of ['acceptor', 'initiator']) {
      await Promise.all(
        channels.filter(({ session }) => session.settings.role === role).map((channel) => channel.drain()),
      );
    }
    for (const entry of entries) {
      entry.isSpent = true;
      entry.disconnect?.();
    }
    for (const outcome of await Promise.allSettled(channels.map((channel) => channel.close()))) {
      if (outcome.status === 'rejected')
        this.#runtime.log.error(`Closing a FIX session failed: ${errorText(outcome.reason)}`);
    }
    for (const { plan } of entries) this.#entries.delete(plan.name);
  }
}

function throwFirstFailure(outcomes: readonly PromiseSettledResult<void>[]): void {
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
