import type { SessionStore, StoreBatch, StoredMessage } from './store.ts';

const PAGE_BYTES = 64 * 1024;

/** Messages packed into one buffer, which keeps them out of the garbage collector's way. */
interface Page {
  readonly bytes: Buffer;
  readonly seqNums: number[];
  readonly ends: number[];
}

/** Forgets everything at a restart, and its oldest messages once it is full. */
export class MemoryStore implements SessionStore {
  readonly initial = undefined;
  readonly capacity: number;
  #pages: Page[] = [];
  #size = 0;

  constructor(capacity = 64 * 1024 * 1024) {
    this.capacity = capacity;
  }

  write({ isReset, messages }: StoreBatch): void {
    if (isReset) this.close();
    for (const { seqNum, text } of messages) {
      const page = this.#pageWithRoomFor(text.length);
      const start = page.ends.at(-1) ?? 0;
      page.ends.push(start + page.bytes.write(text, start, 'latin1'));
      page.seqNums.push(seqNum);
      this.#size += text.length;
    }
    while (this.#size - (this.#pages[0]?.ends.at(-1) ?? 0) > this.capacity)
      this.#size -= this.#pages.shift()!.ends.at(-1)!;
  }

  async *read(first: number, last: number): AsyncIterable<StoredMessage[]> {
    for (const { bytes, seqNums, ends } of this.#pages.filter((page) => page.seqNums.at(-1)! >= first)) {
      if (seqNums[0]! > last) return;
      yield seqNums
        .map((seqNum, i) => ({ seqNum, text: bytes.toString('latin1', ends[i - 1] ?? 0, ends[i]) }))
        .filter(({ seqNum }) => seqNum >= first && seqNum <= last);
    }
  }

  close(): void {
    this.#pages = [];
    this.#size = 0;
  }

  #pageWithRoomFor(length: number): Page {
    const last = this.#pages.at(-1);
    if (last && last.ends.at(-1)! + length <= last.bytes.length) return last;
    const page = { bytes: Buffer.allocUnsafeSlow(Math.max(PAGE_BYTES, length)), seqNums: [], ends: [] };
    this.#pages.push(page);
    return page;
  }
}
