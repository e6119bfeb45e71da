import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { copySample } from './support/daemon.ts';
import { api } from './support/home.ts';
import { check, startServer } from './support/server.ts';
import { sheetText } from './support/stylesheets.ts';

const sheet = (body, version = '1.0') => sheetText(body, `xmlns="" version="${version}" exclude-result-prefixes="p"`);
const entry = (key, content) => `<localEntry key="${key}">${content}</localEntry>`;
const atRoot = (content) => `<xsl:template match="/">${content}</xsl:template>`;
const SHOW_FAULT = `<faultSequence>
  <payloadFactory media-type="text"><format>$1</format><args><arg expression="$ctx:ERROR_MESSAGE"/></args></payloadFactory><respond/>
</faultSequence>`;

async function serve(mediators, artifacts, files = {}) {
  const server = await startServer({ artifacts: [api(`${mediators}<respond/>`, SHOW_FAULT), ...artifacts], files });
  const send = async (request) =>
    (await server.request('/test', typeof request === 'string' ? { body: request } : request)).body;
  return { ...server, send };
}

describe('xslt', () => {
  test('takes parameters as text, logs messages and replaces only its source', async () => {
    const body = `<xsl:param name="who"/><xsl:param name="unset" select="'default'"/>
      ${atRoot('<xsl:message>seen</xsl:message><to who="{$who}" u="{$unset}"><xsl:value-of select="/b"/></to>')}`;
    const parameters = '<property name="who" expression="//who"/><property name="unset" expression="$ctx:none"/>';
    const { send, log } = await serve(`<xslt key="s" source="//b">${parameters}</xslt>`, [entry('s', sheet(body))]);
    expect(await send('<r><who>"&lt;</who><b>1</b></r>')).toBe(
      '<r><who>"&lt;</who><to who="&quot;&lt;" u="default">1</to></r>',
    );
    expect(log.filter(({ category }) => category === 'xslt')).toMatchObject([{ text: 'seen' }]);
    expect(await send('<r/>')).toBe('The XPath //b selects no element');
  });

  test("the result's children replace the Body's, and an envelope replaces the envelope", async () => {
    const artifacts = [
      entry('body', sheet(atRoot('<x><one/><two/></x>'))),
      entry('envelope', sheet(atRoot(soapEnvelope('<new/>')))),
    ];
    const { send } = await serve(
      '<xslt key="{name($body/*)}" source="$body[body] | $env[$body/envelope]"/>',
      artifacts,
    );
    expect(await send(soapRequest('<body/>'))).toContain('<s:Body><one/><two/></s:Body>');
    expect(await send(soapRequest('<envelope/>'))).toContain(soapEnvelope('<new/>'));
  });

  test('follows a change to an included stylesheet', async () => {
    const part = (text) => entry('part', sheet(atRoot(`<o>${text}</o>`)));
    const mediator = '<xslt key="s"><resource location="lib/part.xsl" key="part"/></xslt>';
    const { send, deploy } = await serve(mediator, [
      part('old'),
      entry('s', sheet('<xsl:include href="lib/part.xsl"/>')),
    ]);
    expect(await send('<r/>')).toBe('<o>old</o>');
    await deploy('1', part('new'));
    expect(await send('<r/>')).toBe('<o>new</o>');
  });

  test('a result that is not one element is a fault', async () => {
    const { send } = await serve('<xslt key="s"/>', [entry('s', sheet(atRoot('<xsl:copy-of select="r/node()"/>')))]);
    expect(await send('<r><a/><b/></r>')).toBe('A stylesheet must write one root element, but wrote 2');
    expect(await send('<r>text</r>')).toContain('method="text"');
  });

  test('a later XSLT runs on Saxon with its files, and is compiled once for later starts', async () => {
    const files = {
      'sheets/main.xsl': sheet(
        `<xsl:import href="part.xsl"/><xsl:param name="end"/>${atRoot('<o><xsl:call-template name="words"/></o>')}`,
        '2.0',
      ),
      'sheets/part.xsl': sheet(
        `<xsl:template name="words"><xsl:if test="r/@stop"><xsl:message terminate="yes">asked</xsl:message></xsl:if>
          <xsl:value-of select="reverse(tokenize(r, ',')), document('table.xml'), $end"/></xsl:template>`,
        '2.0',
      ),
      'sheets/table.xml': '<t>é</t>',
    };
    const mediator = '<xslt key="s"><property name="end" value="!"/></xslt>';
    const { send, home, server } = await serve(mediator, ['<localEntry key="s" src="file:sheets/main.xsl"/>'], files);
    expect(await send('<r>a,b</r>')).toBe('<o>b a é !</o>');
    expect(await send('<r stop="1"/>')).toBe('The stylesheet "s" failed: terminated by xsl:message: asked');
    await server.stop();
    const [compiled, ...others] = readdirSync(join(home, 'data/xslt'));
    expect([compiled.endsWith('.sef.json'), others]).toEqual([true, []]);
    writeFileSync(join(home, 'data/xslt', compiled), '{"cut short');
    expect((await (await startServer({ home })).request('/test', { body: '<r>c</r>' })).body).toBe('<o>c é !</o>');
  });

  test('check says which engine a stylesheet takes and why, and finds broken ones', async () => {
    const sheets = {
      plain: sheet(atRoot('<o/>'), '2.0'),
      broken: sheet(atRoot('<xsl:call-template name="absent"/>')),
      lacking: sheet('<xsl:include href="absent.xsl"/>'),
      other: '<notes xmlns=""/>',
    };
    const mediators = Object.keys(sheets).map((key) => `<xslt key="${key}"/>`);
    const problems = await check({
      artifacts: [api(mediators.join('')), ...Object.entries(sheets).map(([key, text]) => entry(key, text))],
    });
    expect(problems.map(({ severity, message }) => `${severity} ${message}`).sort()).toEqual([
      expect.stringMatching(/^error the stylesheet "broken" cannot run: .*XTSE0650.*absent/),
      'error the stylesheet "other" cannot run: other is not a stylesheet: its root is <notes>',
      expect.stringMatching(
        /^info the stylesheet "broken" runs on Saxon, which is slower: there is no template "absent" \(.*2\.xml:1:\d+\)/,
      ),
      'info the stylesheet "plain" runs on the built-in compiler, as it keeps to XSLT 1.0',
      expect.stringMatching(/^warning the stylesheet "lacking" cannot run: "absent.xsl" is neither/),
    ]);
  });

  test('a request to restrict the transformer is refused, not ignored', async () => {
    const feature = '<feature name="http://javax.xml.XMLConstants/feature/secure-processing" value="true"/>';
    expect(await check(api(`<xslt key="{.}">${feature}</xslt>`))).toMatchObject([
      { severity: 'error', code: 'unsupported' },
    ]);
  });
});

