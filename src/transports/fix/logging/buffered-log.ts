import { errorText } from '../../../diagnostics/error-text.ts';
import type { Log } from '../../../diagnostics/log.ts';
import type { EntryKind, MessageLog } from './message-log.ts';

const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

export interface Entry {
  readonly time: number;
  readonly kind: EntryKind;
  readonly text: string;
}

export interface LogSink {
  append(entries: readonly Entry[]): Promise<void>;
  close(): Promise<void>;
}

/** Hands entries to a slow sink in batches. What the sink cannot take is dropped, counted and reported. */
export class BufferedLog implements MessageLog {
  readonly #name: string;
  readonly #sink: LogSink;
  readonly #log: Log;
  #entries: Entry[] = [];
  #bytes = 0;
  #lost = 0;
  #writing: Promise<void> | undefined;

  constructor(name: string, sink: LogSink, log: Log) {
    this.#name = name;
    this.#sink = sink;
    this.#log = log;
  }

  write(kind: EntryKind, text: string): void {
    if (this.#bytes > MAX_BUFFERED_BYTES) {
      this.#lose(1, 'it cannot keep up');
      return;
    }
    this.#entries.push({ time: Date.now(), kind, text });
    this.#bytes += text.length;
    this.#writing ??= this.#drain();
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#sink.close();
  }

  async #drain(): Promise<void> {
    while (this.#entries.length > 0) {
      const entries = this.#entries;
      const lostBefore = this.#lost;
      this.#entries = [];
      this.#bytes = 0;
      await this.#sink.append(entries).catch((error) => this.#lose(entries.length, errorText(error)));
      if (this.#lost === 0 || this.#lost > lostBefore) continue;
      this.#log.warn(`The ${this.#name} works again; it lacks ${this.#lost} entries`);
      this.#lost = 0;
    }
    this.#writing = undefined;
  }

  #lose(count: number, reason: string): void {
    if (this.#lost === 0) this.#log.warn(`The ${this.#name} is losing entries: ${reason}`);
    this.#lost += count;
  }
}
