import type { DurableValues, State } from '../../../engine/state.ts';
import type { StoredValues } from '../../../engine/stored-values.ts';
import type { SoapVersion } from '../../../message/envelope.ts';
import { Slots } from '../../../platform/slots.ts';
import type { Ranges } from '../protocol.ts';
import { decodeRecord, encodeRecord, exclusively } from '../records.ts';

/** Where a sequence leads, and what the protocol's own requests need to get there. */
export interface Route {
  /** The endpoint's stable name. */
  readonly source: string;
  readonly address: string;
  readonly timeout: number;
  readonly isCallerChosen: boolean;
  readonly soapVersion: SoapVersion;
  /** Replies are awaited, so a sequence for them is offered. */
  readonly takesReplies: boolean;
  /** The axis2-client scope. */
  readonly credentials: StoredValues;
  readonly authorization?: string | undefined;
}

/** A message that has a number, and that nobody has seen through yet. */
export interface Entry {
  /** A UUID: its MessageID, and the key of its content. */
  readonly token: string;
  /** By which it is known when it is handed over again. */
  readonly identity?: string | undefined;
  number: number;
  /** `delivered`: a final acknowledgement has it. `abandoned`: its flow has faulted, so it is not sent again. */
  fate?: 'delivered' | 'abandoned';
  /** The sequence before ended without saying whether it arrived. */
  isInDoubt?: boolean;
}

/** A sequence that the destination has created. */
export interface Opened {
  readonly id: string;
  /** What follows a gap is thrown away at the end, although it was acknowledged. */
  readonly discards: boolean;
  /** The sequence of the replies, if our offer was accepted. */
  readonly offer?: string | undefined;
  replies: Ranges;
  /** Since then it takes no messages. */
  closingAt?: number;
}

export interface SourceRecord {
  readonly version: 1;
  route: Route;
  opened?: Opened | undefined;
  /** Closed, and not yet terminated. */
  closed?: { readonly id: string; readonly last: number } | undefined;
  /** The highest number given. */
  last: number;
  /** In the order of their numbers. */
  pending: Entry[];
  /** Its last message has been named. */
  isComplete?: boolean;
  usedAt: number;
}

export function sourceRecords(state: State): DurableValues {
  return state.values('wsrm-sources');
}

/** Numbers from 1 what is still to be sent, for the next sequence. */
export function renumber(record: SourceRecord): void {
  record.pending = record.pending.filter(({ fate }) => fate !== 'abandoned');
  record.last = 0;
  for (const entry of record.pending) if (!entry.fate) entry.number = ++record.last;
}

/** One source sequence in the state store, which every worker and node shares. */
export class Ledger {
  /** The content of each entry, by its token. */
  readonly messages: DurableValues;
  readonly #state: State;
  readonly #key: string;
  readonly #oneAtATime = new Slots(1);

  constructor(state: State, key: string) {
    this.#state = state;
    this.#key = key;
    this.messages = state.values(`wsrm-messages ${key}`);
  }

  async read(): Promise<SourceRecord | undefined> {
    return decodeRecord<SourceRecord>(await sourceRecords(this.#state).get(this.#key));
  }

  /** Has `change` edit the record, while nobody else can. Without a record it does nothing, unless there is a `route`. */
  update<T>(change: (record: SourceRecord) => T | Promise<T>, route?: Route): Promise<T | undefined> {
    return this.#locked(async (write) => {
      const found = await this.read();
      const record = found ?? (route && { version: 1, route, last: 0, pending: [], usedAt: Date.now() });
      if (!record) return undefined;
      // Content is stored before its entry, and without a record nothing would clear it away after a crash.
      if (!found) await write(record);
      const before = encodeRecord(record);
      const tokens = record.pending.map(({ token }) => token);
      const result = await change(record);
      if (!encodeRecord(record).equals(before)) await write(record);
      const gone = tokens.filter((token) => !record.pending.some((entry) => entry.token === token));
      // What this fails to delete goes with the record.
      for (const token of gone) this.messages.delete(token).catch(() => {});
      return result;
    });
  }

  /** Deletes the record, unless it has come into use again. */
  forget(isUnused: (record: SourceRecord) => boolean): Promise<void> {
    return this.#locked(async () => {
      const record = await this.read();
      if (!record || !isUnused(record)) return;
      await Promise.all((await this.messages.keys()).map((token) => this.messages.delete(token)));
      await sourceRecords(this.#state).delete(this.#key);
    });
  }

  #locked<T>(work: (write: (record: SourceRecord) => Promise<void>) => Promise<T>): Promise<T> {
    return this.#oneAtATime.run(() =>
      exclusively(this.#state, `wsrm-ledger ${this.#key}`, ({ signal }) =>
        work((record) => {
          if (signal.aborted) throw new Error('The lease on the reliable sequence was lost');
          return sourceRecords(this.#state).set(this.#key, encodeRecord(record));
        }),
      ),
    );
  }
}
