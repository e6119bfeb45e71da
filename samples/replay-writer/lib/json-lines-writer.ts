import { mkdirSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { ReplayDataWriter, ReplayRecord } from 'myelin-esb';

const FOLDER = fileURLToPath(new URL('../data/audit/', import.meta.url));

/** One line for each write to a back end, in a file for each process. */
export default class JsonLinesWriter implements ReplayDataWriter {
  static className = 'com.example.audit.JsonLinesWriter';
  #last: Promise<void> | undefined;

  write({ messageId, metadata, data }: ReplayRecord): Promise<void> {
    if (!this.#last) mkdirSync(FOLDER, { recursive: true, mode: 0o700 });
    const line = JSON.stringify({ messageId, order: metadata.CHUNK_ORDER, data: data.toString('base64') });
    const append = (): Promise<void> => appendFile(`${FOLDER}${process.pid}.jsonl`, `${line}\n`, { mode: 0o600 });
    // Calls overlap, and two long lines must not mix.
    this.#last = this.#last?.then(append, append) ?? append();
    return this.#last;
  }

  close(): void {}
}