test('the sample turns an order into an invoice', async () => {
  const server = await startServer({ home: copySample('xslt') });
  const body = '<order id="7"><line price="2.5" count="4"/><line price="1200" count="1"/></order>';
  const answer = await server.request('/invoices?currency=NOK', { body });
  expect(answer.body).toBe(
    '<invoice order="7" currency="NOK"><amount>10.00</amount><amount>1,200.00</amount></invoice>',
  );
});

test('fastXSLT sees a SOAP envelope as it came', async () => {
  const { send } = await serve('<fastXSLT key="s"/>', [entry('s', sheet(atRoot('<o root="{local-name(*)}"/>')))]);
  expect(await send(soapRequest('<a/>'))).toContain('<s:Body><o root="Envelope"/></s:Body>');
  expect(await send('<a/>')).toBe('<o root="a"/>');
});

describe('xquery', () => {
  const query = (text) => entry('q', `<x xmlns=""><![CDATA[${text}]]></x>`);

  test('binds the payload, typed values and resources', async () => {
    const text = `declare namespace m = "urn:m";
      declare variable $payload as document-node() external; declare variable $rates as document-node() external;
      declare variable $least as xs:long external; declare variable $note as xs:string external; declare variable $rush as xs:boolean external;
      <m:out note="{$note}" rush="{$rush}">{ for $i in $payload//i[. >= $least] order by number($i) return <v>{ $i * $rates/rate }</v> }</m:out>`;
    const variables = `<variable name="payload" type="ELEMENT"/><variable name="rates" type="ELEMENT" key="rates" expression="rate[2]"/>
      <variable name="least" type="LONG" expression="count(//i)"/><variable name="note" type="STRING" expression="//@note"/>
      <variable name="rush" type="BOOLEAN" value="TRUE"/>`;
    const rates = entry('rates', '<rates xmlns=""><rate>1</rate><rate>10</rate></rates>');
    const { send } = await serve(`<xquery key="q">${variables}</xquery>`, [query(text), rates]);
    expect(await send('<r note="{&quot;"><i>9</i><i>2</i><i>3</i></r>')).toBe(
      '<m:out xmlns:m="urn:m" note="{&quot;" rush="true"><v>30</v><v>90</v></m:out>',
    );
  });

  test('a value becomes the text of the target, and a value of the wrong type faults', async () => {
    const text = `declare variable $n as xs:int external; declare variable $next := local:add($n);
      declare function local:add($a as xs:int) { $a + 1 }; $next`;
    const mediator = '<xquery key="q" target="//n"><variable name="n" type="INT" expression="//n"/></xquery>';
    const { send } = await serve(mediator, [query(text)]);
    expect(await send('<r><n>41</n></r>')).toBe('<r><n>42</n></r>');
    expect(await send('<r><n>7</n></r>')).toBe('<r><n>8</n></r>');
    expect(await send('<r><n>many</n></r>')).toMatch(/^The query "q" failed: FORG0001.*many/);
  });

  test.each(['format-number(1, "0")', 'for $a in (1) group by $a return $a'])('check refuses %s', async (text) => {
    expect(await check({ artifacts: [api('<xquery key="q"/>'), query(text)] })).toMatchObject([
      { code: 'unsupported' },
    ]);
  });

  test('check finds a syntax error', async () => {
    const problems = await check({ artifacts: [api('<xquery key="q"/>'), query('for $x in')] });
    expect(problems).toMatchObject([{ severity: 'error', message: expect.stringMatching(/^XPST0003.*line 1/) }]);
  });
});
