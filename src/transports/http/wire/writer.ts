import type { Socket } from 'node:net';
import { finished, Readable } from 'node:stream';
import { SpentChunks } from '../../../platform/lending-stream.ts';

/** Sees the bytes of a connection, before TLS. It may keep what `sent` gives, but not what `received` does. */
export interface WireTap {
  sent(bytes: Buffer): void;
  received?(bytes: Buffer): void;
}

/** What a stream is sent with. */
export interface Pump {
  /** The stated size, which the stream must match. */
  readonly length: number | undefined;
  readonly chunked: boolean;
  /** Chunks that an earlier attempt has taken from the stream. They go first. */
  readonly taken?: readonly Buffer[] | undefined;
  /** Whether the chunks so far are being kept for another attempt. */
  keepsChunks?(): boolean;
  progress(chunk: Buffer): void;
  done(error: Error | undefined): void;
}

/** Up to here, copying a body behind its head costs less than a vectored write. */
const MAX_JOINED_BODY = 8 * 1024;
/** A larger body is written at once, while it is in the processor's cache and before the collector has to keep it. */
const MAX_HELD_BODY = 32 * 1024;
const SLICE = 1024 * 1024;

/** A large buffer goes as a stream of views, so that a slow reader's progress is seen and its deadline moves. */
export function sliced(body: Buffer | Readable): Buffer | Readable {
  if (!Buffer.isBuffer(body) || body.length <= SLICE) return body;
  const count = Math.ceil(body.length / SLICE);
  return Readable.from(Array.from({ length: count }, (_, i) => body.subarray(i * SLICE, (i + 1) * SLICE)));
}

let corked: Socket[] = [];

/**
 * Holds a socket's writes until this turn of the event loop has dealt with all its input. A write wakes the peer and
 * costs the processor its caches, so under load it is cheaper to do all the mediation and then all the writing.
 */
function corkForThisTurn(socket: Socket): void {
  if (socket.writableCorked > 0) return;
  socket.cork();
  if (corked.push(socket) === 1) setImmediate(uncorkAll);
}

function uncorkAll(): void {
  const sockets = corked;
  corked = [];
  for (const socket of sockets) socket.uncork();
}

/** Writes messages to a socket, each in as few system calls as it can. */
export class MessageWriter {
  tap: WireTap | undefined;
  readonly #socket: Socket;
  #stop: (() => void) | undefined;
  #spent: SpentChunks | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** One write of `before`, `body` and `after`. The texts hold one character a byte. */
  write(before: string, body?: Buffer, after = ''): void {
    const socket = this.#socket;
    const isLarge = body !== undefined && body.length > MAX_HELD_BODY;
    if (isLarge) socket.cork();
    else corkForThisTurn(socket);
    if (this.tap !== undefined) {
      const bytes = join(before, body, after);
      this.tap.sent(bytes);
      socket.write(bytes);
    } else if (body === undefined) {
      socket.write(before + after, 'latin1');
    } else if (before === '' && after === '') {
      socket.write(body);
    } else if (body.length <= MAX_JOINED_BODY) {
      socket.write(before + body.toString('latin1') + after, 'latin1');
    } else {
      socket.write(before, 'latin1');
      socket.write(body);
      if (after !== '') socket.write(after, 'latin1');
    }
    if (isLarge) while (socket.writableCorked > 0) socket.uncork();
  }

  /** Writes a head and then a stream, under back-pressure. `pump.done` is called later, unless `stop` comes first. */
  stream(head: string, body: Readable, pump: Pump): void {
    const socket = this.#socket;
    const spent = new SpentChunks(body);
    this.#spent = spent;
    const recycle = (): void => {
      if (!pump.keepsChunks?.()) this.recycle();
    };
    let remaining = pump.length ?? Number.POSITIVE_INFINITY;
    const finish = (error: Error | undefined): void => {
      this.stop();
      pump.done(error);
    };
    const write = (chunk: Buffer): void => {
      remaining -= chunk.length;
      if (pump.chunked) this.write(`${chunk.length.toString(16)}\r\n`, chunk, '\r\n');
      else this.write('', chunk);
    };
    const onData = (data: Buffer | string): void => {
      const chunk = Buffer.isBuffer(data) ? data : Buffer.from(data);
      if (chunk.length > remaining) {
        finish(new Error('the body is longer than its stated length'));
      } else if (chunk.length > 0) {
        pump.progress(chunk);
        spent.add(chunk);
        write(chunk);
        recycle();
        if (socket.writableNeedDrain) body.pause();
      }
    };
    const onDrain = (): void => {
      recycle();
      body.resume();
    };
    const unlisten = finished(body, { writable: false }, (error) => {
      if (this.#stop !== stop) return;
      if (error) return finish(error);
      if (pump.length !== undefined && remaining > 0)
        return finish(new Error('the body ended before its stated length'));
      if (pump.chunked) this.write('0\r\n\r\n');
      finish(undefined);
    });
    const stop = (): void => {
      unlisten();
      socket.off('drain', onDrain);
      body.off('data', onData).on('error', ignore).pause();
    };
    this.#stop = stop;

    this.write(head);
    pump.taken?.forEach(write);
    socket.on('drain', onDrain);
    body.on('data', onData).resume();
  }

  /** Gives back the memory of the last stream's chunks, unless the socket still has some of them to write. */
  recycle(): void {
    if (this.#socket.writableLength > 0 || this.#socket.destroyed) return;
    this.#spent?.giveBack();
  }

  /** Lets go of the stream being written, leaving it paused. */
  stop(): void {
    const stop = this.#stop;
    this.#stop = undefined;
    stop?.();
  }
}

function ignore(): void {}

function join(before: string, body: Buffer | undefined, after: string): Buffer {
  const bytes = Buffer.allocUnsafe(before.length + (body?.length ?? 0) + after.length);
  bytes.write(before, 'latin1');
  if (body !== undefined) bytes.set(body, before.length);
  if (after !== '') bytes.write(after, bytes.length - after.length, 'latin1');
  return bytes;
}
