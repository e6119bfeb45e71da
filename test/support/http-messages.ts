import fc from 'fast-check';

const characters = (alphabet: string, minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...alphabet), minLength, maxLength });

const name = characters("abcXYZ019-_.!#$%&'*+^`|~", 1, 12).map((text) => `X${text}`);
const value = characters('ab Z9\t:;,="/\\\x80\xa0\xe9\xff', 0, 20);
const padding = fc.constantFrom('', ' ', '  ', '\t');
const headerLine = fc
  .tuple(name, padding, value, padding)
  .map(([n, before, v, after]) => `${n}:${before}${v}${after}\r\n`);
const headerLines = fc.array(headerLine, { maxLength: 4 }).map((lines) => lines.join(''));
const content = characters('ab0\r\n\0\xff :', 1, 40);

const chunk = fc
  .tuple(content, fc.constantFrom('', '0', '000'), fc.constantFrom('', ';a', ';a=b', ';a="b;\\"c";d'), fc.boolean())
  .map(([data, zeros, extension, upper]) => {
    const size = data.length.toString(16);
    return `${zeros}${upper ? size.toUpperCase() : size}${extension}\r\n${data}\r\n`;
  });

/** The last header line, the empty line and the body. */
const framedBody = fc.oneof(
  fc.constant('Content-Length: 0\r\n\r\n'),
  fc
    .tuple(fc.constantFrom('Content-Length', 'content-length'), content)
    .map(([n, data]) => `${n}: ${data.length}\r\n\r\n${data}`),
  fc
    .tuple(fc.constantFrom('chunked', 'Chunked'), fc.array(chunk, { maxLength: 3 }), headerLines)
    .map(([coding, chunks, trailers]) => `Transfer-Encoding: ${coding}\r\n\r\n${chunks.join('')}0\r\n${trailers}\r\n`),
);

/** Valid requests, one character a byte. */
export const httpRequests = fc
  .tuple(
    fc.constantFrom('GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'OPTIONS', 'HEAD'),
    fc.constantFrom('/', 'http://example.test/'),
    characters('ab/?&=%20.;:@', 0, 15),
    headerLines,
    fc.oneof(fc.constant('\r\n'), framedBody),
  )
  .map(
    ([method, root, path, headers, body]) =>
      `${method} ${root}${path} HTTP/1.1\r\nHost: example.test\r\n${headers}${body}`,
  );

/** Valid responses, one character a byte. The sender closes the connection after each. */
export const httpResponses = fc
  .tuple(
    fc.constantFrom('', 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n'),
    fc.constantFrom('200 OK', '201 ', '404 Not  here', '500 Oops', '299'),
    headerLines,
    fc.oneof(
      framedBody,
      content.map((data) => `\r\n${data}`),
    ),
  )
  .map(([interim, status, headers, body]) => `${interim}HTTP/1.1 ${status}\r\n${headers}${body}`);

/** The same messages with one or two bytes inserted, replaced or removed. */
export function damaged(messages: fc.Arbitrary<string>): fc.Arbitrary<string> {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(1),
    fc.constantFrom('', '\r', '\n', '\r\n', ' ', '\t', '\0', ':', ';', ',', '-', '+', '1', 'x', '\x7f'),
  );
  const results = fc.tuple(messages, fc.array(edit, { minLength: 1, maxLength: 2 })).map(([message, edits]) =>
    edits.reduce((text, [place, removed, inserted]) => {
      const at = place % text.length;
      return text.slice(0, at) + inserted + text.slice(at + removed);
    }, message),
  );
  // HTTP allows a tab after a length or a coding, but llhttp does not.
  return results.filter((text) => !/(Content-Length|Transfer-Encoding):[^\r]*[^\r\t ] *\t/i.test(text));
}
