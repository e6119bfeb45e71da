import { expect, test } from 'vitest';
import { soapRequest } from '../../../test/support/client.ts';
import { api } from '../../../test/support/home.ts';
import { check, startServer } from '../../../test/support/server.ts';

const script = (code: string, language = 'js') => `<script language="${language}"><![CDATA[${code}]]></script>`;
const answer = '<header name="X-Out" scope="transport" expression="$ctx:out"/><respond/>';
const onFault = `<faultSequence><property name="out" expression="$ctx:ERROR_MESSAGE"/>${answer}</faultSequence>`;
const XML = '<r><i id="1">a</i><i id="2">b</i><length>9</length></r>';

// Each runs twice, as the second message shows what the first has left behind.
test.each([
  ['js', 'var a; let b = 1; mc.setProperty("out", a + " " + typeof c); a = c = b;', '{}', 'undefined undefined'],
  [
    'js',
    'mc.setProperty("out", [mc.getPayloadJSON() instanceof Array, mc.getProperty("no"), mc.getJsonText()])',
    '[1.0]',
    '[true,null,"[1.0]"]',
  ],
  [
    'js',
    'mc.setProperty("p", { a: 1 }); mc.setProperty("out", JSON.parse(mc.getProperty("p")).a + mc.getProperty("p").a)',
    '{}',
    '2',
  ],
  ['rhinoJs', 'mc.setProperty("out", 2)', '{}', '2.0'],
  ['js', 'mc.setProperty("out", "x"); mc.getPropertyKeySet().remove("out")', '{}', ''],
  ['js', 'if (mc.getTo().getAddress().equals("/test")) return mc.setProperty("out", mc.isDoingPOX());', '{}', 'true'],
  ['js', 'mc.setProperty("out", "abc".length() + ".length()" + { length: () => 1 }.length())', '{}', '3.length()1'],
  [
    'js',
    'class A { length() { return 1; } } class B extends A { length() { return super.length() + 1; } } mc.setProperty("out", new B().length())',
    '{}',
    '2',
  ],
  ['js', 'mc.setProperty("out", mc.getPayloadXML().length())', XML, '1'],
  ['js', 'mc.setProperty("out", "a.1".replaceAll(".", "-") + "a1".matches("\\\\p{Alpha}\\\\d"))', '{}', 'a-1true'],
  ['nashornJs', 'mc.setProperty("out", "a  b c".replaceAll(" +", "-").replaceFirst("(-)", "$1$1"))', '{}', 'a--b-c'],
  ['nashornJs', 'var n = 0; for each (var v in { a: 1, b: [2][0] }) n += v; mc.setProperty("out", n)', '{}', '3'],
  ['js', 'false', '{}', 202],
  ['js', '(async () => { await 0; return false; })()', '{}', 202],
  ['js', 'throw "plain"', '{}', expect.stringMatching(/^The script at .*0\.xml:1:\d+ failed: plain$/)],
  ['js', 'Promise.reject(new Error("late"))', '{}', expect.stringContaining('late')],
  ['js', 'mc.setPayloadJSON("{broken")', '{}', expect.stringContaining('failed')],
  [
    'js',
    'var x = mc.getPayloadXML(); mc.setProperty("out", x.i.length() + x.i[1] + x.i[1]["@id"] + x.length)',
    XML,
    '2b29',
  ],
  [
    'js',
    'var x = mc.getPayloadXML(); delete x.i[0]; x.length = "<"; mc.setProperty("out", String(x))',
    XML,
    '<r><i id="2">b</i><length>&lt;</length></r>',
  ],
  ['rhinoJs', 'mc.setProperty("out", mc.getPayloadXML().toString())', '<t>text</t>', 'text'],
  [
    'nashornJs',
    'mc.setProperty("out", mc.getXpathResult("//i[2]").selectNodes(mc.getPayloadXML()).get(0).getText())',
    XML,
    'b',
  ],
  [
    'js',
    'mc.getEnvelope().getBody().getFirstElement().detach(); mc.setProperty("out", mc.getPayloadXML() === null)',
    XML,
    'true',
  ],
  [
    'nashornJs',
    `var B = Java.type('java.util.Base64'); java.lang.Thread.sleep(1);
     mc.setProperty("out", new java.lang.String(B.getDecoder().decode(B.getEncoder().encodeToString("a b".getBytes())))
       + java.net.URLEncoder.encode("é ~", "UTF-8") + java.util.UUID.randomUUID().toString().length + (new Date() instanceof Date))`,
    '{}',
    'a b%C3%A9+%7E36true',
  ],
])('%s: %s', async (language, code, body, expected) => {
  const server = await startServer({ artifacts: [api(script(code, language) + answer, onFault)] });
  for (const _ of [1, 2]) {
    const { status, headers } = await server.request('/test', { body });
    expect(status === 202 ? status : (headers['x-out'] ?? '')).toEqual(expected);
  }
});

