import fc from 'fast-check';
import { expect, test } from 'vitest';
import { layOut } from './layout.ts';

test('JSON is laid out as JSON.stringify would', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 4 })), (value) => {
      expect(layOut(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
    }),
    { seed: 1 },
  );
});

test('every digit stays, and so does a payload that was cut short', () => {
  expect(layOut('{"id":12345678901234567890,"note":"a, b')).toBe('{\n  "id": 12345678901234567890,\n  "note": "a, b');
});

test('XML is indented, with text beside its tags', () => {
  expect(layOut('<a x="1"><b> one </b><c/><d><![CDATA[<e>]]></d></a>')).toBe(
    '<a x="1">\n  <b> one </b>\n  <c/>\n  <d>\n    <![CDATA[<e>]]>\n  </d>\n</a>',
  );
});

test('other text is left alone', () => {
  expect(layOut('[INFO] a, b: {c}')).toBe('[INFO] a, b: {c}');
});
