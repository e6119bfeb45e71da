import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonDocument } from '../../json/document.ts';
import { outlineOf } from '../../json/outline.ts';
import { parseJson } from '../../json/reader.ts';
import { writeJson } from '../../json/writer.ts';
import { parseXml } from '../../xml/reader.ts';
import { writeXml } from '../../xml/writer.ts';
import { jsonToXml, jsonToXmlBytes } from './json-to-xml.ts';
import { jsonXmlOptionsFrom } from './options.ts';
import { xmlToJson } from './xml-to-json.ts';

const optionsOf = (set = {}) => jsonXmlOptionsFrom((name) => set[name.replace(/^synapse\.(commons\.)?/, '')]);
const toXml = (json, set) => writeXml(jsonToXml(parseJson(json), optionsOf(set)));
const toJson = (xml, set) => writeJson(xmlToJson(parseXml(xml).root, optionsOf(set)));

test.each([
  ['{"a":[1,2],"z":null,"n":1.10}', '<jsonObject><a>1</a><a>2</a><z/><n>1.10</n></jsonObject>'],
  ['[[1]]', '<jsonArray><jsonElement><jsonArray><jsonElement>1</jsonElement></jsonArray></jsonElement></jsonArray>'],
  ['"a<"', '<jsonValue>a&lt;</jsonValue>'],
  ['{"p":{"@in":"EUR","$":9}}', '<jsonObject><p in="EUR">9</p></jsonObject>'],
  [
    '{"2a":null,"$r":null,"a b":null}',
    '<jsonObject><_JsonReader_PD_2a/><_JsonReader_PS_r/><a_JsonReader_32_b/></jsonObject>',
  ],
  ['{"s:a":{"@xmlns:s":"urn:s","s:b":1}}', '<jsonObject><s:a xmlns:s="urn:s"><s:b>1</s:b></s:a></jsonObject>'],
])('%s as XML', (json, xml) => {
  expect(toXml(json)).toBe(xml);
});

test.each([
  ['<c><i>1</i><o>007</o><i>true</i></c>', {}, '{"c":{"i":[1,true],"o":"007"}}'],
  [
    '<c><?xml-multiple i?><i/><?xml-multiple none?><?xml-multiple?><k>1</k></c>',
    {},
    '{"c":{"i":[null],"none":[],"k":[1]}}',
  ],
  ['<c><?xml-multiple i?><i/></c>', { 'json.output.jsonoutMultiplePI': 'false' }, '{"c":{"i":null}}'],
  ['<s:c xmlns:s="urn:s" s:n="1">\n 2</s:c>', {}, '{"c":{"@n":"1","$":"\\n 2"}}'],
  ['<jsonObject/>', {}, '{}'],
  ['<c>1</c>', { 'json.output.autoPrimitive': 'false' }, '{"c":"1"}'],
  ['<c><a>12</a><b>123</b></c>', { 'json.output.disableAutoPrimitive.regex': '\\d{3}' }, '{"c":{"a":12,"b":"123"}}'],
  ['<c>@@12</c>', { 'json.json.output.disableAutoPrimitive.customReplaceRegex': '@@' }, '{"c":"12"}'],
  ['<c> </c>', { enableXmlNullForEmptyElement: 'false' }, '{"c":""}'],
  [
    '<s:c xmlns:s="urn:s"><s:d>1</s:d></s:c>',
    {
      'json.preserve.namespace': 'true',
      'json.output.enableNSDeclarations': 'true',
      'json.output.namespaceSepChar': ':',
    },
    '{"s:c":{"@xmlns:s":"urn:s","s:d":1}}',
  ],
])('%s with %j as JSON', (xml, set, json) => {
  expect(toJson(xml, set)).toBe(json);
});

test('short arrays survive the XML view and its copies, but instructions are written only on request', () => {
  const json = '{"one":[1],"none":[],"grid":[[1]]}';
  expect(writeJson(xmlToJson(jsonToXml(parseJson(json), optionsOf()).clone(), optionsOf()))).toBe(json);
  expect(toXml(json)).not.toContain('<?');
  expect(toJson(toXml(json, { 'json.to.xml.processing.instruction.enabled': 'true' }))).toBe(json);
});

test('written straight from JSON, XML is what its tree gives; and it converts back alike, built or not', () => {
  const keys = fc.constantFrom('a', 'b', '$', '@n', '@p:n', '@xmlns', '@xmlns:p', 'p:a', 'xml:a', 'jsonArray', '2 é');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(null, '', 1, 'urn:p', 'p:x', '<é\r'),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(keys, tie('value'), { maxKeys: 4 }),
    ),
  }));
  const build = (element) => element.children.map((child) => child.kind === 'element' && build(child));
  const property = fc.property(value, fc.boolean(), (plain, isOn) => {
    const set = { enableXmlNilReadWrite: `${isOn}`, 'json.to.xml.processing.instruction.enabled': `${isOn}` };
    const xml = toXml(JSON.stringify(plain), set);
    expect(String(jsonToXmlBytes(parseJson(JSON.stringify(plain)), optionsOf(set)))).toBe(xml);
    const { root } = parseXml(xml);
    build(root);
    expect(toJson(xml, set)).toBe(writeJson(xmlToJson(root, optionsOf(set))));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('long JSON that is read piece by piece gives the same XML, and the same bytes back', () => {
  const items = Array.from({ length: 2000 }, (_, n) => ({ '@n': n, 'é\n': [n, [], { a: null }], s: '😀' }));
  const long = JSON.stringify(items, null, 1);
  const json = `{ "twice": 1, "@xmlns:p": "urn:p", "p:l\\u0069st" : ${long}, "grid": [${long}, 2, {"in": ${long}}], "twice": ${long} }`;
  const document = JsonDocument.fromText(json);
  expect(String(jsonToXmlBytes(outlineOf(document), optionsOf()))).toBe(toXml(json));
  expect(JSON.parse(JsonDocument.fromValue(parseJson(json)).bytes)).toEqual(JSON.parse(json));
});

test('null is xsi:nil when that is switched on', () => {
  const set = { enableXmlNilReadWrite: 'true', enableXmlNullForEmptyElement: 'false' };
  expect(toJson(toXml('{"a":null,"b":""}', set), set)).toBe('{"a":null,"b":""}');
});

test('any key gives well-formed XML and comes back', () => {
  const keys = fc.oneof(
    fc.string(),
    fc.string({ unit: 'grapheme' }),
    fc.constantFrom('@xmlns', '@xmlns:', '@xmlns:xml', 'xmlns:a', '@'),
  );
  const check = (key) => {
    const json = JSON.stringify({ [key]: 'v', other: 1 });
    const back = toJson(toXml(json));
    if (!/^(@xmlns|xml:|\$$)/.test(key)) expect(back).toBe(json);
  };
  fc.assert(fc.property(keys, check), { seed: 7, numRuns: 500 });
});
