import { requireLibrary } from './require-library.ts';

/** Changing a flag makes V8 refuse the compiled code of Node's own modules, so none is changed until the start is over. */
const AFTER_START_MS = 2000;
const REVIEW_MS = 500;
const MB = 1024 * 1024;
/** Bodies that come to this between two reviews are heavy traffic. */
const HEAVY_BYTES = 8 * MB;
const HEADROOM_BYTES = 80 * MB;

let isTuned = false;
let bytesSinceReview = 0;
let reviews: NodeJS.Timeout | undefined;

function v8(): typeof import('node:v8') {
  return requireLibrary('node:v8');
}

/** For the daemon. A program that imports this package keeps its collector as it is. */
export function tuneCollector(): void {
  setTimeout(() => {
    // So little survives a young collection that waking other threads for it costs more CPU than they save.
    v8().setFlagsFromString('--no-parallel-scavenge');
    // glibc gives free memory back to the system, to be faulted in again page by page, once it comes to twice the
    // largest block that was ever freed. This block is never touched, and raises that mark to what one collection frees.
    Buffer.allocUnsafeSlow(30 * MB);
    isTuned = true;
  }, AFTER_START_MS).unref();
}

/** Counts the memory of a body, which lies outside the heap. */
export function noteBody(bytes: number): void {
  if (bytes < Buffer.poolSize || !isTuned) return;
  bytesSinceReview += bytes;
  reviews ??= setInterval(review, REVIEW_MS).unref();
}

/**
 * V8 starts a full collection when new Buffers outweigh about as much as its heap. Ours is so small that large bodies
 * would set one off every few messages, where a young collection would do. So while they last, it gets more room.
 */
function review(): void {
  const isHeavy = bytesSinceReview >= HEAVY_BYTES;
  bytesSinceReview = 0;
  const old = v8()
    .getHeapSpaceStatistics()
    .filter(({ space_name: name }) => !name.startsWith('new_'));
  const percent = Math.round((100 * HEADROOM_BYTES) / old.reduce((sum, space) => sum + space.space_used_size, 0));
  // Zero leaves it to V8, which gives a large heap enough.
  v8().setFlagsFromString(`--heap-growing-percent=${isHeavy && percent > 100 ? percent : 0}`);
  if (isHeavy) return;
  clearInterval(reviews);
  reviews = undefined;
}
