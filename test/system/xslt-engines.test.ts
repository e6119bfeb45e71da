import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { isBlank } from '../../src/xml/escape.ts';
import { parseXml, parseXmlSource } from '../../src/xml/reader.ts';
import { writeXml } from '../../src/xml/writer.ts';
import { isStylesheetElement } from '../../src/xml/xslt/modules.ts';
import { bundleOf, SaxonCompiler } from '../../src/xml/xslt/saxon-compiler.ts';
import { SaxonStylesheet } from '../../src/xml/xslt/saxon-stylesheet.ts';
import { Stylesheet } from '../../src/xml/xslt/stylesheet.ts';
import { generatedSheet, LIBRARY, SHEETS, sheetSource, sheetText } from '../support/stylesheets.ts';
import { Dice, tameDocument } from '../support/xml-generators.ts';
import { treeEvents } from '../support/xml-reference.ts';

const folder = mkdtempSync(join(tmpdir(), 'xslt-engines-'));
afterAll(() => rmSync(folder, { recursive: true }));
for (const [name, text] of Object.entries(LIBRARY)) writeFileSync(join(folder, name), text);

const seed = Number(process.env.FUZZ_SEED ?? 1);
const documents = (count) => Array.from({ length: count }, (_, i) => tameDocument(new Dice(seed * 1000 + i)));
const options = { parameters: new Map(), onMessage: () => {} };

/** What a reader of the written result sees, whatever the prefixes and the order of attributes. */
function meaning(xml, ignoresLayout = false) {
  return treeEvents(parseXml(`<result>${xml}</result>`))
    .filter(([kind, value]) => !(ignoresLayout && kind === 'text' && isBlank(value)))
    .map((event) => JSON.stringify(event[0] === 'open' ? [...event.slice(0, 3), event[3].sort()] : event));
}

function outcome(engine, xml, ignoresLayout) {
  const result = engine.transform(parseXml(xml).root, options);
  return typeof result === 'string' ? result : meaning(writeXml(result), ignoresLayout);
}

async function onSaxon(source) {
  const bundle = bundleOf(source);
  return new SaxonStylesheet(await new SaxonCompiler(undefined, () => {}).compile(bundle), bundle);
}

function byXsltproc(sheet, xml, ignoresLayout) {
  writeFileSync(join(folder, 'main.xsl'), sheet);
  const text = execFileSync('xsltproc', ['--nonet', 'main.xsl', '-'], {
    cwd: folder,
    input: xml,
    stdio: 'pipe',
    maxBuffer: 2 ** 28,
  }).toString();
  return sheet.includes('method="text"')
    ? text
    : meaning(text.replace(/^<\?xml .*\?>\n/, '').replace(/\n$/, ''), ignoresLayout);
}

async function compareAll(sheet, inputs, { ignoresLayout = false, saxon = true, xsltproc = true } = {}) {
  const source = sheetSource(sheet, LIBRARY);
  const builtIn = new Stylesheet(source);
  const reference = saxon && (await onSaxon(source));
  for (const xml of inputs) {
    const ours = outcome(builtIn, xml, ignoresLayout);
    if (saxon) expect(ours, `Saxon on ${xml}`).toEqual(outcome(reference, xml, ignoresLayout));
    if (xsltproc) expect(ours, `xsltproc on ${xml}`).toEqual(byXsltproc(sheet, xml, ignoresLayout));
  }
}

describe('the built-in compiler, Saxon and xsltproc agree', () => {
  // saxon-js writes only the first level of a multi-level number.
  test.each(Object.keys(SHEETS))('on %s', (name) =>
    compareAll(sheetText(SHEETS[name]), documents(30), { saxon: name !== 'levels' }),
  );

  // xsltproc misplaces comments and instructions when it sorts nodes into document order.
  test('on generated rules', () => {
    const inputs = documents(15).map((xml) => xml.replaceAll(/<!--c-->|<\?pi v\?>/g, ''));
    return compareAll(sheetText(generatedSheet(new Dice(seed), 25)), inputs);
  });
});

test('in a stylesheet of version 2.0, the built-in compiler gives what Saxon gives', () => {
  const body = `<xsl:template match="/"><out all="{//@n}"><xsl:value-of select="//a/text()"/><xsl:value-of select="//b" separator="+"/>
    <xsl:for-each select="//*[not(@n) or number(@n) = number(@n)]"><xsl:sort select="count(*) * 2"/>
      <i big="{@n * 400000}" int="{position() * 1000000}" round="{round(@n)}" minus="{-@n}" more="{@n > 1}" up="{upper-case(name())}" has="{exists(a)}"/>
    </xsl:for-each><xsl:copy-of select="1"/><xsl:copy-of select="'x'"/></out></xsl:template>`;
  return compareAll(sheetText(body, 'version="2.0"'), documents(30), { xsltproc: false });
});

function corpusSheets() {
  const corpus = join(import.meta.dirname, '../../../shared/corpus');
  const sheetsIn = (element) =>
    isStylesheetElement(element) ? [writeXml(element)] : element.elements().flatMap(sheetsIn);
  const files = readdirSync(corpus, { recursive: true }).filter(
    (file) => statSync(join(corpus, file)).isFile() && !file.includes('-invalid'),
  );
  const found = files
    .map((file) => readFileSync(join(corpus, file)))
    .filter((bytes) => bytes.includes('XSL/Transform'));
  return [
    ...new Set(
      found.flatMap((bytes) => sheetsIn(parseXmlSource(bytes, '').root).map((sheet) => sheet.replace(/\s+/g, ' '))),
    ),
  ];
}

/** A document made of the names that a stylesheet's expressions mention, each with one child of every name. */
function documentFor(sheet) {
  const paths = [...sheet.matchAll(/(?:select|match)="([^"]*)"/g)].map(([, path]) => path).join(' ');
  const names = [...new Set(paths.match(/(?<![\w$@:'-])[a-z]\w*(?::\w+)?(?![\w(:'-])/gi) ?? ['any'])];
  const bindings = new Map(
    [...sheet.matchAll(/xmlns:(\w+)="([^"]*)"/g)].map(([declaration, prefix]) => [prefix, declaration]),
  );
  const leaves = names.map((name, i) => `<${name} id="${i}">${i}</${name}>`).join('');
  return names.map(
    (name) =>
      `<${name} ${[...bindings.values()].join(' ')}>${leaves.replaceAll(`<${name} `, '<x ').replaceAll(`</${name}>`, '</x>')}</${name}>`,
  );
}

test("all three agree on the corpus's stylesheets", async () => {
  const sheets = corpusSheets();
  expect(sheets.length).toBeGreaterThan(10);
  for (const sheet of sheets)
    await compareAll(sheet, documentFor(sheet), { ignoresLayout: true, xsltproc: !/version="[23]/.test(sheet) });
});
