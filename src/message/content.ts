import { finished, type Readable } from 'node:stream';
import { errorText } from '../diagnostics/error-text.ts';
import { ErrorCode, Fault } from './fault.ts';

/** Content that can be read more than once without being held in memory, such as a file. */
export type ContentOpener = () => Readable;

export function tooLarge(maxBytes: number): Fault {
  const text = `The body is larger than the ${maxBytes} bytes that limits.body_bytes allows to be parsed`;
  return new Fault(text, { code: ErrorCode.unparsable, status: 413, public: true });
}

/** Reads a stream to its end. `onBytes` may return a promise to pause the reading. */
export async function collectStream(
  stream: Readable,
  maxBytes: number,
  onBytes: (count: number) => Promise<void> | undefined,
): Promise<Buffer> {
  const { chunks, isWhole } = await readUpTo(stream, maxBytes, onBytes);
  if (!isWhole) throw tooLarge(maxBytes);
  return Buffer.concat(chunks);
}

/** Undefined for a stream that is longer than `maxBytes`, which gets back what was read from it. */
export async function collectShortStream(stream: Readable, maxBytes: number): Promise<Buffer | undefined> {
  const { chunks, isWhole } = await readUpTo(stream, maxBytes, () => undefined);
  if (isWhole) return Buffer.concat(chunks);
  stream.unshift(Buffer.concat(chunks));
  return undefined;
}

/** Leaves a longer stream open and paused: its owner may still have to answer on the same connection. */
function readUpTo(
  stream: Readable,
  maxBytes: number,
  onBytes: (count: number) => Promise<void> | undefined,
): Promise<{ chunks: Buffer[]; isWhole: boolean }> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const onData = (chunk: Buffer): void => {
      chunks.push(chunk);
      length += chunk.length;
      if (length > maxBytes) {
        stream.pause().off('data', onData);
        resolve({ chunks, isWhole: false });
        return;
      }
      const pause = onBytes(chunk.length);
      if (pause) stream.pause();
      void pause?.then(() => stream.resume());
    };
    finished(stream, (error) => {
      if (!error) return resolve({ chunks, isWhole: true });
      const text = `The body could not be read: ${errorText(error)}`;
      reject(error instanceof Fault ? error : new Fault(text, { code: ErrorCode.listenerRead, cause: error }));
    });
    stream.on('data', onData).resume();
  });
}
