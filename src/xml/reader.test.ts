import { describe, expect, test } from 'vitest';
import { Dice, damaged, wildDocument } from '../../test/support/xml-generators.ts';
import { saxesEvents, treeEvents } from '../../test/support/xml-reference.ts';
import { encodeText } from '../platform/charset.ts';
import { parseXml, parseXmlSource, positionOf, XmlError } from './reader.ts';

function refusal(input, options) {
  try {
    parseXml(input, options);
  } catch (error) {
    expect(error).toBeInstanceOf(XmlError);
    return `${error.line}:${error.column} ${error.message}`;
  }
  return 'accepted';
}

// For a longer run: FUZZ_RUNS=1000000 FUZZ_SEED=2 npx vitest run src/xml
const runs = Number(process.env.FUZZ_RUNS ?? 8000);

test('accepts, refuses and reads generated and damaged documents as saxes does', { timeout: 0 }, () => {
  const dice = new Dice(Number(process.env.FUZZ_SEED ?? 1));
  let accepted = 0;
  for (let run = 0; run < runs; run++) {
    const text = run % 4 === 0 ? wildDocument(dice) : damaged(dice, wildDocument(dice));
    let events: unknown;
    try {
      events = treeEvents(parseXml(Buffer.from(text), { charset: 'UTF-8' }));
      accepted++;
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
    }
    const expected = saxesEvents(text);
    if (JSON.stringify(events) !== JSON.stringify(expected)) expect(events, JSON.stringify(text)).toEqual(expected);
  }
  expect(accepted / runs).toBeGreaterThan(0.15);
  expect(accepted / runs).toBeLessThan(0.6);
});

test.each([
  ['', '1:1 the document has no root element'],
  ['<?xml version="1.1"?><a xmlns:p="" p:x="1"/>', '1:36 the prefix "p" is not bound to a namespace'],
  ['{"a":1}', '1:1 expected the root element, but found "{"'],
  ['<a>\r\n  <b></a>', '2:6 expected </b>, but found "</a>"'],
  ['<a><b>', '1:7 the document ends before <b> is closed'],
  ['<é>x & y</é>', '1:6 a "&" that starts no reference must be written &amp;'],
  ['<a>&nbsp;</a>', '1:4 &nbsp; is not a known entity'],
  ['<a x=1/>', '1:6 expected a value in quotes, but found "1"'],
  ['<a x="1" x="2"/>', '1:10 the attribute x is given twice'],
  ['<p:a/>', '1:2 the prefix "p" is not bound to a namespace'],
  ['<a/><b/>', '1:5 there can be only one root element'],
  ['<a>\ud800</a>', '1:4 half of a surrogate pair is not allowed in XML'],
  ['<!DOCTYPE a><a/>', '1:1 a DOCTYPE (DTD) is not allowed here'],
  [Buffer.from('<a>é</a>', 'latin1'), '1:4 these bytes are not UTF-8: name the charset that the document is in'],
  [Buffer.from('<?xml version="1.0" encoding="X-9"?><a/>'), '1:1 the charset "X-9" is not supported'],
])('%j is refused with its place and cause', (input, expected) => expect(refusal(input)).toBe(expected));

test('each line end of XML 1.1 counts once, whatever stands before it', () => {
  expect(parseXml('<?xml version="1.1"?><a>\r\r\u2028.\r\r\x85.\r\n</a>').root.text).toBe('\n\n\n.\n\n.\n');
});

test('nesting is limited', () => {
  const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);
  expect(refusal(nested(1000))).toBe('accepted');
  expect(refusal(nested(1001))).toContain('more than 1000 deep (limits.nesting)');
  expect(refusal(nested(3), { maxDepth: 2 })).toContain('more than 2 deep');
});

test('a document with more elements than the first index holds is read whole', () => {
  const { root } = parseXml(`<r>${Array.from({ length: 20_000 }, (_, i) => `<i>${i}</i>`).join('')}</r>`);
  parseXml('<other><x/></other>');
  expect(root.elements().every((item, i) => item.text === String(i))).toBe(true);
  expect(root.children).toHaveLength(20_000);
});

describe('charsets', () => {
  const declared = (name) => `<?xml version="1.0" encoding="${name}"?><a>café</a>`;
  test.each([
    ['a mark beats the given charset', encodeText('\ufeff<a>café</a>'), 'ISO-8859-1'],
    ['the given charset beats the declaration', encodeText(declared('UTF-8'), 'latin1'), 'ISO-8859-1'],
    ['the declaration', encodeText(declared('windows-1252'), 'latin1'), undefined],
    ['a claim of UTF-16 in plain bytes', encodeText(declared('utf-16')), undefined],
    ['unmarked UTF-16 of the other byte order', encodeText('<a>café</a>', 'UTF-16LE'), 'UTF-16'],
    ['marked UTF-16', encodeText(declared('UTF-16'), 'UTF-16'), undefined],
    ['UTF-32', encodeText('<a>café</a>', 'UTF-32LE'), undefined],
  ])('%s', (_, bytes, charset) => expect(parseXml(bytes, { charset }).root.text).toBe('café'));

  test("a user's file that is not UTF-8 is windows-1252", () => {
    expect(parseXmlSource(encodeText('<a>€é</a>', 'windows-1252'), 'f').root.text).toBe('€é');
  });
});

describe('with DTDs allowed', () => {
  const options = { allowDtd: true };

  test('internal entities expand in text and attributes, but not in CDATA', () => {
    const dtd = `<!DOCTYPE a [<!-- ]> --><!ENTITY q '"&#65;"'><!ENTITY e "<b>&q;</b>">]>`;
    const { root } = parseXml(`${dtd}<a x="&q;">&e;<![CDATA[&e;]]></a>`, options);
    expect([root.attribute('x'), root.element('b').text, root.text]).toEqual(['"A"', '"A"', '&e;']);
  });

  test('external, circular and exploding entities are refused', () => {
    expect(refusal('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', options)).toContain('never read');
    expect(refusal('<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>', options)).toContain('refers to itself');
    const levels = Array.from({ length: 12 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`).join('');
    expect(refusal(`<!DOCTYPE a [<!ENTITY e0 "">${levels}]><a>&e12;</a>`, options)).toContain('expand to more than');
  });
});

test('positions count characters and lines, past a DOCTYPE', () => {
  const { root } = parseXmlSource(Buffer.from('<!DOCTYPE a [\r\n]>\r<a>\n é<b  x="1"/></a>'), 'f.xml');
  expect(positionOf(root.firstElement())).toEqual({ file: 'f.xml', line: 4, column: 3 });
  expect(positionOf(root.firstElement().attributes[0])).toEqual({ file: 'f.xml', line: 4, column: 7 });
});
