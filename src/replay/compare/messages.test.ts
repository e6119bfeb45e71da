import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Selectors } from '../selectors.ts';
import { Comparer } from './messages.ts';

const request = (body: string | Buffer, headers = '', url = '/') => ({
  method: 'POST',
  url,
  headers,
  body: Buffer.from(body),
  form: 'whole' as const,
});
const changes = (before, after, ...ignored: string[]) =>
  new Comparer(new Selectors(ignored))
    .requests(before, after)
    .map(({ path, before = '-', after = '-' }) => `${path} ${before} ${after}`);

test.each([
  ['{"a":1,"b":2.0}', '{ "b": 2, "a": 1 }', []],
  ['{"a":1}', '{"a":"1"}', ['$.a 1 "1"']],
  ['{"a b":null}', '{}', ["$['a b'] null -"]],
  ['[1,2,3]', '[1,9,2,3]', ['$[1] - 9']],
  ['[12345678901234567890]', '[12345678901234567891]', ['$[0] 12345678901234567890 12345678901234567891']],
  [
    '<p:a xmlns:p="u" x="1" y="2">\n <p:b>t</p:b></p:a>',
    '<a xmlns="u" y="2" x="1"><!--c--><b><![CDATA[t]]></b></a>',
    [],
  ],
  ['<a xmlns="u"/>', '<a xmlns="v"/>', ['/a (namespace) u v']],
  ['<a><b k="1">x</b></a>', '<a><b>x </b></a>', ['/a/b/@k 1 -', '/a/b x x ']],
  ['<a><i>1</i><i>2</i><z/></a>', '<a><i>0</i><i>1</i><i>2</i></a>', ['/a/i[1] - <i>0</i>', '/a/z <z/> -']],
  ['<a><b/><c/></a>', '<a><c/><b/></a>', ['/a (order) b, c c, b']],
  ['<a>x<b/></a>', '<a><b/>x</a>', ['/a/text() x<> <>x']],
  ['{"a":1}', '{"a":', ['body {"a":1} {"a":']],
  ['<a/>', '', ['body <a/> -']],
])('%s against %s', (before, after, expected) => {
  expect(changes(request(before), request(after))).toEqual(expected);
});

test('JSON differs exactly when its data does', () => {
  const value = fc
    .array(fc.oneof(fc.nat(2), fc.array(fc.nat(1), { maxLength: 3 })), { maxLength: 3 })
    .map((items) => JSON.stringify(items));
  fc.assert(
    fc.property(value, value, (a, b) => (changes(request(a), request(` ${b}`)).length === 0) === (a === b)),
    { seed: 1, numRuns: 500 },
  );
});

test('framing, the date and the way of compressing do not count', () => {
  const gzip = 'Content-Encoding: gzip\r\n';
  const before = request(
    gzipSync('text', { level: 0 }),
    `${gzip}Date: a\r\nContent-Length: 1\r\nA: 1\r\n`,
    '/?a=1&b=2',
  );
  const after = request(gzipSync('text'), `a: 1\r\na: 2\r\n${gzip}Date: b\r\n`, '/?b=3&a=%31');
  expect(changes(before, after)).toEqual(['query b 2 3', 'header A 1 1, 2']);
  expect(changes(before, after, '?b', 'A')).toEqual([]);
});

test('ignored paths are left out on both sides', () => {
  expect(changes(request('{"l":[{"t":1,"n":1}]}'), request('{"l":[{"n":2}]}'), '$.l[*].t')).toEqual(['$.l[0].n 1 2']);
  expect(changes(request('<a xmlns="u" t="1"><s>1</s></a>'), request('<a xmlns="u" t="2"/>'), '//s', '/a/@t')).toEqual(
    [],
  );
});
