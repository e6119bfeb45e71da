import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sampleCapture } from '../../../test/support/captures.ts';
import { headerLines, headerPairs, plainBody } from '../content.ts';
import { toPlain } from '../plain-values.ts';
import { decodeRecord, RECORD_HEAD, RecordEncoder } from '../store/record.ts';
import { Redactor } from './redactor.ts';

function redacted(rules: string[], body: string | Buffer, headers = '') {
  const { request } = new Redactor(rules).redact(sampleCapture('1', 0, Buffer.from(body), headers)).client;
  return { ...request, text: request.body && String(plainBody(request)) };
}

const type = (name: string) => `Content-Type: ${name}\r\n`;

test('credential headers keep their scheme, their cookie names and their attributes', () => {
  const lines =
    'authorization: Basic YTpi\r\nCookie: a=1x; b=2y\r\nSet-Cookie: s=abc; Path=/\r\nProxy-Authorization: key\r\nX-Key: k\r\nX-Other: k\r\n';
  expect(redacted(['x-key'], '', lines).headers).toBe(
    'authorization: Basic REDACTED\r\nCookie: a=REDACTED; b=REDACTED\r\nSet-Cookie: s=REDACTED; Path=/\r\nProxy-Authorization: REDACTED\r\nX-Key: REDACTED\r\nX-Other: k\r\n',
  );
});

test.each([
  ['$..pin', '', '{"a":[{"pin":"x"},{"pin":12}],"n":1.10}', '{"a":[{"pin":"REDACTED"},{"pin":999999999}],"n":1.10}'],
  ['$.card', type('text/plain'), '{"card":{"no":["x"],"ok":true}}', '{"card":{"no":["REDACTED"],"ok":true}}'],
  ['$.absent', '', '{ "a": 1 }', '{ "a": 1 }'],
  ['$.password', '', '{"password":"password","old":"my password"}', '{"password":"REDACTED","old":"my REDACTED"}'],
  [
    '//pin',
    '',
    '<a xmlns="urn:a"><pin k="v">x<b>y</b></pin></a>',
    '<a xmlns="urn:a"><pin k="REDACTED">REDACTED<b>REDACTED</b></pin></a>',
  ],
  [
    '//w:u[n="a"]/@pin',
    '',
    '<r><u pin="x"><n>a</n></u><u pin="y"/></r>',
    '<r><u pin="REDACTED"><n>a</n></u><u pin="y"/></r>',
  ],
  ['//pin/text()', '', '<pin>a<![CDATA[b]]></pin>', '<pin>REDACTED<![CDATA[REDACTED]]></pin>'],
  ['?pin', type('application/x-www-form-urlencoded'), 'a=1&p%69n=x+y', 'a=1&p%69n=REDACTED'],
  [
    '$.pin',
    type('multipart/mixed; boundary=b'),
    '--b\r\nContent-Type:application/json\r\n\r\n{"pin":"x"}\r\n--b--\r\n',
    '--b\r\nContent-Type:application/json\r\n\r\n{"pin":"REDACTED"}\r\n--b--\r\n',
  ],
])('%s is masked in %s%s', (rule, headers, body, expected) => {
  expect(redacted([rule], body, headers).text).toBe(expected);
});

test('compressed and UTF-16 bodies are masked too', () => {
  expect(redacted(['$.pin'], gzipSync('{"pin":"x"}'), 'Content-Encoding: gzip\r\n').text).toBe('{"pin":"REDACTED"}');
  expect(redacted(['//pin'], Buffer.from('\ufeff<pin>x</pin>', 'utf16le')).text).toBe('<pin>REDACTED</pin>');
  expect(redacted(['$.pin'], '\ufeff{"pin":"x"}').text).toBe('{"pin":"REDACTED"}');
});

test('a body that cannot be searched is not kept', () => {
  expect(redacted(['$.pin'], '{"pin":"x",')).toMatchObject({ form: 'missing', body: undefined });
  expect(redacted(['//pin'], 'junk', 'Content-Encoding: gzip\r\n')).toMatchObject({ form: 'missing', body: undefined });
});

test('a secret is masked where it was copied, however it is escaped there', () => {
  const headers = 'X-Key: a&b "é" c\r\nReferer: /p?k=a%26b%20%22%C3%A9%22%20c&x=7\r\n';
  const result = redacted(['X-Key', '?x'], '<k>see a&amp;b "é" c</k>', headers);
  expect(result).toMatchObject({ url: '/orders?x=999999999', text: '<k>see REDACTED</k>' });
  expect(result.headers).toContain('Referer: /p?k=REDACTED&x=999999999');
});

test('a record that is masked in place equals that of the masked capture', () => {
  const secret = fc.constantFrom('abc', 'tokentoken', 'YWxpY2U6cGFzc3dvcmQ=', 'a&b "é"/c', '12345678', '', 'REDACTED');
  const spelt = secret.chain((text) => fc.constantFrom(text, encodeURIComponent(text), JSON.stringify(text)));
  const rarely = fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom('x', 'Proxy-', 'Cookie: ') },
    { weight: 1, arbitrary: spelt },
  );
  const name = fc.constantFrom('Authorization', 'authorization', 'Cookie', 'Set-Cookie', 'X-Key', 'X-Cookie', 'Via');
  const value = fc.tuple(fc.constantFrom('', 'Bearer ', 'a=1; s='), secret).map((parts) => parts.join(''));
  const lines = fc.array(fc.tuple(name, value), { maxLength: 2 }).map((pairs) => headerLines(pairs.flat()));
  const content = fc.tuple(lines, rarely, fc.constantFrom('whole', 'whole', 'whole', 'chunked', 'gzip'));
  const bytesOf = (record: RecordEncoder) => {
    const target = Buffer.alloc(record.maxSize);
    return decodeRecord(target.subarray(RECORD_HEAD, record.write(target, 0, 7)));
  };
  const redactor = new Redactor(['X-Key']);
  const property = fc.property(
    fc.tuple(content, content, content, content),
    fc.tuple(rarely, rarely, fc.option(lines, { freq: 2 })),
    fc.record({ authorization: value, cookie: value }, { requiredKeys: [] }),
    (contents, [url, noted, cached], credentials) => {
      const [asked, answered, sent, replied] = contents.map(([headers, text, form]) => {
        if (form === 'gzip')
          return { headers: `${headers}Content-Encoding: gzip\r\n`, body: gzipSync(text), form: 'whole' };
        const chunks = [...text].map((letter) => `${Buffer.byteLength(letter)}\r\n${letter}\r\n`).join('');
        return { headers, body: Buffer.from(form === 'chunked' ? `${chunks}0\r\n\r\n` : text), form };
      });
      const { client, calls, ...rest } = sampleCapture('1', 1_700_000_000_000);
      const entry = cached && toPlain({ headers: headerPairs(cached).flat(), body: Buffer.from(noted) });
      const capture = {
        ...rest,
        client: { ...client, request: { ...client.request, ...asked }, response: { ...client.response, ...answered } },
        calls: [
          {
            ...calls[0],
            request: { method: 'GET', url: `/${url}`, ...sent },
            response: { ...calls[0].response, ...replied },
          },
        ],
        details: { tape: { '': { observed: [['noted', entry || noted]] } } },
      };
      const expected = new RecordEncoder(redactor.redact(capture, credentials));
      expect(bytesOf(redactor.record(capture, credentials))).toEqual(bytesOf(expected));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});
