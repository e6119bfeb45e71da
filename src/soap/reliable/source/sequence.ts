import { errorText } from '../../../diagnostics/error-text.ts';
import type { Log } from '../../../diagnostics/log.ts';
import type { Runtime } from '../../../engine/runtime.ts';
import type { State } from '../../../engine/state.ts';
import type { Fault } from '../../../message/fault.ts';
import { Slots } from '../../../platform/slots.ts';
import { soapSection } from '../../../settings/sections/soap.ts';
import { merged, type Ranges, WINDOW } from '../protocol.ts';
import { exclusively } from '../records.ts';
import { Ledger, type Opened, renumber, type SourceRecord } from './ledger.ts';
import { type Link, Refused } from './link.ts';
import type { Receipts } from './receipts.ts';

const TERMINATION_ATTEMPTS = 3;

/** Messages can be sent in it now. */
export function isOpen(record: SourceRecord): record is SourceRecord & { opened: Opened } {
  return record.opened !== undefined && record.opened.closingAt === undefined;
}

/**
 * The sequences that follow one another on one route: it creates, closes and terminates them. Each step is on record
 * before the next begins, so any worker or node can take the next one.
 */
export class Sequence {
  readonly ledger: Ledger;
  readonly receipts: Receipts;
  readonly window = new Slots(WINDOW);
  /** Messages get their numbers in the order in which they came. */
  readonly entrance = new Slots(1);
  /** Why a send last gave up. Those that were under way then fail with it, so that none overtakes it. */
  lastFailure: { readonly fault: Fault } | undefined;
  readonly #key: string;
  readonly #state: State;
  readonly #log: Log;
  readonly #lifetime: number;
  #heard: { readonly id: string; readonly ranges: Ranges } | undefined;
  #step: Promise<void> | undefined;

  constructor(key: string, receipts: Receipts, { state, log, settings }: Runtime) {
    this.ledger = new Ledger(state, key);
    this.receipts = receipts;
    this.#key = key;
    this.#state = state;
    this.#log = log;
    this.#lifetime = settings.section(soapSection).sequenceLifetime;
  }

  /** The answer to one message may acknowledge others, whose own answers were lost. */
  hear({ id }: Opened, ranges: Ranges | undefined): void {
    if (ranges) this.#heard = { id, ranges: merged([...ranges, ...this.#rangesOf(id)]) };
  }

  isAcknowledged({ id, discards }: Opened, number: number): boolean {
    return this.#rangesOf(id).some(([lower, upper]) => lower <= (discards ? 1 : number) && number <= upper);
  }

  /** Has the sequence `id` closed at the next step, if it is still the open one. */
  async stop(id: string): Promise<void> {
    await this.ledger.update(({ opened }) => {
      if (opened?.id === id) opened.closingAt ??= Date.now();
    });
  }

  /** Closes and terminates a sequence that was stopped, or else creates one if messages wait for it. */
  advance(link: Link): Promise<void> {
    this.#step ??= exclusively(this.#state, `wsrm-step ${this.#key}`, () => this.#advance(link)).finally(() => {
      this.#step = undefined;
    });
    return this.#step;
  }

  async #advance(link: Link): Promise<void> {
    const record = await this.ledger.read();
    if (!record || isOpen(record)) return;
    if (record.opened) await this.#close(record, record.opened, link);
    if (record.opened || record.closed) return this.#terminate(link);
    if (record.pending.every(({ fate }) => fate)) return;
    const opened = await link.create(record.route);
    await this.ledger.update((current) => {
      current.opened ??= opened;
    });
  }

  /** The final acknowledgement settles each message: it has arrived, or it may go in the next sequence without harm. */
  async #close({ route, last, pending }: SourceRecord, opened: Opened, link: Link): Promise<void> {
    let final: Ranges | undefined;
    try {
      final = await link.close(route, opened, last);
    } catch (error) {
      const isOverdue = Date.now() - opened.closingAt! > this.#lifetime;
      const isFinal = error instanceof Refused && (error.endsSequence || isOverdue);
      if (!isFinal && (pending.length > 0 || !(error instanceof Refused || isOverdue))) throw error;
      const detail = error instanceof Refused ? error.options.detail : errorText(error);
      this.#log.warn(`The reliable sequence ${opened.id} ended with no final acknowledgement: ${detail}`);
    }
    this.hear(opened, final);
    await this.ledger.update(async (record) => {
      if (record.opened?.id !== opened.id) return;
      for (const entry of record.pending.filter(({ fate }) => fate !== 'delivered')) {
        if (!this.isAcknowledged(opened, entry.number)) entry.isInDoubt = !final;
        else if (!entry.fate) entry.fate = 'delivered';
        else if (entry.identity) await this.receipts.keep(entry.identity);
        else this.#log.warn(`The reliable message urn:uuid:${entry.token} has arrived, although its send failed`);
      }
      record.closed = { id: opened.id, last: record.last };
      record.opened = undefined;
      renumber(record);
    });
  }

  /** Nothing depends on it: a destination forgets a closed sequence by itself. */
  async #terminate(link: Link): Promise<void> {
    const { route, closed } = (await this.ledger.read()) ?? {};
    for (let attempt = 1; route && closed; attempt++) {
      try {
        await link.terminate(route, closed.id, closed.last);
        break;
      } catch (error) {
        if (error instanceof Refused) break;
        if (attempt < TERMINATION_ATTEMPTS && !link.parts.signal.aborted) continue;
        this.#log.warn(`The reliable sequence ${closed.id} was not terminated: ${errorText(error)}`);
        break;
      }
    }
    await this.ledger.update((record) => {
      record.closed = undefined;
    });
  }

  #rangesOf(id: string): Ranges {
    return this.#heard?.id === id ? this.#heard.ranges : [];
  }
}
