import { parseXml } from '../../src/xml/reader.ts';
import { nodeSet, text, truth } from './xml-generators.ts';

export function sheetText(body, attributes = 'version="1.0"') {
  return `<xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:p="urn:p" ${attributes}>${body}</xsl:stylesheet>`;
}

/** A stylesheet that finds what it includes among `others`. */
export function sheetSource(xml, others = {}, name = 'main') {
  return { name, root: parseXml(xml).root, open: (href) => sheetSource(others[href], others, href) };
}

const IDENTITY =
  '<xsl:template match="@*|node()"><xsl:copy><xsl:apply-templates select="@*|node()"/></xsl:copy></xsl:template>';

/** What these include or import. */
export const LIBRARY = {
  'low.xsl': sheetText(`
    <xsl:variable name="who" select="'low'"/>
    <xsl:template match="a"><low by="{$who}"><xsl:apply-templates/></low></xsl:template>
    <xsl:template match="b" priority="9"><low-b/></xsl:template>`),
  'part.xsl': sheetText(
    '<xsl:template name="p:stamp"><xsl:param name="t" select="0"/><stamp t="{$t}"/></xsl:template>',
  ),
  'table.xml': '<table><row key="1">one</row><row key="x">ex</row></table>',
};

/** Bodies that between them use all of XSLT 1.0 that the built-in compiler takes, for any `tameDocument`. */
export const SHEETS = {
  identity: `${IDENTITY}<xsl:template match="c | @p:n | comment()"/><xsl:template match="b[1]/@k"><xsl:attribute name="p:first">yes</xsl:attribute></xsl:template>`,
  names: `
    <xsl:strip-space elements="*"/><xsl:preserve-space elements="p:* b"/>
    <xsl:template match="*"><xsl:element name="x:{local-name()}" namespace="urn:{count(*)}"><xsl:apply-templates select="@*|node()"/></xsl:element></xsl:template>
    <xsl:template match="@*"><xsl:attribute name="{local-name()}" namespace="urn:at"><xsl:if test=". = 1">one </xsl:if><xsl:value-of select="."/></xsl:attribute></xsl:template>
    <xsl:template match="comment()"><xsl:processing-instruction name="was">comment</xsl:processing-instruction></xsl:template>
    <xsl:template match="processing-instruction('pi')"><xsl:comment><xsl:value-of select="."/></xsl:comment></xsl:template>`,
  grouping: `
    <xsl:key name="by-n" match="*[@n]" use="@n"/><xsl:key name="values" match="@k" use="."/>
    <xsl:decimal-format name="eu" decimal-separator="," grouping-separator="." NaN="none"/>
    <xsl:template match="/"><out>
      <xsl:for-each select="//*[@n][generate-id() = generate-id(key('by-n', @n)[1])]">
        <xsl:sort select="count(key('by-n', @n))" data-type="number" order="descending"/><xsl:sort select="@n" data-type="number"/>
        <group at="{position()}/{last()}" n="{format-number(number(@n) * 1000, '#.##0,00', 'eu')}" same="{count(//*[@k = current()/@n])} {count(key('values', @n))}"/>
      </xsl:for-each>
      <xsl:apply-templates select="//a" mode="m"><xsl:sort select="name(..)"/></xsl:apply-templates>
    </out></xsl:template>
    <xsl:template match="key('by-n', '1')" mode="m" priority="1"><one/></xsl:template>
    <xsl:template match="*" mode="m"><xsl:value-of select="name(..)"/>;</xsl:template>`,
  numbering: `
    <xsl:template match="/"><out><xsl:for-each select="//a"><n>
      <xsl:number/>|<xsl:number level="any" count="*" format="(001)"/>|<xsl:number level="any" format="A"/>|<xsl:number value="position() * 499 mod 5000" format="i"/>|<xsl:number value="position() * 9999" grouping-separator="," grouping-size="3"/>
    </n></xsl:for-each></out></xsl:template>`,
  escaping: `
    <xsl:template match="/"><out>
      <xsl:text disable-output-escaping="yes">&lt;![CDATA[&lt;b k="z"></xsl:text><xsl:value-of select="r/b"/><xsl:text disable-output-escaping="yes">&lt;/b>]]&gt;</xsl:text>
      <xsl:value-of select="concat('&lt;n v=&quot;', count(//c), '&quot;/>')" disable-output-escaping="yes"/>&lt;</out></xsl:template>`,
  levels: `<xsl:template match="*"><n><xsl:number level="multiple" count="a|b" format="1.a-I"/><xsl:apply-templates select="*"/></n></xsl:template>`,
  modules: `
    <xsl:import href="low.xsl"/><xsl:include href="part.xsl"/>
    <xsl:variable name="who" select="concat('high', $later)"/><xsl:param name="later" select="count(//a)"/>
    <xsl:attribute-set name="base"><xsl:attribute name="s">1</xsl:attribute><xsl:attribute name="t">1</xsl:attribute></xsl:attribute-set>
    <xsl:attribute-set name="more" use-attribute-sets="base"><xsl:attribute name="name"><xsl:value-of select="name()"/></xsl:attribute></xsl:attribute-set>
    <xsl:template match="/"><out xmlns="urn:out"><xsl:apply-templates/><xsl:copy-of select="document('table.xml')//row[@key = current()//@n]"/></out></xsl:template>
    <xsl:template match="a[@n]"><high xsl:use-attribute-sets="more" t="{{2}}"><xsl:apply-imports/></high></xsl:template>
    <xsl:template match="b"><xsl:call-template name="p:stamp"><xsl:with-param name="t" select="count(*) + 1"/></xsl:call-template></xsl:template>`,
  variables: `
    <xsl:output method="text"/>
    <xsl:template match="/" xmlns:exsl="http://exslt.org/common">
      <xsl:variable name="tree"><xsl:for-each select="//b"><i><xsl:value-of select="@k"/></i></xsl:for-each></xsl:variable>
      <xsl:value-of select="count(exsl:node-set($tree)/i[. != ''])"/><xsl:text> </xsl:text>
      <xsl:call-template name="reverse"><xsl:with-param name="text" select="string($tree)"/></xsl:call-template>
    </xsl:template>
    <xsl:template name="reverse"><xsl:param name="text"/><xsl:param name="done"><xsl:variable name="end">.</xsl:variable><xsl:value-of select="$end"/></xsl:param>
      <xsl:choose>
        <xsl:when test="not($text)"><xsl:value-of select="$done"/></xsl:when>
        <xsl:otherwise><xsl:call-template name="reverse">
          <xsl:with-param name="text" select="substring($text, 2)"/><xsl:with-param name="done" select="concat(substring($text, 1, 1), $done)"/>
        </xsl:call-template></xsl:otherwise>
      </xsl:choose>
    </xsl:template>`,
};