test('a script sets a SOAP payload and adds a header block', async () => {
  const code = `mc.addHeader(true, mc.parseXml('<h xmlns="urn:h"/>')); mc.setPayloadXML('<new>' + mc.getSoapAction() + '</new>')`;
  const server = await startServer({ artifacts: [api(`${script(code)}<respond/>`)] });
  expect((await server.request('/test', soapRequest('<old/>'))).body).toMatch(
    /<s:Header><h [^>]*s:mustUnderstand="1"[^>]*\/><\/s:Header><s:Body><new>urn:test<\/new>/,
  );
});

test('an endless script is cut off, and the next message runs', async () => {
  const code = 'while (mc.getProperty("Loop", "transport")); mc.setProperty("out", "done")';
  const server = await startServer({
    artifacts: [api(script(code) + answer, onFault)],
    toml: '[limits]\nscript_time = 500',
  });
  expect((await server.request('/test', { headers: { Loop: '1' } })).headers['x-out']).toContain('limits.script_time');
  expect((await server.request('/test')).headers['x-out']).toBe('done');
});

test('a script by key follows changes of what it includes', async () => {
  const word = (text: string) => `<localEntry key="word">const word = '${text}';</localEntry>`;
  const server = await startServer({
    artifacts: [
      word('old'),
      `<localEntry key="main">function mediate(mc) { mc.setProperty('out', word); }</localEntry>`,
      api(`<script language="js" key="{$trp:Key}"><include key="word"/></script>${answer}`, onFault),
    ],
  });
  const run = async (Key: string) => (await server.request('/test', { headers: { Key } })).headers['x-out'];
  expect(await run('main')).toBe('old');
  await server.deploy('0', word('new'));
  expect(await run('main')).toBe('new');
  expect(await run('gone')).toContain('no local entry');
});

test.each([
  [script('var a = <a>\n</a>;\na.b.(@id == 1)'), 'unsupported', 'a filter', 3],
  [script('var a = <a/>, b = <b/>;\na.b += b'), 'unsupported', 'appendChild', 2],
  [script('var a = <a>\n</a>;\nif (;'), 'malformed', 'not JavaScript', 3],
  [script('var a = <a><b></a>'), 'unsupported', 'not closed', 1],
  [script('new XMLList("")'), 'unsupported', 'XMLList', 1],
  ['<script language="js">mc.setPayloadXML(<a/>)</script>', 'invalid-value', 'holds an element', 1],
  [script('// java.io.File\nvar a = "<a>";\nif ('), 'malformed', 'not JavaScript', 3],
  [script('new java.io.File("a")'), 'unsupported', 'java.io.File', 1],
  [script('Java.type("com.acme.Tool")'), 'java-class', 'com.acme.Tool', 1],
  [script('puts 1', 'rb'), 'unsupported', 'Ruby', 1],
  [script('1', 'jh'), 'invalid-value', '"jh"', 1],
])('%s is refused', async (xml, code, text, line) => {
  expect(await check(api(xml))).toMatchObject([{ code, line, message: expect.stringContaining(text) }]);
});
