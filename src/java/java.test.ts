import { expect, test } from 'vitest';
import { BigDecimal } from './big-decimal.ts';
import { compileDatePattern, formatDate, parseDate } from './date-pattern.ts';
import { javaDouble, javaFloat } from './numbers.ts';
import { parseProperties } from './properties.ts';
import { compileJavaRegex } from './regex.ts';

// test/system/java-dialects.test.ts compares all of these with Java itself.

test.each([
  ['gold|silver', 'golden', false],
  ['id(?i)-abc', 'id-ABC', true],
  ['id(?i)-abc', 'ID-abc', false],
  ['\\Qa.b\\E+', 'a.bb', true],
  ['a*+a', 'aa', false],
  ['[a-z&&[^aeiou]]+', 'rhyme', false],
  ['\\p{Upper}\\p{IsLatin}\\h\\R', 'Aå \r\n', true],
  ['a.b', 'a\u0085b', false],
])('%s on %j is %s', (pattern, text, expected) => {
  expect(compileJavaRegex(pattern).matches(text)).toBe(expected);
});

test('groups keep their numbers beside atomic groups', () => {
  const regex = compileJavaRegex('(?>(a+))(b)++(?<end>c)');
  expect([...regex.match('aabbc')]).toEqual(['aabbc', 'aa', 'b', 'c']);
  expect(regex.replaceAll('-abc-', '${end}\\$$20')).toBe('-c$b0-');
});

test.each([
  ['(a', 'a "(" is not closed in the regular expression "(a"'],
  ['*.xml', '"*" has nothing to repeat'],
  ['/a/{id}', 'a "{" must start a count'],
  ['\\p{Nope}', 'the property "Nope" is not known'],
])('%s is refused', (pattern, message) => {
  expect(() => compileJavaRegex(pattern)).toThrow(message);
});

test('dates are written and read in a zone', () => {
  const time = Date.UTC(2031, 6, 4, 22, 5, 9, 70);
  const pattern = "EEE d MMM yyyy 'at' hh:mm:ss.SSS a XXX";
  expect(formatDate(time, pattern, 'Europe/Oslo')).toBe('Sat 5 Jul 2031 at 12:05:09.070 AM +02:00');
  expect(parseDate('Sat 5 Jul 2031 at 12:05:09.070 AM +02:00', pattern)).toBe(time);
  expect(() => formatDate(time, 'yyyy-MM-ddTHH')).toThrow('"T" means nothing');
  expect(() => compileDatePattern('uuuu-MM-dd', 'time').parse('2031-13-01')).toThrow('is not a date of the form');
});

test('numbers are spelt as Java spells them', () => {
  expect([3, -0, 1e7, 1e-4, 0.001].map(javaDouble)).toEqual(['3.0', '-0.0', '1.0E7', '1.0E-4', '0.001']);
  expect([0.1, 16777217].map(javaFloat)).toEqual(['0.1', '1.6777216E7']);
});

test('decimals are exact, and bounded', () => {
  expect(String(BigDecimal.parse('0.1').plus(BigDecimal.parse('2e-1')))).toBe('0.3');
  const rounded = (rounding) => String(BigDecimal.parse('-2.5').rounded(0, rounding));
  expect(['half-up', 'half-even', 'floor', 'ceiling'].map(rounded)).toEqual(['-3', '-2', '-3', '-2']);
  expect(() => BigDecimal.parse('1e999999999')).toThrow('more than 1000 digits');
});

test('properties have comments, continued lines and escapes', () => {
  const text = '\ufeff# note\\\r\na\\ b : one \\\r\n   two\r\nc=\\u00e9\\n\nd';
  expect(Object.fromEntries(parseProperties(text))).toEqual({ 'a b': 'one two', c: 'é\n', d: '' });
});
