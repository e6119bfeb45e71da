import { FrameImpl, Parser } from '@stomp/stompjs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Frame, FrameReader, writeFrame } from './frames.ts';

const text = fc.string({ unit: fc.constantFrom('a', 'n', 'c', ':', '\\', '\n', '\r', 'ż', '😀'), minLength: 1 });
// The library does not escape names.
const name = fc.stringMatching(/^[a-z][\w.-]{0,4}$/);
const frames = fc.record({ headers: fc.dictionary(name, text), body: fc.uint8Array({ minLength: 1 }) });

function read(bytes: Buffer, step = bytes.length, maxBodyBytes = 1000): Frame[] {
  const found: Frame[] = [];
  const reader = new FrameReader(maxBodyBytes, (frame) => found.push(frame));
  for (let at = 0; at < bytes.length; at += step) reader.push(bytes.subarray(at, at + step));
  return found;
}

function byLibrary(headers: Record<string, string>, binaryBody: Uint8Array): Buffer {
  return Buffer.from(
    FrameImpl.marshall({ command: 'SEND', headers, binaryBody, escapeHeaderValues: true }) as ArrayBuffer,
  );
}

test('frames are written byte for byte as @stomp/stompjs writes them', () => {
  fc.assert(
    fc.property(frames, ({ headers, body }) => {
      const ours = writeFrame(
        'SEND',
        [...Object.entries(headers), ['content-length', `${body.length}`]],
        Buffer.from(body),
      );
      expect(ours).toEqual(byLibrary(headers, body));
    }),
    { seed: 1 },
  );
});

test('what @stomp/stompjs writes is read back, however it is split, and both find the same bodies', () => {
  fc.assert(
    fc.property(fc.array(frames, { maxLength: 4 }), fc.integer({ min: 1, max: 60 }), (sent, step) => {
      const bytes = Buffer.concat(sent.flatMap(({ headers, body }) => [byLibrary(headers, body), Buffer.from('\r\n')]));
      const theirs: Buffer[] = [];
      new Parser(
        ({ binaryBody }) => theirs.push(Buffer.from(binaryBody!)),
        () => {},
      ).parseChunk(new Uint8Array(bytes).buffer);
      const ours = read(bytes, step);
      expect(ours.map(({ body }) => body)).toEqual(theirs);
      expect(ours.map(({ headers }) => Object.fromEntries(headers))).toEqual(
        sent.map(({ headers, body }) => ({ ...headers, 'content-length': `${body.length}` })),
      );
    }),
    { seed: 2 },
  );
});

test.each([1, 7, 100])('a body over the limit is skipped and the next frame is read, %i bytes at a time', (step) => {
  const bytes = Buffer.from(
    'MESSAGE\r\na:1\r\na:2\r\n\r\n123456\0MESSAGE\ncontent-length:6\n\n12\x00456\0RECEIPT\n\nok\0',
  );
  expect(read(bytes, step, 5).map(({ headers, body }) => [headers.get('a'), body?.toString()])).toEqual([
    ['1', undefined],
    [undefined, undefined],
    [undefined, 'ok'],
  ]);
});

test.each([
  ['\0\0\x01R\x01ActiveMQ', /OpenWire/],
  ['MESSAGE\ncontent-length:-1\n\n\0', /bad content-length/],
  ['MESSAGE\ncontent-length:1\n\nab\0', /longer than/],
  [`MESSAGE\na:${'b'.repeat(2 ** 20)}`, /over 1 MB/],
])('bytes that are not STOMP are refused (%#)', (bytes, reason) => {
  expect(() => read(Buffer.from(bytes))).toThrow(reason);
});

test('no text can end a frame or add a header', () => {
  expect(read(writeFrame('SEND', [['a\nb:', 'c']]))[0]!.headers).toEqual(new Map([['a\nb:', 'c']]));
  expect(() => writeFrame('SEND', [['a', 'b\0SEND']])).toThrow(/NUL/);
  expect(() => writeFrame('CONNECT', [['login', 'a\nclient-id:b']])).toThrow(/line break/);
});
