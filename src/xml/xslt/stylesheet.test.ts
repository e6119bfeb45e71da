import { expect, test } from 'vitest';
import { LIBRARY, SHEETS, sheetSource, sheetText } from '../../../test/support/stylesheets.ts';
import { parseXml } from '../reader.ts';
import { writeXml } from '../writer.ts';
import { DEFAULT_SYMBOLS, numberFormatter } from './format-number.ts';
import { NeedsSaxon } from './sheet.ts';
import { Stylesheet } from './stylesheet.ts';

function run(body, xml = '<r/>', version = '1.0') {
  const sheet = new Stylesheet(
    sheetSource(sheetText(body, `version="${version}" exclude-result-prefixes="p"`), LIBRARY),
  );
  const result = sheet.transform(parseXml(xml).root, { parameters: new Map(), onMessage: () => {} });
  return typeof result === 'string' ? result : writeXml(result);
}

const atRoot = (content) => `<xsl:template match="/">${content}</xsl:template>`;
const DOCUMENT = '<r><a n="1"><b k="xy"/><a/></a><b k="z">t</b><c/></r>';

test.each([
  ['identity', '<r><a n="1"><b xmlns:p="urn:p" p:first="yes"/><a/></a><b xmlns:p="urn:p" p:first="yes">t</b></r>'],
  ['grouping', '<out><group at="1/1" n="1.000,00" same="0 0"/>a;<one/></out>'],
  ['escaping', '<out><![CDATA[<b k="z">t</b>]]><n v="1"/>&lt;</out>'],
  ['levels', '<n><n>1<n>1.a</n><n>1.b</n></n><n>2</n><n/></n>'],
  ['variables', '2 zyx.'],
])('the stylesheet "%s"', (name, expected) => expect(run(SHEETS[name], DOCUMENT)).toBe(expected));

test('an importing stylesheet overrides rules of any priority, and can call on them', () => {
  expect(run(SHEETS.modules, DOCUMENT)).toContain(
    '<high xmlns="" s="1" t="{2}" name="a"><low xmlns:p="urn:p" by="high2"><stamp',
  );
});

test('a stylesheet may be a single literal result', () => {
  const xml =
    '<o xsl:version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"><xsl:value-of select="name(*)"/></o>';
  expect(writeXml(new Stylesheet(sheetSource(xml)).transform(parseXml('<r/>').root, {}))).toBe('<o>r</o>');
});

test('the declared version decides what several nodes and missing ones give', () => {
  const body = atRoot('<o k="{//@k}" n="{//none * 2}"/>');
  expect([run(body, DOCUMENT), run(body, DOCUMENT, '2.0')]).toEqual(['<o k="xy" n="NaN"/>', '<o k="xy z" n=""/>']);
});

test('numbers are spelt, and text is sorted, as by Synapse', () => {
  expect(run(atRoot('<o a="{1000 * 1500}" b="{1500000}" c="{1 div 0}"/>'))).toBe('<o a="1.5E6" b="1500000" c="INF"/>');
  const list = (sort) =>
    run(
      atRoot(`<xsl:for-each select="//i">${sort}<xsl:value-of select="."/></xsl:for-each>`),
      '<r><i>b</i><i>C</i><i>a</i></r>',
    );
  expect([list('<xsl:sort/>'), list('<xsl:sort lang="en"/>')]).toEqual(['Cab', 'abC']);
});

test('output is indented, and wrapped in CDATA, on request', () => {
  const body = `<xsl:output indent="yes" cdata-section-elements="b"/>${atRoot('<o><xsl:copy-of select="r/a | r/b"/></o>')}`;
  expect(run(body, DOCUMENT)).toBe(
    '<o>\n   <a n="1">\n      <b k="xy"/>\n      <a/>\n   </a>\n   <b k="z"><![CDATA[t]]></b>\n</o>',
  );
});

test('tail recursion needs no stack, and endless recursion is an error', () => {
  const counting = (test, after = '') =>
    `${atRoot('<xsl:call-template name="t"/>')}<xsl:template name="t"><xsl:param name="n" select="0"/><xsl:choose>
      <xsl:when test="${test}"><xsl:value-of select="$n"/></xsl:when>
      <xsl:otherwise><xsl:call-template name="t"><xsl:with-param name="n" select="$n + 1"/></xsl:call-template>${after}</xsl:otherwise>
    </xsl:choose></xsl:template>`;
  expect(run(counting('$n = 50000'))).toBe('50000');
  expect(() => run(counting('false()'))).toThrow('called itself 1000000 times');
  expect(() => run(counting('false()', '<after/>'))).toThrow('too deeply');
});

test.each([
  ['<xsl:element name="{.}"/>', '"a b" is not a valid XML name'],
  ['<xsl:text disable-output-escaping="yes">&lt;o></xsl:text>', 'its result is not well-formed: expected </o>'],
  ['<o>text<xsl:attribute name="late"/></o>', "the attribute late is written after an element's content"],
  ['<xsl:message terminate="yes">no <xsl:value-of select="."/></xsl:message>', 'terminated by xsl:message: no a b'],
])('%s fails', (content, message) => expect(() => run(atRoot(content), '<r>a b</r>')).toThrow(message));

test.each([
  ['<xsl:for-each-group select="a" group-by="b"/>', 'it uses <xsl:for-each-group>'],
  ['<xsl:variable name="v" as="item()"/>', 'has the attribute "as"'],
  ['<o a="{tokenize(., 1)}"/>', 'it calls tokenize()'],
  ['<o a="{if (a) then 1 else 2}"/>', 'is not XPath 1.0'],
  ['<o a="{0.1 + 0.2}"/>', 'decimal arithmetic'],
  ['<xsl:if test="a &lt; b"/>', 'may compare text'],
])('%s is left to Saxon', (content, reason) => {
  expect(() => run(atRoot(content), '<r/>', '2.0')).toThrow(NeedsSaxon);
  expect(() => run(atRoot(content), '<r/>', '2.0')).toThrow(reason);
});

test.each([
  [1234567.891, '#,##0.00', '1,234,567.89'],
  [2.5, '#', '2'],
  [0.135, '0.00', '0.14'],
  [9.999, '0.0#', '10.0'],
  [0.5, '#.#', '.5'],
  [0, '#', '0'],
  [7, '000', '007'],
  [-3, '$0;($0)', '($3)'],
  [0.256, '0.#%', '25.6%'],
  [12345678, '#,##,###', '123,45,678'],
  [Number.NEGATIVE_INFINITY, '0', '-Infinity'],
])('format-number(%d, %s) is %s', (value, picture, expected) => {
  expect(numberFormatter(picture, DEFAULT_SYMBOLS)(value)).toBe(expected);
});
