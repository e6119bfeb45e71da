import * as zlib from 'node:zlib';

/** The Content-Encoding in its one spelling; undefined when the content is not encoded. */
export function encodingOf(header: string | undefined): string | undefined {
  const name = header?.trim().toLowerCase();
  if (!name || name === 'identity') return undefined;
  return name === 'x-gzip' ? 'gzip' : name;
}

/** Throws a RangeError once the output passes `maxBytes`, so a small bomb costs little. */
export function decompress(bytes: Buffer, encoding: string, maxBytes: number): Buffer {
  const options = { maxOutputLength: maxBytes };
  if (encoding === 'gzip') return zlib.gunzipSync(bytes, options);
  if (encoding === 'br') return zlib.brotliDecompressSync(bytes, options);
  if (encoding !== 'deflate') throw new Error(`the Content-Encoding "${encoding}" is not supported`);
  // Some senders leave out the zlib wrapper that "deflate" calls for.
  return (bytes[0]! & 0x0f) === 8 ? zlib.inflateSync(bytes, options) : zlib.inflateRawSync(bytes, options);
}

export function compress(bytes: Buffer, encoding: string): Buffer {
  if (encoding === 'gzip') return zlib.gzipSync(bytes);
  if (encoding === 'deflate') return zlib.deflateSync(bytes);
  if (encoding !== 'br') throw new Error(`the Content-Encoding "${encoding}" is not supported`);
  return zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } });
}
