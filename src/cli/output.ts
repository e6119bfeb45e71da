import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import { printable } from '../diagnostics/wording.ts';

export function warn(text: string): void {
  console.error(printable(text));
}

export function isColoured(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && stream.hasColors();
}

/** Standard output for results of any length. */
export class Output {
  /** Whoever reads, such as `head`, has had enough. */
  isClosed = false;
  #text = '';
  #items = 0;

  get isFull(): boolean {
    return this.#text.length > 64 * 1024;
  }

  write(text: string): void {
    this.#text += text;
  }

  /** The next item of a JSON array. */
  item(value: object): void {
    this.write(`${this.#items++ > 0 ? ',' : ''}\n${JSON.stringify(value)}`);
  }

  /** Never rejects: a command that has lost its reader still owes its exit status. */
  async flush(): Promise<void> {
    const text = this.#text;
    this.#text = '';
    if (this.isClosed) return;
    if (await new Promise((resolve) => process.stdout.write(text, resolve))) this.isClosed = true;
  }
}

/** What extensions print must not get into the results. */
export function divertConsole(): void {
  console.log = console.info = console.debug = console.error;
}

/** Keeps one line of progress on standard error up to date, on a terminal only. Returns what ends it. */
export function showProgress(line: () => string): () => void {
  if (!process.stderr.isTTY) return () => {};
  const timer = setInterval(() => process.stderr.write(`\r${line()}\x1b[K`), 200).unref();
  return () => {
    clearInterval(timer);
    process.stderr.write('\r\x1b[K');
  };
}

/** Opens a report's file before the run, so that a wrong path does not waste one. Returns what writes it. */
export function openReport(path: string | undefined, mode?: number): ((text: string) => void) | undefined {
  if (path === undefined) return undefined;
  let file: number;
  try {
    mkdirSync(dirname(path), { recursive: true });
    file = openSync(path, 'w', mode);
  } catch (cause) {
    throw new Error(`the report ${path} cannot be written: ${errorText(cause)}`, { cause });
  }
  return (text) => {
    // Not writeFileSync, which `verify` has switched off by now.
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; ) at += writeSync(file, bytes, at);
    closeSync(file);
  };
}
