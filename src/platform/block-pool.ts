// V8 runs a full collection for every few dozen megabytes of Buffers that outlive two young ones, as those of large
// messages do. Memory that is used again never counts towards that.

/** Below this, a Buffer of its own is cheap and dies young. */
const SMALLEST_BLOCK = 16 * 1024;
const LARGEST_BLOCK = 4 * 1024 * 1024;
const MOST_SPARE_BYTES = 32 * 1024 * 1024;
const SPARE_FOR_MS = 10_000;

/** By the power of two that is their size. The last of each list was used last, and may still be in the processor's cache. */
let spare: ArrayBufferLike[][] = [];
let spareBytes = 0;
const lent = new WeakSet<ArrayBufferLike>();

function powerFor(size: number): number {
  return 32 - Math.clz32(size - 1);
}

/** Memory that holds whatever its last user left. It need not be given back: the collector then takes it. */
export function borrow(size: number): Buffer {
  if (size < SMALLEST_BLOCK || size > LARGEST_BLOCK) return Buffer.allocUnsafe(size);
  const power = powerFor(size);
  let block = spare[power]?.pop();
  if (block === undefined) block = Buffer.allocUnsafeSlow(2 ** power).buffer;
  else spareBytes -= block.byteLength;
  lent.add(block);
  return Buffer.from(block, 0, size);
}

/** Nothing may read this memory afterwards, through any view. Memory that was not borrowed is left alone. */
export function giveBack({ buffer: block }: ArrayBufferView): void {
  if (!lent.delete(block) || spareBytes + block.byteLength > MOST_SPARE_BYTES) return;
  const power = powerFor(block.byteLength);
  if (spare.length === 0) setTimeout(dropSpares, SPARE_FOR_MS).unref();
  spare[power] ??= [];
  spare[power].push(block);
  spareBytes += block.byteLength;
}

function dropSpares(): void {
  spare = [];
  spareBytes = 0;
}
