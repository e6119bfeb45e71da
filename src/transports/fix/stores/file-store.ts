import { existsSync, writeSync } from 'node:fs';
import { type FileHandle, mkdir, open, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorText } from '../../../diagnostics/error-text.ts';
import { type SessionId, sessionFileName } from '../session/identity.ts';
import { readQuickFixState } from './quickfix-files.ts';
import type { SequenceState, SessionStore, StoreBatch, StoredMessage } from './store.ts';
import { checkVersion, encodeBatch, FIRST_LINE, readRecords } from './store-file.ts';

/** The index has one entry for about this many bytes, so it stays tiny however long a session runs. */
const INDEX_SPACING = 256 * 1024;

interface FileStoreOptions {
  readonly folder: string;
  /** Wait for the disk at each write. Without it, a write survives the death of the process but not of the machine. */
  readonly isSynced: boolean;
}

/** One append-only file for each session. */
class FileStore implements SessionStore {
  readonly capacity = Infinity;
  initial: SequenceState | undefined;
  readonly #path: string;
  readonly #isSynced: boolean;
  #file: FileHandle | undefined;
  #size = FIRST_LINE.length;
  /** Every message from `seqNum` on lies at or after `offset`. */
  #index: { seqNum: number; offset: number }[] = [];
  #hasTornTail = false;

  constructor(path: string, isSynced: boolean) {
    this.#path = path;
    this.#isSynced = isSynced;
  }

  async load(): Promise<void> {
    const file = await open(this.#path, 'r+');
    this.#file = file;
    await checkVersion(file);
    const { size } = await file.stat();
    for await (const records of readRecords(file, FIRST_LINE.length, size)) {
      for (const record of records) {
        if (!('state' in record)) continue;
        this.initial = record.state;
        this.#advance(record.end, record.state);
      }
    }
    this.#hasTornTail = size > this.#size;
  }

  write(batch: StoreBatch): void | Promise<void> {
    const file = this.#file;
    if (!file || batch.isReset) return this.#replace(batch);
    if (this.#hasTornTail) return this.#trim(file).then(() => this.write(batch));
    const bytes = Buffer.from(encodeBatch(batch), 'latin1');
    this.#hasTornTail = true;
    for (let done = 0; done < bytes.length; ) done += writeSync(file.fd, bytes, done, undefined, this.#size + done);
    const commit = (): void => {
      this.#hasTornTail = false;
      this.#advance(this.#size + bytes.length, batch.state);
    };
    return this.#isSynced ? file.datasync().then(commit) : commit();
  }

  async *read(first: number, last: number): AsyncIterable<StoredMessage[]> {
    if (!this.#file) return;
    const start = this.#index.findLast(({ seqNum }) => seqNum <= first)?.offset ?? FIRST_LINE.length;
    for await (const records of readRecords(this.#file, start, this.#size)) {
      const messages = records.flatMap((record) => ('message' in record ? record.message : []));
      yield messages.filter(({ seqNum }) => seqNum >= first && seqNum <= last);
      if ((messages.at(-1)?.seqNum ?? 0) >= last) return;
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  #advance(size: number, { nextSender }: SequenceState): void {
    this.#size = size;
    if (size - (this.#index.at(-1)?.offset ?? 0) >= INDEX_SPACING)
      this.#index.push({ seqNum: nextSender, offset: size });
  }

  async #trim(file: FileHandle): Promise<void> {
    await file.truncate(this.#size);
    this.#hasTornTail = false;
  }

  /** Writes a new file beside the old one and renames it, so that a crash leaves one or the other. */
  async #replace(batch: StoreBatch): Promise<void> {
    const bytes = Buffer.from(FIRST_LINE + encodeBatch(batch), 'latin1');
    const draft = `${this.#path}.new`;
    await mkdir(dirname(draft), { recursive: true });
    const file = await open(draft, 'w+', 0o600);
    try {
      await file.writeFile(bytes);
      if (this.#isSynced) await file.datasync();
      await rename(draft, this.#path);
    } catch (error) {
      await file.close();
      throw error;
    }
    const old = this.#file;
    this.#file = file;
    this.#index = [];
    this.#hasTornTail = false;
    this.#advance(bytes.length, batch.state);
    await old?.close();
  }
}

export async function openFileStore(id: SessionId, { folder, isSynced }: FileStoreOptions): Promise<SessionStore> {
  const path = join(folder, `${sessionFileName(id)}.store`);
  const store = new FileStore(path, isSynced);
  try {
    await mkdir(folder, { recursive: true });
    if (existsSync(path)) await store.load();
    else store.initial = await readQuickFixState(folder, id);
    return store;
  } catch (error) {
    await store.close();
    throw new Error(`Cannot use the FIX store ${path}: ${errorText(error)}`, { cause: error });
  }
}
