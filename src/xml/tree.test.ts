import { expect, test } from 'vitest';
import { Dice, wildDocument } from '../../test/support/xml-generators.ts';
import { saxesEvents, treeEvents } from '../../test/support/xml-reference.ts';
import { parseXml } from './reader.ts';
import { shedIndexes, XmlComment, XmlElement, XmlInstruction, XmlText } from './tree.ts';
import { writeXml, writeXmlBytes } from './writer.ts';

test('reading changes nothing, and untouched parts keep their spelling after an edit elsewhere', () => {
  const document = parseXml("<r><a  x='&#65;' ></a><b>1</b></r>");
  expect(document.root.children[0].attribute('x')).toBe('A');
  expect(document.modified).toBe(false);
  document.root.element('b').firstChild.value = '<2';
  expect(document.modified).toBe(true);
  expect(writeXml(document)).toBe("<r><a  x='&#65;' ></a><b>&lt;2</b></r>");
});

test('a copy is independent, and takes only the bindings that it uses, in content too', () => {
  const { root } = parseXml('<s:r xmlns:s="urn:s" xmlns:t="urn:t" xmlns="urn:d"><a type="t:int"><b/></a></s:r>');
  const copy = root.firstElement().clone();
  copy.firstElement().setText('new');
  expect(writeXml(copy)).toBe('<a xmlns="urn:d" xmlns:t="urn:t" type="t:int"><b>new</b></a>');
  expect([copy.lookupNamespace('t'), copy.lookupNamespace('s'), root.stringValue]).toEqual(['urn:t', undefined, '']);
});

test('a built element keeps the binding of a name in its text when it moves', () => {
  const code = new XmlElement('code').setText('s:Server');
  new XmlElement('s:Fault', 'urn:s').append(code);
  expect(writeXml(new XmlElement('out').append(code))).toBe('<out><code xmlns:s="urn:s">s:Server</code></out>');
});

test('siblings are moved, replaced and removed', () => {
  const { root } = parseXml('<r><a/><b/><c/></r>');
  const [a, b, c] = root.children;
  a.after(c, b);
  c.replaceWith(new XmlText('t'), c);
  b.before(a);
  root.prepend(b);
  expect(writeXml(root)).toBe('<r><b/>t<c/><a/></r>');
  expect(() => a.append(root)).toThrow('cannot be put inside itself');
});

test('no value can break out of its place', () => {
  const value = ']]>--?>"<&\0\r\ud800-';
  const element = new XmlElement('a').setAttribute('x', value);
  element.append(new XmlText(value), new XmlText(']]>', true), new XmlComment(value), new XmlInstruction('p', value));
  const { root } = parseXml(writeXml(element));
  const safe = ']]>--?>"<&\ufffd\r\ufffd-';
  expect([root.attribute('x'), root.text, root.elements()]).toEqual([safe, `${safe}]]>`, []]);
  expect(() => new XmlElement('a><b')).toThrow('is not a valid XML name');
});

test('characters outside the charset become references', () => {
  const bytes = writeXmlBytes(parseXml('<a x="€">é<![CDATA[€]]></a>'), { charset: 'ISO-8859-1', declaration: true });
  expect(bytes.toString('latin1')).toBe('<?xml version="1.0" encoding="ISO-8859-1"?><a x="&#8364;">é&#8364;</a>');
});

test('indenting leaves text alone', () => {
  const text = writeXml(parseXml('<r> <a>x<b/></a><c><d> </d></c></r>'), { indent: true });
  expect(text).toBe('<r>\n  <a>x<b/></a>\n  <c>\n    <d> </d>\n  </c>\n</r>');
});

function anyElement(dice, from) {
  const children = from.elements();
  return children.length === 0 || dice.oneIn(3) ? from : anyElement(dice, dice.pick(children));
}

const NAMESPACES = ['urn:p', 'urn:q', 'urn:new'];
const EDITS = [
  (target, other) => target.append(other),
  (target, other) => target.prepend(other.clone()),
  (target, other) => target.append(target.clone().append(other.clone())),
  (target, _, dice) => target.setAttribute(dice.pick(['p:x', 'q:z', 'x']), 'v', dice.pick(NAMESPACES)),
  (target, _, dice) => target.declare(dice.pick(['', 'p', 'q', 'ns1']), dice.pick(NAMESPACES)),
  (target, _, dice) =>
    target.replaceChildren(
      new XmlElement(dice.pick(['n', 'p:n']), dice.pick(['', ...NAMESPACES])).append(...target.children),
    ),
  (target) => target.append(new XmlElement('long').append(parseXml(`<l>${'é'.repeat(600)}</l>`).root)),
];

test('after any edits, saxes reads from the output exactly what the tree holds', { timeout: 0 }, () => {
  const dice = new Dice(Number(process.env.FUZZ_SEED ?? 1));
  const readable = () => {
    const text = wildDocument(dice);
    return saxesEvents(text) ? parseXml(text) : readable();
  };
  for (let run = Number(process.env.FUZZ_RUNS ?? 8000) / 8; run > 0; run--) {
    const { root } = readable();
    for (let edits = dice.below(5); edits > 0; edits--)
      dice.pick(EDITS)(anyElement(dice, root), anyElement(dice, readable().root), dice);
    const element = dice.oneIn(2) ? root : anyElement(dice, root);
    const written = writeXml(element);
    expect(writeXmlBytes(element).toString()).toBe(written);
    expect(saxesEvents(written), written).toEqual(treeEvents(element));
  }
});

test('a large document reads the same in any order, and after it has shed its index', () => {
  const values = Array.from({ length: 12_000 }, (_, i) => `value ${i}${i % 1000 === 0 ? 'é' : ''}`);
  const xml = `<p:r xmlns:p="urn:p">${values.map((value) => `<p:i>${value}</p:i>`).join('')}</p:r>`;
  const { root } = parseXml(xml);
  const { records } = root.view.index;
  shedIndexes(root);
  parseXml(`<other>${'<a><b/></a>'.repeat(9000)}</other>`);
  const items = root.elements();
  expect(root.view.index.records === records).toBe(false);
  expect(items.map((item) => item.text)).toEqual(values);
  expect(items.toReversed().map((item) => item.text)).toEqual(values.toReversed());
  expect(items[11_999].namespace).toBe('urn:p');
  // Shedding again would make a flow that sends each item scan the whole once for each.
  const kept = root.view.index.records;
  shedIndexes(root);
  expect(root.view.index.records === kept).toBe(true);
  expect(writeXml(root)).toBe(xml);
});
