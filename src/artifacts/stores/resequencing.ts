import type { Delivery, StoreBrowser, StoreConsumer, StoreEntry } from '../../engine/message-store.ts';
import type { DurableValues } from '../../engine/state.ts';
import { decodeStored } from '../../engine/stored-message.ts';
import type { Expression } from '../../expression/expression.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';

interface NumberedEntry extends StoreEntry {
  /** Undefined for a message that has none, which is delivered at once. */
  readonly number: bigint | undefined;
}

/** The number of the last message that was delivered. */
export interface Bookmark {
  read(): Promise<bigint | undefined>;
  write(number: bigint): Promise<void>;
}

export interface Order {
  lowest(): Promise<NumberedEntry | undefined>;
  remove(id: string): Promise<unknown>;
  readonly bookmark: Bookmark;
  /** The ms to wait for a missing number. */
  readonly patience: number;
  /** With no bookmark yet, whether the lowest number starts the sequence. Otherwise 1 does. */
  mayStart?(): Promise<boolean>;
  /** When set, a number that is past is removed, and this is told. Otherwise it is delivered at once. */
  onDuplicate?(number: bigint): void;
}

const PAGE = 100;

export function readSequenceNumber(expression: Expression, message: Message): string {
  const text = expression.text(message)?.trim() ?? '';
  const digits = /^\+?(\d{1,18})(?:\.0+)?$/.exec(text)?.[1];
  if (digits === undefined)
    throw new Fault(
      `The sequence number ${expression.source} is ${JSON.stringify(text.slice(0, 80))}, and not a whole number`,
    );
  return String(BigInt(digits));
}

export function storedNumber(bytes: Buffer): string | undefined {
  return decodeStored(bytes).head.sequenceNumber;
}

/** Hands out one message at a time, by rising number. */
export function resequencingConsumer(order: Order): StoreConsumer {
  let isBusy = false;
  let gap: { readonly after: bigint; readonly since: number } | undefined;

  async function isDue(number: bigint, last: bigint | undefined): Promise<boolean> {
    if (last === undefined && order.mayStart) return order.mayStart();
    const after = last ?? 0n;
    if (number <= after + 1n) return true;
    if (gap?.after !== after) gap = { after, since: performance.now() };
    return performance.now() - gap.since >= order.patience;
  }

  async function take(): Promise<Delivery[]> {
    const entry = isBusy ? undefined : await order.lowest();
    if (!entry) return [];
    const { id, bytes, number } = entry;
    const last = await order.bookmark.read();
    const isNew = number !== undefined && (last === undefined || number > last);
    if (isNew && !(await isDue(number, last))) return [];
    if (!isNew && number !== undefined && order.onDuplicate) {
      await order.remove(id);
      order.onDuplicate(number);
      return take();
    }
    isBusy = true;
    const acknowledge = async (): Promise<void> => {
      // In this order, a crash between the two repeats a message rather than leaving a gap.
      if (isNew) await order.bookmark.write(number);
      await order.remove(id);
      isBusy = false;
    };
    return [{ bytes, acknowledge }];
  }

  return { take, close: async () => {} };
}

/** Finds the lowest number in a store that keeps arrival order. Each entry's number is worked out once, and only that is kept. */
export function lowestOf(
  { browser, size }: { readonly browser: StoreBrowser; size(): Promise<number | undefined> },
  numberOf: (bytes: Buffer) => string | undefined | Promise<string | undefined>,
): Order['lowest'] {
  /** Highest first. */
  const index: { readonly id: string; readonly number: bigint }[] = [];
  const known = new Set<string>();
  const NONE = -1n;
  let cursor: string | undefined;
  let lastGiven: string | undefined;

  async function readNew(): Promise<void> {
    const before = index.length;
    for (let page = await browser.list(PAGE, cursor); page.length; page = await browser.list(PAGE, cursor)) {
      for (const { id, bytes } of page) {
        cursor = id;
        if (known.has(id)) continue;
        // One that cannot be read goes first, to the processor, which says why.
        const number = await (async () => numberOf(bytes))().catch(() => undefined);
        index.push({ id, number: BigInt(number ?? NONE) });
        known.add(id);
      }
    }
    if (index.length > before) index.sort((a, b) => Number(b.number - a.number) || Number(b.id) - Number(a.id));
  }

  async function lowest(): Promise<NumberedEntry | undefined> {
    await readNew();
    for (let first = index.at(-1); first; first = index.at(-1)) {
      const entry = await browser.get(first.id);
      if (entry) return { ...entry, number: first.number === NONE ? undefined : first.number };
      index.pop();
      known.delete(first.id);
    }
    cursor = undefined;
    return undefined;
  }

  return async () => {
    let entry = await lowest();
    // It waits at a gap. A database can show a row after rows with higher ids, behind the cursor.
    if (entry && entry.id === lastGiven && ((await size()) ?? 0) > index.length) {
      cursor = undefined;
      entry = await lowest();
    }
    lastGiven = entry?.id;
    return entry;
  };
}

export function durableBookmark(values: DurableValues, name: string): Bookmark {
  return {
    async read() {
      const bytes = await values.get(name);
      return bytes && BigInt(bytes.toString());
    },
    write: (number) => values.set(name, Buffer.from(String(number))),
  };
}
