import { XmlDocument as LibxmlDocument } from 'libxml2-wasm';
import { expect, test, vi } from 'vitest';
import { anyXPath, Dice, tameDocument } from '../../../test/support/xml-generators.ts';
import { parseXml } from '../reader.ts';
import { XPathCompiler } from './compiler.ts';
import { parseXPath } from './parser.ts';
import { asBoolean, asText, Context, stringValueOf, toBoolean, toText } from './values.ts';

const namespaces = { p: 'urn:p' };
const compile = (source) =>
  new XPathCompiler({ namespace: (prefix) => namespaces[prefix] }).compile(parseXPath(source));
const textOf = (source, xml = '<r/>') => asText(compile(source))(parseXml(xml).root, new Context());

/** A node's place, worked out the same way by both engines. */
const PLACE =
  'concat(count(ancestor::node()), " ", count(ancestor-or-self::node()/preceding-sibling::node()), " ", name(), "=", .)';
const place = asText(compile(PLACE));

function edited(root) {
  for (const element of compile('//b').evaluate(root, new Context())) element.declare('unused', 'urn:unused');
  return root;
}

test('generated expressions give what libxml2 gives, on untouched and edited trees', { timeout: 0 }, () => {
  const dice = new Dice(Number(process.env.FUZZ_SEED ?? 1));
  let withNodes = 0;
  for (let run = Number(process.env.FUZZ_RUNS ?? 8000) / 80; run > 0; run--) {
    const xml = tameDocument(dice);
    const reference = LibxmlDocument.fromString(xml);
    for (let i = 0; i < 25; i++) {
      const source = anyXPath(dice);
      const code = compile(source);
      const fresh = () => (i % 3 === 0 ? edited(parseXml(xml).root) : parseXml(xml).root);
      const value = code.evaluate(fresh(), new Context());
      const expected = reference.root.eval(source, namespaces);
      const about = `${source} on ${xml}`;
      if (typeof value === 'object') {
        const places = Array.from({ length: reference.root.eval(`count(${source})`, namespaces) }, (_, n) =>
          reference.root.eval(
            PLACE.replaceAll(
              /(?<=count\()|(?<=name\()|\.(?=\)$)/g,
              (dot, at) => `(${source})[${n + 1}]${dot || PLACE[at] === ')' ? '' : '/'}`,
            ),
            namespaces,
          ),
        );
        expect(
          value.map((node) => place(node, new Context())),
          about,
        ).toEqual(places);
        withNodes += Number(value.length > 0);
      } else if (typeof value === 'number') {
        // libxml2 reads some decimals a last bit off.
        expect(value.toPrecision(12), about).toBe(expected.toPrecision(12));
      } else expect(value, about).toBe(expected);
      expect(asText(code)(fresh(), new Context()), about).toBe(toText(value));
      expect(asBoolean(code)(fresh(), new Context()), about).toBe(toBoolean(value));
    }
    reference.dispose();
  }
  expect(withNodes).toBeGreaterThan(200);
});

test.each([
  ['1 div 3', '0.3333333333333333'],
  ['1000000 * 1000000 * 1000000 * 1000', '1000000000000000000000'],
  ['-15 div 100000000', '-0.00000015'],
  ['-1 div 0', '-Infinity'],
  ['-0', '0'],
  ['number("0x10")', 'NaN'],
  ['substring("a😀b", 2, 1)', '😀'],
  ['string-length("a😀")', '2'],
  ['/r/text()', 'abc'],
  ['count(/r/text())', '1'],
  ['namespace::*[name() = "p"]', 'urn:p'],
  ['count(namespace::* | namespace::*)', '2'],
  ['name(@xml:lang/following::*)', 'e'],
  ['e[lang("EN")]', 'in'],
])('%s is %s', (source, expected) => {
  const xml = '<r xmlns:p="urn:p" xml:lang="en-GB">a<![CDATA[b]]>c<e>in</e></r>';
  expect(textOf(source, xml)).toBe(expected);
});

test.each([
  ['//a[', 'expected an expression at character 5, but the expression ends'],
  ['a b', 'expected an operator or the end at character 3, but found "b"'],
  ["'x", 'the quote at character 1 is never closed'],
  ['sibling::a', 'expected the name of an axis'],
  ['q:a', 'the prefix "q" is not declared'],
  ['contain(a, b)', 'there is no function contain(). Did you mean "contains"?'],
  ['count()', 'count() takes 1 argument, not 0'],
])('%s is refused', (source, message) => expect(() => compile(source)).toThrow(message));

test('a search builds only the nodes that it finds', () => {
  const { root } = parseXml('<r><list><o><s>first</s></o><o><s>second</s></o></list></r>');
  const [found, ...others] = compile('//o[1]/s').evaluate(root, new Context());
  expect([stringValueOf(found), others]).toEqual(['first', []]);
  expect([root.lazy, found.parent.parent.lazy, found.parent.lazy]).toEqual([true, true, true]);
});

test.each([
  ['sum(//o/n)', '6'],
  ['count(//n)', '3'],
  ['list/o/n = 3', 'true'],
  ['//n > 3', 'false'],
])('%s builds no node', (source, expected) => {
  const document = parseXml('<r><list><o><n>1</n><n>2</n></o><o><n>3</n></o></list></r>');
  const building = vi.spyOn(document.root.view, 'element');
  expect(asText(compile(source))(document.root, new Context())).toBe(expected);
  expect(building).not.toHaveBeenCalled();
});

test.each([
  '//i/following-sibling::i',
  '//i/preceding::i',
  '//i[. = //last]',
  '//i/following-sibling::i[1]',
  '//i/../i',
])('%s copes with 30,000 siblings', (source) =>
  expect(Number(textOf(`count(${source})`, `<r>${'<i>1</i>'.repeat(30_000)}<last>1</last></r>`))).toBeGreaterThan(
    29_998,
  ),
);

test('a comparison with a literal finds what libxml2 finds, however the value is written', () => {
  const xml = `<r xmlns:p="urn:p">
    <i k="ab"><v>ab</v></i> <i k='ab'><w/><v>a<![CDATA[b]]></v></i> <i k="a&#98;"><v>&#97;b</v></i>
    <i j="ab" k="abc"><v>a<x>b</x></v></i> <i k="a\tb"><v>a<!-- -->b</v></i> <i k = "" ><v/></i>
    <i p:k="é"><p:v>é</p:v></i> <i k='a"b'><w><x/></w><v>a\r\nb</v></i> <i><w>ab</w><i k="ab"><v>ab</v></i></i>
  </r>`;
  const reference = LibxmlDocument.fromString(xml);
  for (const name of ['@k', '@p:k', '@*', 'v', 'p:v', '*']) {
    for (const value of ['ab', 'a b', 'a\nb', '', 'é', 'a"b', 'none']) {
      const is = `${name} = '${value}'`;
      const paths = [`//i[${is}]`, `i['${value}' = ${name}]`, `i[${is} and position() = 2]`, `i[${is}][2]`];
      for (const source of paths.map((path) => `count(${path})`)) {
        const found = compile(source).evaluate(parseXml(xml).root, new Context());
        expect(found, source).toBe(reference.root.eval(source, namespaces));
      }
    }
  }
  reference.dispose();
});

test('a comparison with a literal sees an edit to a child of an element that is otherwise unread', () => {
  const { root } = parseXml('<r><i k="old"/></r>');
  root.firstElement().setAttribute('k', 'new');
  expect(compile("count(i[@k = 'new'])").evaluate(root, new Context())).toBe(1);
});

test('the first match of a search may lie in an element nested in the first that has one', () => {
  expect(textOf('//a/b', '<r><a/><a><a><a><b>1</b></a><b>2</b></a><b>3</b></a><a><b>4</b></a></r>')).toBe('1');
  expect(textOf('//a[1]/b', '<r><a><a/><a><b>1</b></a><x><a><b>2</b></a></x><b>3</b></a></r>')).toBe('2');
});
