import { expect, test } from 'vitest';
import { transformed } from '../../../test/support/transform.ts';
import { translateE4x } from './e4x-syntax.ts';

const ORDER = `<o:order xmlns:o="urn:o" id='7"'><o:line><o:sku>a&amp;&lt;b</o:sku></o:line><o:line><sku>c</sku></o:line></o:order>`;

test.each([
  [
    `<r id={order.@id} as="{written}">
       <!-- gone -->
       <first> {order..*::sku[0].toString()} </first>
     </r>`,
    '<r id="7&quot;" as="{written}"><first>a&amp;&lt;b</first></r>',
  ],
  ['<r>{order.*[1].sku}</r>', '<r><sku>c</sku></r>'],
  [
    '<r>{order..o::sku.length()} {order.o::line.length()} {order..*.length()} {order..none.length()}</r>',
    '<r>1 2 4 0</r>',
  ],
  ['<{"t"}>{1 < 2 ? <yes n={{ a: "}" }.a}/> : <no/>}</{"t"}>', '<t><yes n="}"/></t>'],
  [
    '(function () { var r = <r/>; for each (var line in order.line) r.appendChild(<s>{line.sku.text()}</s>); return r; })()',
    '<r><s>a&amp;&lt;b</s><s>c</s></r>',
  ],
  [
    '(function () { var r = new XML("<r><a/><b/></r>"); r.@k = 1; r.o::c = "<"; delete r.*::a; return r; })()',
    '<r k="1"><b/><c xmlns="urn:o">&lt;</c></r>',
  ],
  ['<{"a b=\'c\'"}/>', expect.stringContaining('is not an XML name')],
])('%s', async (expression, expected) => {
  const code = `var order = mc.getPayloadXML(), o = new Namespace("urn:o"); mc.setPayloadXML(${expression});`;
  expect(await transformed(`<script language="js"><![CDATA[${code}]]></script>`, ORDER)).toEqual(expected);
});

test('a script with E4X reads a text payload as its text, as Rhino does', async () => {
  const code = 'mc.setPayloadXML(&lt;n>{mc.getPayloadXML().toString().split(" ")[1]}&lt;/n>)';
  const convert = '<property name="messageType" scope="axis2" value="application/xml"/>';
  expect(await transformed(`<script language="js">${code}</script>${convert}`, 'a b', { type: 'text/plain' })).toBe(
    '<n>b</n>',
  );
});

test.each([
  'if (a <b && c> d) x = y / 2 <z; i++ <n; f(x) <g; a[0] <b; 1 <<n',
  'var s = "<a>" + \'..b\' + `.@c`; // <d> .(\n/* for each (x in y) */',
  'x = /<a>["/]/.test(s) ? 1..toString() : [...rest].length * 1.5e3 + .5',
])('JavaScript stays as it is: %s', (code) => {
  expect(translateE4x(code)).toEqual({ code, hasXml: false });
});
