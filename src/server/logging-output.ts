import { closeSync, existsSync, fstatSync, mkdirSync, openSync, renameSync, statSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import { errorText } from '../diagnostics/error-text.ts';

export interface LogOutput {
  readonly isTerminal: boolean;
  write(line: string): void;
  /** Writes out everything, waiting for a slow reader. */
  flushAll(): void;
}

const BATCH_CHARACTERS = 32 * 1024;
const BACKLOG_BYTES = 16 * 1024 * 1024;
const RETRY_MS = 10;
const PATIENCE_AT_EXIT_MS = 2000;

/** A write of up to this many bytes to a pipe is never mixed with another worker's. */
const ATOMIC_PIPE_BYTES = 4096;

const unflushed = new Set<LogOutput>();
process.once('exit', () => {
  for (const output of unflushed) output.flushAll();
});

/** Gathers the lines of one turn of the event loop, so that a busy server makes few system calls. */
abstract class BatchedOutput implements LogOutput {
  abstract readonly isTerminal: boolean;
  #batch = '';

  write(line: string): void {
    if (this.#batch === '') {
      unflushed.add(this);
      setImmediate(() => this.#flushBatch());
    }
    this.#batch += line;
    if (this.#batch.length >= BATCH_CHARACTERS) this.#flushBatch();
  }

  flushAll(): void {
    this.#flushBatch();
  }

  protected abstract deliver(lines: Buffer): void;

  #flushBatch(): void {
    if (this.#batch === '') return;
    const lines = Buffer.from(this.#batch);
    this.#batch = '';
    unflushed.delete(this);
    this.deliver(lines);
  }
}

/** Standard output. A reader that has gone, or has stopped reading, costs log lines and never the process. */
export class StandardOutput extends BatchedOutput {
  // Touching process.stdout also makes a pipe non-blocking.
  readonly isTerminal = isatty(process.stdout.fd);
  readonly #backlog: Buffer[] = [];
  #backlogBytes = 0;
  #droppedBytes = 0;
  #retry: NodeJS.Timeout | undefined;

  override flushAll(): void {
    super.flushAll();
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    for (let waited = 0; !this.#drain() && waited < PATIENCE_AT_EXIT_MS; ) {
      const before = this.#backlogBytes;
      Atomics.wait(sleeper, 0, 0, RETRY_MS);
      this.#drain();
      waited = this.#backlogBytes < before ? 0 : waited + RETRY_MS;
    }
  }

  protected deliver(lines: Buffer): void {
    if (this.#backlogBytes > BACKLOG_BYTES) this.#drain();
    if (this.#backlogBytes > BACKLOG_BYTES) {
      this.#droppedBytes += lines.length;
    } else {
      this.#backlog.push(lines);
      this.#backlogBytes += lines.length;
    }
    this.#drainOrRetry();
  }

  #drainOrRetry(): void {
    if (this.#drain()) return;
    unflushed.add(this);
    this.#retry ??= setTimeout(() => {
      this.#retry = undefined;
      this.#drainOrRetry();
    }, RETRY_MS).unref();
  }

  /** False when the reader is not ready for more. */
  #drain(): boolean {
    for (let head = this.#backlog[0]; head; head = this.#backlog[0]) {
      const written = writeSomeLines(head);
      if (written === 0) return false;
      this.#backlogBytes -= written;
      if (written === head.length) this.#backlog.shift();
      else this.#backlog[0] = head.subarray(written);
    }
    if (this.#droppedBytes > 0)
      warn(`${this.#droppedBytes} bytes of log were dropped: standard output was not being read`);
    this.#droppedBytes = 0;
    return true;
  }
}

function writeSomeLines(lines: Buffer): number {
  const end = lines.lastIndexOf(0x0a, ATOMIC_PIPE_BYTES - 1) + 1 || lines.indexOf(0x0a) + 1 || lines.length;
  try {
    return writeSync(process.stdout.fd, lines, 0, end);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EAGAIN' ? 0 : lines.length;
  }
}

/** `NAME`, then `NAME.1` (the newest) to `NAME.count`. Workers share it: each appends, and follows a rotation. */
export class RotatingFile extends BatchedOutput {
  readonly isTerminal = false;
  readonly #file: string;
  readonly #maxBytes: number;
  readonly #count: number;
  #open: { readonly descriptor: number; readonly inode: number } | undefined;
  #isFailing = false;

  constructor(file: string, maxBytes: number, count: number) {
    super();
    this.#file = file;
    this.#maxBytes = maxBytes;
    this.#count = count;
  }

  protected deliver(lines: Buffer): void {
    try {
      const descriptor = this.#descriptorFor(lines.length);
      for (let done = 0; done < lines.length; ) done += writeSync(descriptor, lines, done);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) warn(`the log file cannot be written: ${errorText(error)}`);
      this.#isFailing = true;
    }
  }

  #descriptorFor(bytes: number): number {
    const found = statSync(this.#file, { throwIfNoEntry: false });
    const isFull = found?.isFile() && found.size > 0 && found.size + bytes > this.#maxBytes;
    if (isFull) this.#rotate();
    if (this.#open && !isFull && this.#open.inode === found?.ino) return this.#open.descriptor;
    if (this.#open) closeSync(this.#open.descriptor);
    this.#open = undefined;
    mkdirSync(dirname(this.#file), { recursive: true });
    const descriptor = openSync(this.#file, 'a', 0o640);
    this.#open = { descriptor, inode: fstatSync(descriptor).ino };
    return descriptor;
  }

  #rotate(): void {
    for (let age = this.#count - 1; age >= 0; age--) {
      const older = age === 0 ? this.#file : `${this.#file}.${age}`;
      try {
        renameSync(older, `${this.#file}.${age + 1}`);
      } catch (error) {
        if (existsSync(older)) throw error;
      }
    }
  }
}

function warn(text: string): void {
  try {
    writeSync(2, `myelin: ${text}\n`);
  } catch {
    // With standard error closed too, there is nobody left to tell.
  }
}
