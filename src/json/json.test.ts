import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { JsonDocument } from './document.ts';
import { selectionText, selectionValue } from './path/json-path.ts';
import { JsonError, parseJson, tryParseJson } from './reader.ts';
import { scanJson } from './scanner.ts';
import { cloneJson, fromPlain, toPlain } from './value.ts';
import { escapeJsonString, jsonText, writeJson } from './writer.ts';

const seeded = { seed: 7, numRuns: 1500 };
const texts = fc
  .tuple(fc.jsonValue({ maxDepth: 4, stringUnit: 'binary' }), fc.constantFrom('', ' ', '\t\r\n'))
  .map(([value, indent]) => JSON.stringify(value, undefined, indent));
const pieces = fc.constantFrom(...'{}[],:"\\ \n\0-+.eE01u/', 'true', 'nul', '"a"', '\\u00e9', '\\ud800', 'é', '');
const damaged = fc.oneof(
  fc.array(pieces, { maxLength: 8 }).map((parts) => parts.join('')),
  fc.tuple(texts, fc.nat(), fc.nat(2), pieces).map(([text, at, cut, piece]) => {
    const characters = [...text];
    characters.splice(at % characters.length, cut, piece);
    return characters.join('');
  }),
);

function native(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function* paths(value, path = []) {
  yield path;
  if (value instanceof Map || Array.isArray(value)) {
    for (const [key, member] of value.entries()) yield* paths(member, [...path, key]);
  }
}

describe('against JSON.parse', () => {
  test('the reader and the scanner accept the same texts, and the reader gives the same values', () => {
    const check = (text) => {
      const [ours, theirs] = [tryParseJson(text), native(text)];
      expect(ours === undefined ? ours : toPlain(ours)).toEqual(theirs);
      expect(scanJson(Buffer.from(text), 1000) !== undefined).toBe(theirs !== undefined);
    };
    fc.assert(fc.property(fc.oneof(texts, damaged, damaged), check), { ...seeded, numRuns: 5000 });
  });

  test('selecting by offsets gives what building the values gives', () => {
    const check = (text) => {
      const value = parseJson(text);
      const [scanned, built] = [JsonDocument.fromText(text), JsonDocument.fromValue(value)];
      for (const path of paths(value)) {
        expect(selectionText(scanned.select(path))).toBe(jsonText(built.select(path)));
        expect(selectionValue(scanned.select(path))).toEqual(built.select(path));
        for (const step of ['no such key', 99]) expect(scanned.select([...path, step])).toBeUndefined();
      }
    };
    fc.assert(fc.property(texts, check), { ...seeded, numRuns: 400 });
  });

  test('what is written reads back the same', () => {
    const check = (text) => {
      expect(JSON.parse(writeJson(fromPlain(JSON.parse(text))))).toEqual(JSON.parse(text));
    };
    fc.assert(fc.property(texts, check), seeded);
  });
});

test('key order and every digit are kept', () => {
  const text = '{"b":1.10,"2":12345678901234567890,"1":-0,"__proto__":1E+3}';
  expect(writeJson(cloneJson(parseJson(text)))).toBe(text);
});

test('the last of a repeated key wins, however it is spelt', () => {
  const document = JsonDocument.fromText('{"a":{"x":1},"b":[],"\\u0061":{"x":"\\u00e9\\/"}}');
  expect(selectionText(document.select(['a']))).toBe('{"x":"é/"}');
});

test.each([10, 5000, 600_000])('a text of %i objects keeps its index while others are scanned', (count) => {
  const document = JsonDocument.fromText(JSON.stringify(Array.from({ length: count }, (_, n) => ({ n }))));
  document.validate();
  JsonDocument.fromText(`[${'[[]],'.repeat(5000)}0]`).validate();
  expect(selectionText(document.select([count - 1]))).toBe(`{"n":${count - 1}}`);
});

test('a byte order mark is skipped', () => {
  const document = JsonDocument.fromBytes(Buffer.from('\ufeff {"a": 1}'));
  expect([selectionText(document.select(['a'])), document.text]).toEqual(['1', ' {"a": 1}']);
});

test.each([
  ['{\n  "a": 1,\n  b: 2}', 'expected a key in double quotes but found "b" at line 3, column 3'],
  ['[1 2]', 'expected "," or "]" but found "2" at line 1, column 4'],
  ['{"a":"x', 'expected the closing quote of a string but the text ended at line 1, column 8'],
  ['', 'expected a value but the text ended at line 1, column 1'],
])('the error for %j says what and where', (text, message) => {
  expect(() => JsonDocument.fromText(text).validate()).toThrow(message);
});

test('nesting has a limit', () => {
  const nested = (depth) => Buffer.from('['.repeat(depth) + ']'.repeat(depth));
  expect(JsonDocument.fromBytes(nested(1000)).select([0, 0])).toBeDefined();
  expect(() => JsonDocument.fromBytes(nested(1001)).validate()).toThrow(JsonError);
  expect(() => parseJson(nested(200_000))).toThrow(/more than 1000 levels/);
});

test('lenient reading takes hand-written JSON, but not several words', () => {
  const text = "{a: 'it\\'s', /* note */ b: [1, word, 007,], }";
  expect(writeJson(parseJson(text, { lenient: true }))).toBe('{"a":"it\'s","b":[1,"word","007"]}');
  expect(tryParseJson('two words', { lenient: true })).toBeUndefined();
});

test('escaping covers quotes, control characters and lone surrogates', () => {
  expect(escapeJsonString('a"\\\n\u0001\ud800é')).toBe('a\\"\\\\\\n\\u0001\\ud800é');
});
