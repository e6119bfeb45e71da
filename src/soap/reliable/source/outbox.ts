import { createHash, randomUUID } from 'node:crypto';
import { errorText } from '../../../diagnostics/error-text.ts';
import { isOneWay } from '../../../engine/exchange.ts';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { Runtime } from '../../../engine/runtime.ts';
import { storeValues } from '../../../engine/stored-values.ts';
import type { Destination } from '../../../engine/transport.ts';
import { Fault } from '../../../message/fault.ts';
import type { Incoming } from '../../../message/message.ts';
import { pause } from '../../../platform/pause.ts';
import { soapSection } from '../../../settings/sections/soap.ts';
import { groupingOf } from '../grouping.ts';
import { type Route, type SourceRecord, sourceRecords } from './ledger.ts';
import type { Link } from './link.ts';
import { adopt } from './orphans.ts';
import { Receipts } from './receipts.ts';
import { Send } from './send.ts';
import { Sequence } from './sequence.ts';
import { backOff } from './transfer.ts';

const LONGEST_ROUND_PAUSE_MS = 1000;
/** How long a redeployment or a shutdown waits for idle sequences to end. */
const ENDING_MS = 5000;

/** All the source sequences of one server. It takes up what a dead process left, and ends those that are idle. */
export class Outbox {
  static readonly of = (runtime: Runtime): Outbox => new Outbox(runtime);
  readonly #runtime: Runtime;
  readonly #receipts: Receipts;
  /** By key. They outlast a redeployment, so that its messages queue behind the earlier ones. */
  readonly #sequences = new Map<string, Sequence>();
  /** Of the deployed endpoints, oldest first. */
  #links: Link[] = [];
  /** The work in the background, by the key of a sequence or the token of an entry. */
  readonly #jobs = new Set<string>();
  /** The keys that this process has sent messages under. */
  readonly #used = new Set<string>();
  /** What has been logged about each key, so that a round does not log it again. */
  readonly #warnings = new Map<string, string>();
  #rounds: AbortController | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#receipts = new Receipts(runtime.state);
  }

  attach(link: Link): void {
    this.#links.push(link);
    if (this.#rounds) return;
    this.#rounds = new AbortController();
    void this.#makeRounds(this.#rounds.signal);
  }

  /** Never rejects. What has not arrived stays on record. */
  async detach(link: Link): Promise<void> {
    this.#links = this.#links.filter((each) => each !== link);
    if (this.#links.length === 0) {
      this.#rounds?.abort();
      this.#rounds = undefined;
    }
    if (!link.parts.isDeployed() || this.#linkOf(link.parts.source)) return;
    const ending = [...this.#used].map(async (key) => {
      const sequence = this.#sequenceOf(key);
      if ((await sequence.ledger.read())?.route.source === link.parts.source) await this.#end(sequence, link, 0);
    });
    if (this.#links.length === 0) ending.push(this.#receipts.forgetReusable());
    const ended = new AbortController();
    await Promise.race([Promise.allSettled(ending), pause(ENDING_MS, ended.signal)]);
    ended.abort();
  }

  async send(message: FlowMessage, destination: Destination, link: Link): Promise<Incoming | undefined> {
    const { address, timeout, isCallerChosen } = destination;
    const route: Route = {
      source: link.parts.source,
      address,
      timeout,
      isCallerChosen,
      soapVersion: message.soapVersion,
      takesReplies: !isOneWay(message),
      credentials: storeValues(message.otherScope('axis2-client')),
      authorization: message.headers.get('Authorization'),
    };
    // A destination ties a sequence to the user who created it.
    const user = message.otherScope('axis2-client').get('username');
    const target = JSON.stringify([route.source, address, route.soapVersion, user]);
    const identity = this.#receipts.identify(message, target);
    const { name, isLast } = groupingOf(message);
    const group = name ?? (isLast ? (identity?.text ?? randomUUID()) : undefined);
    const key = createHash('sha256')
      .update(`${target}${JSON.stringify([group])}`)
      .digest('base64url');
    if (!this.#sequences.has(key) && this.#sequences.size >= this.#runtime.settings.section(soapSection).maxSequences)
      throw new Fault('Endpoints have as many reliable sequences as [soap] max_sequences allows', { status: 503 });
    const sequence = this.#sequenceOf(key);
    this.#used.add(key);
    const reply = await new Send(sequence, link, { message, route, identity, isLast }).run();
    if (isLast) this.#inBackground(key, () => this.#end(sequence, link, link.parts.pace.idleTime));
    return destination.isOneWay ? undefined : reply;
  }

  #linkOf(source: string): Link | undefined {
    return this.#links.findLast(({ parts }) => parts.source === source && parts.isDeployed());
  }

  #sequenceOf(key: string): Sequence {
    const sequence = this.#sequences.get(key) ?? new Sequence(key, this.#receipts, this.#runtime);
    this.#sequences.set(key, sequence);
    return sequence;
  }

  async #makeRounds(signal: AbortSignal): Promise<void> {
    for (;;) {
      const times = this.#links.flatMap(({ parts: { pace } }) => [pace.idleTime, backOff(pace, 5)]);
      await pause(Math.min(LONGEST_ROUND_PAUSE_MS, ...times), signal);
      if (signal.aborted) return;
      await this.#round(signal).catch((error: unknown) => signal.aborted || this.#warn('', errorText(error)));
    }
  }

  async #round(signal: AbortSignal): Promise<void> {
    const keys = new Set(await sourceRecords(this.#runtime.state).keys());
    for (const [key, sequence] of this.#sequences) {
      if (!keys.has(key) && sequence.window.idle && !this.#jobs.has(key)) this.#drop(key);
    }
    for (const key of keys) {
      if (signal.aborted) return;
      await this.#tend(key).catch((error: unknown) => signal.aborted || this.#warn(key, errorText(error)));
    }
    this.#inBackground('receipts', () => this.#receipts.prune());
  }

  async #tend(key: string): Promise<void> {
    const sequence = this.#sequenceOf(key);
    const record = await sequence.ledger.read();
    if (!record) return;
    const link = this.#linkOf(record.route.source);
    if (!link) return this.#leaveAlone(key, record);
    const waiting = record.pending.filter(({ fate }) => fate !== 'abandoned');
    for (const { token } of waiting) this.#inBackground(token, () => adopt(sequence, link, token), key);
    if (waiting.length === 0 && sequence.window.idle)
      this.#inBackground(key, () => this.#end(sequence, link, link.parts.pace.idleTime));
  }

  /** Another node may have its endpoint, or this one may get it back. */
  async #leaveAlone(key: string, { route, pending, usedAt }: SourceRecord): Promise<void> {
    const { sequenceLifetime, sequenceIdleTime } = this.#runtime.settings.section(soapSection);
    const count = pending.filter(({ fate }) => !fate).length;
    if (count && Date.now() - usedAt > sequenceIdleTime)
      this.#warn(key, `${count} wait for an endpoint that is not deployed here: ${route.source}`);
    if (!count && Date.now() - usedAt > sequenceLifetime)
      await this.#sequenceOf(key).ledger.forget((record) => record.usedAt === usedAt);
  }

  /** Closes, terminates and forgets a sequence, if nothing waits in it and it is complete or has been idle that long. */
  async #end(sequence: Sequence, link: Link, idleTime: number): Promise<void> {
    const { ledger } = sequence;
    const isSpent = ({ pending, opened, isComplete, usedAt }: SourceRecord): boolean =>
      pending.every(({ fate }) => fate === 'abandoned') &&
      (!opened || opened.closingAt !== undefined || isComplete === true || Date.now() - usedAt >= idleTime);
    const seen = await ledger.read();
    if (!seen || !isSpent(seen)) return;
    await ledger.update((record) => {
      if (record.opened && isSpent(record)) record.opened.closingAt ??= Date.now();
    });
    await sequence.advance(link);
    await ledger.forget(({ pending, opened, closed }) => pending.length === 0 && !opened && !closed);
  }

  #inBackground(name: string, work: () => Promise<void>, key: string = name): void {
    const signal = this.#rounds?.signal;
    if (!signal || this.#jobs.has(name)) return;
    this.#jobs.add(name);
    const job = work().catch(async (error: unknown) => {
      if (!signal.aborted) this.#warn(key, errorText(error));
      await pause(Math.max(0, ...this.#links.map(({ parts }) => backOff(parts.pace, 5))), signal);
    });
    void job.then(() => this.#jobs.delete(name));
  }

  #warn(key: string, text: string): void {
    if (this.#warnings.get(key) !== text) this.#runtime.log.warn(`Reliable messages: ${text}`);
    this.#warnings.set(key, text);
  }

  #drop(key: string): void {
    this.#sequences.delete(key);
    this.#used.delete(key);
    this.#warnings.delete(key);
  }
}
