import type { QueueItem } from '../engine/state.ts';
import type { QueueAddress, QueueStore } from './store.ts';

interface MemoryQueue {
  readonly items: Map<number, Buffer>;
  firstId: number;
  lastId: number;
  bytes: number;
}

/** Roughly what an entry costs beside its value, so that empty values are bounded too. */
export const ENTRY_OVERHEAD = 200;

export class MemoryQueues implements QueueStore {
  readonly #queues = new Map<string, MemoryQueue>();
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  push(address: QueueAddress, value: Buffer): number {
    const queue = this.#queue(address);
    const bytes = queue.bytes + value.length + ENTRY_OVERHEAD;
    if (bytes > this.#maxBytes) {
      throw new Error(`the queue "${address.name}" is full: [limits] queue_bytes is ${this.#maxBytes}`);
    }
    queue.bytes = bytes;
    queue.items.set(++queue.lastId, ownCopy(value));
    return queue.lastId;
  }

  peek(address: QueueAddress, limit: number, after: number): QueueItem[] {
    const { items, firstId, lastId } = this.#queue(address);
    const found: QueueItem[] = [];
    for (let id = Math.max(firstId, after + 1); id <= lastId && found.length < limit; id++) {
      const value = items.get(id);
      if (value) found.push({ id, value });
    }
    return found;
  }

  acknowledge(address: QueueAddress, id: number): boolean {
    const queue = this.#queue(address);
    const value = queue.items.get(id);
    if (!value) return false;
    queue.items.delete(id);
    queue.bytes -= value.length + ENTRY_OVERHEAD;
    while (queue.firstId <= queue.lastId && !queue.items.has(queue.firstId)) queue.firstId++;
    return true;
  }

  queueSize(address: QueueAddress): number {
    return this.#queue(address).items.size;
  }

  clearQueue(address: QueueAddress): void {
    const { lastId } = this.#queue(address);
    this.#queues.set(address.name, { items: new Map(), firstId: lastId + 1, lastId, bytes: 0 });
  }

  #queue({ name }: QueueAddress): MemoryQueue {
    if (!this.#queues.has(name)) this.#queues.set(name, { items: new Map(), firstId: 1, lastId: 0, bytes: 0 });
    return this.#queues.get(name)!;
  }
}

/** A slice keeps its whole slab alive, which would hold far more memory than is counted. */
export function ownCopy(value: Buffer): Buffer {
  if (value.length === value.buffer.byteLength) return value;
  const copy = Buffer.allocUnsafeSlow(value.length);
  value.copy(copy);
  return copy;
}
