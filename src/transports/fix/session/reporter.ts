import type { Log } from '../../../diagnostics/log.ts';
import { type MessageLog, maskPasswords } from '../logging/message-log.ts';

const WARNINGS_PER_WINDOW = 20;
const WINDOW_MS = 10_000;
const LONGEST_EVENT = 500;

/** Tells the server's log and a session's own log what happens. A peer cannot flood either with warnings. */
export class Reporter {
  readonly #name: string;
  readonly #log: Log;
  readonly #messages: MessageLog | undefined;
  #windowEnd = 0;
  #warnings = 0;

  constructor(name: string, log: Log, messages?: MessageLog) {
    this.#name = name;
    this.#log = log;
    this.#messages = messages;
  }

  traffic(kind: 'incoming' | 'outgoing', text: string): void {
    this.#messages?.write(kind, maskPasswords(text));
  }

  info(text: string): void {
    this.#event('info', text);
  }

  warn(text: string): void {
    const now = Date.now();
    if (now >= this.#windowEnd) {
      this.#windowEnd = now + WINDOW_MS;
      this.#warnings = 0;
    }
    if (++this.#warnings <= WARNINGS_PER_WINDOW) this.#event('warn', text);
    if (this.#warnings === WARNINGS_PER_WINDOW) this.#event('warn', 'Leaving out warnings for a few seconds');
  }

  async close(): Promise<void> {
    await this.#messages?.close();
  }

  #event(level: 'info' | 'warn', text: string): void {
    const brief = text.slice(0, LONGEST_EVENT);
    this.#log[level](`${this.#name}: ${brief}`);
    this.#messages?.write('event', brief);
  }
}
