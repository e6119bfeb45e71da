import { Readable } from 'node:stream';

/**
 * A stream of `chunks` that tells `onError` of their failures, and not of its reader's: a pipeline destroys both of its
 * ends with the same error, whichever was at fault.
 */
export function watchedStream(chunks: AsyncIterable<Buffer>, onError?: (error: unknown) => void): Readable {
  const source = chunks[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Buffer>> =>
    source.next().catch((error: unknown) => {
      if (!stream.destroyed) onError?.(error);
      throw error;
    });
  const stop = async (): Promise<IteratorResult<Buffer>> => {
    if (chunks instanceof Readable) chunks.destroy();
    await source.return?.();
    return { done: true, value: undefined };
  };
  const stream = Readable.from({ [Symbol.asyncIterator]: () => ({ next, return: stop }) }, { objectMode: false });
  return stream;
}
