import { expect, test } from 'vitest';
import { decodeText, decodeUserFile, encodeText } from './charset.ts';

test.each([
  ['UTF8', 'é€', 'c3a9e282ac'],
  ['UTF-16', 'aé', 'feff006100e9'],
  ['UTF-16BE', 'aé', '006100e9'],
  ['UnicodeLittle', 'a', 'fffe6100'],
  ['UTF-32', 'a', '00000061'],
  ['ISO8859_1', 'é', 'e9'],
  ['Cp1252', '€', '80'],
  ['MS932', '日', '93fa'],
])('%s has the bytes that Java gives', (charset, text, hex) => {
  expect(encodeText(text, charset).toString('hex')).toBe(hex);
  expect(decodeText(Buffer.from(hex, 'hex'), charset)).toBe(text);
});

test('UTF-16 follows its mark, and is big-endian without one', () => {
  expect(decodeText(Buffer.from('fffe6100', 'hex'), 'UTF-16')).toBe('a');
  expect(decodeText(Buffer.from('0061', 'hex'), 'UTF-16')).toBe('a');
});

test('a character that the charset lacks becomes a question mark', () => {
  expect(encodeText('€😀', 'ISO-8859-1').toString()).toBe('??');
});

test.each(['klingon', 'base64', 'UTF-7', 'constructor', ''])('%j is refused by name', (charset) => {
  expect(() => decodeText(Buffer.from('a'), charset)).toThrow(`the charset "${charset}" is not supported`);
});

test.each(['UTF-8', 'UTF-16', 'UTF-16LE', 'UTF-16BE', 'UnicodeLittle', 'UTF-32', 'windows-1252'])(
  'a file saved as %s is recognised',
  (charset) => expect(decodeUserFile(encodeText('name = "café €"', charset))).toBe('name = "café €"'),
);
