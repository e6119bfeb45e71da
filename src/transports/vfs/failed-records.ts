import type { FileRef } from '../../files/file-ref.ts';
import { ignoreMissing } from '../../files/file-system.ts';
import { decodeUserFile } from '../../platform/charset.ts';
import { Slots } from '../../platform/slots.ts';

/** One failed-records file: a line `<base name> <timestamp>` for each file that could not be moved or deleted. */
export class FailedRecords {
  readonly file: FileRef;
  readonly #turns = new Slots(1);
  /** For each poller that shares the file, the lines that name none of its files. */
  readonly #disowned = new Map<object, ReadonlySet<string>>();

  constructor(file: FileRef) {
    this.file = file;
  }

  async lines(): Promise<string[]> {
    const info = await this.file.stat();
    const bytes = info && (await this.file.read(Infinity, info.size).catch(ignoreMissing));
    return bytes
      ? decodeUserFile(bytes)
          .split(/\r\n?|\n/)
          .filter((line) => line.trim() !== '')
      : [];
  }

  add(line: string): Promise<void> {
    return this.#edit((lines) => [...lines, line]);
  }

  remove(unwanted: readonly string[]): Promise<void> {
    const set = new Set(unwanted);
    return this.#edit((lines) => lines.filter((line) => !set.has(line)));
  }

  join(poller: object): void {
    this.#disowned.set(poller, new Set());
  }

  leave(poller: object): void {
    this.#disowned.delete(poller);
  }

  /** A line does not say whose it is, so it goes only when no poller has such a file. */
  async disown(poller: object, lines: readonly string[]): Promise<void> {
    this.#disowned.set(poller, new Set(lines));
    const nobodys = lines.filter((line) => [...this.#disowned.values()].every((each) => each.has(line)));
    if (nobodys.length > 0) await this.remove(nobodys);
  }

  isDisowned(poller: object, line: string): boolean {
    return this.#disowned.get(poller)?.has(line) ?? false;
  }

  #edit(change: (lines: string[]) => string[]): Promise<void> {
    return this.#turns.run(async () => {
      const text = change(await this.lines()).map((line) => `${line}\n`);
      await this.file.parent.makeFolders();
      await this.file.writeWhole(Buffer.from(text.join('')));
    });
  }
}

export function recordLine(name: string, timestamp: string): string {
  return `${name.replace(/[\r\n]/g, '?')} ${timestamp}`;
}

/** Names may hold spaces, so the timestamp's words are counted from the end. */
export function recordedName(line: string, sampleTimestamp: string): string {
  const words = line.trimEnd().split(' ');
  return words.slice(0, Math.max(1, words.length - sampleTimestamp.split(' ').length)).join(' ');
}