const quoted = (expression) => expression.replaceAll('<', '&lt;').replaceAll('"', '&quot;');

function pattern(dice) {
  const step = () =>
    dice.pick(['a', 'b', 'c', 'p:a', 'p:*', '*']) + dice.pick(['', '', '[1]', '[last()]', '[@n]', '[@k][2]', '[a]']);
  const last = dice.oneIn(5) ? dice.pick(['text()', 'node()', '@k', '@*', 'comment()']) : step();
  return dice.pick(['', '', '', '//', '/r/']) + dice.some(1, () => step() + dice.pick(['/', '//'])) + last;
}

function instruction(dice, mode) {
  return dice.pick([
    () => `<xsl:value-of select="${quoted(text(dice, 1))}"/>`,
    () => `<xsl:value-of select="${quoted(nodeSet(dice, 1))}"/>`,
    () => `<xsl:if test="${quoted(truth(dice, 1))}"><yes/></xsl:if>`,
    () => `<xsl:for-each select="${quoted(nodeSet(dice, 1))}"><i n="{name()}{position()}"/></xsl:for-each>`,
    () => `<c><xsl:copy-of select="${dice.pick(['@*', '*[1]', 'node()', '../@n'])}"/></c>`,
    () => `<xsl:apply-templates select="@*|node()" mode="${mode}"/>`,
  ])();
}

/** A body with `count` independent sets of generated rules. */
export function generatedSheet(dice, count) {
  const modes = Array.from({ length: count }, (_, i) => `m${i}`);
  const rule = (mode, i) =>
    `<xsl:template match="${pattern(dice)}" mode="${mode}" priority="${i}"><t${i}>${dice.some(2, () => instruction(dice, mode))}</t${i}></xsl:template>`;
  const start = modes.map((mode) => `<${mode}><xsl:apply-templates select="*/*" mode="${mode}"/></${mode}>`).join('');
  return `<xsl:template match="/"><out>${start}</out></xsl:template>${modes.flatMap((mode) => [0, 1, 2, 3].map((i) => rule(mode, i))).join('')}`;
}
