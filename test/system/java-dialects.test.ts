import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileDatePattern, formatDate, parseDate } from '../../src/java/date-pattern.ts';
import { javaDouble, javaFloat } from '../../src/java/numbers.ts';
import { parseProperties } from '../../src/java/properties.ts';
import { compileJavaRegex } from '../../src/java/regex.ts';
import { disagreements } from '../support/java-oracle.ts';

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 7, numRuns, unbiased: true });
const words = (text) => text.trim().split(/\s+/);
const joined = (parts, maxLength) => fc.array(parts, { maxLength, size: 'max' }).map((list) => list.join(''));

const operations = {
  match: (pattern, text) =>
    compileJavaRegex(pattern)
      .match(text)
      ?.map((group) => group ?? 'null')
      .join('¦') ?? 'no',
  replace: (pattern, text, replacement) => compileJavaRegex(pattern).replaceAll(text, replacement),
  split: (pattern, text) => compileJavaRegex(pattern).split(text).join('¦'),
  format: (pattern, time, zone) => formatDate(Number(time), pattern, zone),
  parse: (pattern, text, zone) => String(parseDate(text, pattern, zone)),
  time: (pattern, time, zone) => compileDatePattern(pattern, 'time').format(Number(time), zone),
  double: (text) => javaDouble(Number(text)),
  float: (text) => javaFloat(Number(text)),
  properties: (text) => {
    const entries = [...parseProperties(text)].sort(([a], [b]) => (a < b ? -1 : 1));
    return `{${entries.map(([key, value]) => `${key}=${value}`).join(', ')}}`;
  },
};

function expectAgreement(questions) {
  const found = disagreements(questions, (operation, ...rest) => operations[operation](...rest));
  expect(found.slice(0, 20)).toEqual([]);
}

const SETS = words(String.raw`
  a b A é 1 . \. - \- \d \D \w \W \s \S \h \H \v \V \x41 \u00e9 \x{62} \0141 \cJ \t \n \Qa.\E ] }
  [ab] [^a] [a-c1] [A-b] []a] [a-] [\d-a] [^\W1] [a[B1]] [^a[b]] [a-z&&[^b]] [\w&&\D&&[^A]] [^a-c&&b-d] [\Q.-\E]
  \p{Lower} \p{Upper} \p{Alpha} \p{Alnum} \p{Punct} \p{Graph} \p{Print} \p{Blank} \p{Cntrl} \p{XDigit} \p{Space}
  \pL \P{L} \p{Lu} \p{IsLl} \p{IsLatin} \p{InBasicLatin} \p{IsAlphabetic} \p{javaLowerCase} \p{javaWhitespace}
  \p{sc=Latin} \p{gc=Nd} \p{IsDigit}`);
const ANCHORS = words(
  String.raw`^ $ \A \z \Z \b \B \R (?=a) (?!a) (?<=a) (?<![ab]) (?<=\w{1,2}) (?i) (?-i) (?iu) (?s) (?m) (?d) (?U) (?x)`,
);

test('regular expressions', () => {
  const count = fc.constantFrom('', '', '', ...words('* + ? {2} {1,} {0,2} *? +? ?? *+ ++ ?+'));
  const repeated = fc.tuple(fc.constantFrom(...SETS), count).map((parts) => parts.join(''));
  const run = joined(fc.oneof(repeated, repeated, fc.constantFrom(...ANCHORS, '|')), 3);
  const group = fc
    .tuple(fc.constantFrom(...words('( ( (?: (?> (?i: (?-i:')), run)
    .map(([open, body]) => `${open}${body})`);
  const pattern = joined(fc.oneof(run, group), 3);
  const text = joined(fc.constantFrom(...'aaabbABéÉ1_.- \t\n\r'), 4);
  const generated = sample(fc.tuple(pattern, text), 8000).flatMap(([source, subject]) => [
    ['match', source, subject],
    ['replace', source, subject, '<$0>'],
    ['split', source, subject],
  ]);
  const written = words(String.raw`
    (a|b)\1 (?i)(a)\1 (?<n>a+)\k<n> (a)\11 \2(a) (a)++(b) (?>(a)|b)(A|b)? (a (?<1>a) a) [a [b-a] *a a** a{2 a{2,1} \y \ \p{Nope}
    (?x)a#b (?z) \ud83d\ude00 [\x{1f600}]+ [^a]{2} a{1}? (?:) \k<n>`);
  const subjects = ['aa', 'aA', 'aa1', 'ab', 'a', '', '😀'];
  const replacements = words(String.raw`$1 $2 $11 \$\\ $ \ $x`).map((each) => ['replace', '(a)(x)?', 'bab', each]);
  expectAgreement([
    ...generated,
    ...written.flatMap((source) => subjects.map((each) => ['match', source, each])),
    ...replacements,
  ]);
});

test('dates', () => {
  const time = fc
    .integer({ min: 631_152_000, max: 2_100_000_000 })
    .map((seconds) => String(seconds * 1000 + (seconds % 1000)));
  const zone = fc.constantFrom('UTC', 'Europe/Oslo', 'America/New_York', 'Asia/Colombo', 'GMT-03:30');
  const shared =
    "G y yy yyyy YYYY M MM MMM MMMM w W D DDD d dd E EEEE a H HH k K h hh m mm s ss S SSS SSSSSS Z X XX XXX 'T' '' 'o''c'";
  const moments = sample(fc.tuple(time, zone), 400);
  const readable = [
    "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
    'yyyyMMddHHmmss',
    'EEE, d MMM yyyy HH:mm:ss Z',
    'MMMM d, yy h:mm a',
    'yyyy.DDD kk',
  ];
  expectAgreement([
    ...moments.map((moment) => ['format', `${shared} u F`, ...moment]),
    ...moments.map((moment) => ['time', `${shared} uuuu Q QQQ e n A x xxx ZZZZ ZZZZZ O [MMMMM]`, ...moment]),
    ...moments.flatMap(([at, where]) =>
      readable.map((each) => ['parse', each, formatDate(Number(at), each, where), where]),
    ),
    ...['2031-02-31', '2031-1-5 more', '1931-01-05', '2031/01/05', ''].map((text) => [
      'parse',
      'yyyy-MM-dd',
      text,
      'UTC',
    ]),
    ...['UTC', 'America/New_York', 'GMT+02:00'].map((where) => ['format', 'z', '1900000000000', where]),
    ...["'open", 'T', 'b'].map((pattern) => ['format', pattern, '0', 'UTC']),
  ]);
});

test('numbers and properties', () => {
  // Before version 19, Java gives some large numbers more digits than they need.
  const numbers = sample(fc.tuple(fc.integer({ min: -99_999, max: 99_999 }), fc.integer({ min: -12, max: 2 })), 1000);
  const properties = sample(
    joined(fc.constantFrom(...'ab =:\t\n\r#!', '\\n', '\\ ', '\\=', '\\\\', '\\u00e9', 'c\\\n', 'c\\\r\n'), 12),
    2000,
  );
  expectAgreement([
    ...numbers.flatMap(([digits, exponent]) => ['double', 'float'].map((type) => [type, `${digits}e${exponent}`])),
    ...properties.map((text) => ['properties', text]),
  ]);
});
