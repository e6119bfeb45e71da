import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';

/** All plain connections read into this, which spares an allocation a read. Each read is dealt with before the next. */
const READ_BUFFER = Buffer.allocUnsafeSlow(256 * 1024);

/** The `onread` option that has `receive` called with views of the shared buffer. */
export function sharedReads(receive: (chunk: Buffer) => void): OnReadOpts {
  const callback = (size: number): boolean => {
    receive(READ_BUFFER.subarray(0, size));
    return true;
  };
  return { buffer: READ_BUFFER, callback };
}

/** The same bytes, safe to keep beyond the current read. */
export function owned(bytes: Buffer): Buffer {
  if (bytes.buffer !== READ_BUFFER.buffer) return bytes;
  const copy = allocateBody(bytes.length);
  copy.set(bytes);
  return copy;
}

/**
 * A server cannot give `onread` to the sockets that it accepts, so the handle of a paused one moves to a new socket,
 * as it does between cluster processes. Should Node ever keep its handle elsewhere, the socket is used as it is.
 */
export function withReads(accepted: Socket, onread: OnReadOpts): Socket {
  const inner = accepted as Socket & { _handle?: { useUserBuffer?: unknown } | null };
  const handle = inner._handle;
  if (typeof handle?.useUserBuffer !== 'function') return accepted.resume();
  inner._handle = null;
  accepted.destroy();
  return new Socket({ handle, onread, allowHalfOpen: true } as SocketConstructorOpts);
}

const BALLAST_BYTES = 16 * 1024 * 1024;
const ballast: number[][] = [];
let bytesBeforeBallast = 4 * BALLAST_BYTES;

/**
 * V8 starts a full collection when new Buffers outweigh a few times its heap. Ours is so small that bodies of 100 KB
 * set one off every hundred messages, where a young collection would do. So once such traffic shows, the heap is
 * padded with an array that holds no pointers.
 */
export function allocateBody(size: number): Buffer {
  if (ballast.length === 0 && size >= Buffer.poolSize) {
    bytesBeforeBallast -= size;
    if (bytesBeforeBallast < 0) prepareForLargeBodies();
  }
  return Buffer.allocUnsafe(size);
}

function prepareForLargeBodies(): void {
  ballast.push(new Array<number>(BALLAST_BYTES / 8).fill(0.5));
  // glibc gives free memory back to the system, to be faulted in again page by page, once it comes to twice the
  // largest block that was ever freed. This block is never touched, and raises that mark to what one collection frees.
  Buffer.allocUnsafeSlow(BALLAST_BYTES);
}
