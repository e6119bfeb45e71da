import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { noteBody } from '../../../platform/collector.ts';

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
export function owned(bytes: Buffer, allocate: (size: number) => Buffer = allocateBody): Buffer {
  if (bytes.buffer !== READ_BUFFER.buffer) return bytes;
  const copy = allocate(bytes.length);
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

export function allocateBody(size: number): Buffer {
  noteBody(size);
  return Buffer.allocUnsafe(size);
}
