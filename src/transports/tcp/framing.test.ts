import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Deframer, type Framing, frame, parseDelimiter } from './framing.ts';

const FRAMINGS: Framing[] = [
  { kind: 'delimiter', delimiter: Buffer.from('|') },
  { kind: 'delimiter', delimiter: Buffer.from('<end>') },
  { kind: 'fixed', length: 5 },
  { kind: 'prefix', width: 2 },
];

test.each(FRAMINGS)('$kind records come out whole however the stream is cut', (framing) => {
  const size = framing.kind === 'fixed' ? { minLength: 5, maxLength: 5 } : { minLength: 1 };
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'<end'), ...size }));
  const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  const property = fc.property(texts, cuts, (sent, sizes) => {
    const stream = Buffer.concat(sent.map((text) => frame(Buffer.from(text), framing)));
    const deframer = new Deframer(framing, 100);
    const records = [];
    for (let at = 0, turn = 0; at < stream.length; turn++) {
      const end = at + sizes[turn % sizes.length];
      records.push(...deframer.push(stream.subarray(at, end)));
      at = end;
    }
    expect(records.map(String)).toEqual(sent);
    expect(deframer.end()).toBeUndefined();
  });
  fc.assert(property, { seed: 9 });
});

test('a length over the limit is refused before its bytes come', () => {
  const deframer = new Deframer({ kind: 'prefix', width: 4 }, 100);
  expect(() => [...deframer.push(Buffer.from([0, 0, 0, 101]))]).toThrow('limits.frame_bytes');
});

test('delimiters are read by their type', () => {
  expect(parseDelimiter('0x1C 0x0d', 'byte')).toEqual(Buffer.from([0x1c, 0x0d]));
  expect(parseDelimiter('\\r\\n')).toEqual(Buffer.from('\r\n'));
  expect(() => parseDelimiter('28', 'byte')).toThrow('0x1C');
  expect(() => parseDelimiter('ab', 'character')).toThrow('more than one');
});
