import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseXml } from '../src/xml/reader.ts';
import { startBackend } from './support/backend.ts';
import { ALL_TRANSACTIONS, callTo } from './support/captures.ts';
import { myelin } from './support/daemon.ts';
import { api, makeHome, temporaryFolder, withNamespace, writeFile } from './support/home.ts';
import { startServer } from './support/server.ts';

const equals = (actual: string, expected: string) =>
  `<assertEquals><actual>${actual}</actual><expected><![CDATA[${expected}]]></expected></assertEquals>`;
const notNull = (actual: string) => `<assertNotNull><actual>${actual}</actual></assertNotNull>`;
const testCase = (name: string, input: string, ...assertions: string[]) =>
  `<test-case name="${name}"><input>${input}</input><assertions>${assertions.join('')}</assertions></test-case>`;
const post = (payload: string) => `<request-method>POST</request-method><payload><![CDATA[${payload}]]></payload>`;
const suite = (file: string, cases: string[], mocks = '', more = '') =>
  `<unit-test><artifacts><test-artifact><artifact>${file}</artifact></test-artifact>${more}</artifacts>
   <test-cases>\n${cases.join('\n')}</test-cases><mock-services>${mocks}</mock-services></unit-test>`;
const resource = (path: string, payload: string, request = '', status = 200) =>
  `<resource><sub-context>${path}</sub-context><method>POST</method><request>${request}</request>
   <response><status-code>${status}</status-code><payload><![CDATA[${payload}]]></payload></response></resource>`;
const mock = (head: string, ...resources: string[]) =>
  `<mock-service>${head}<resources>${resources.join('')}</resources></mock-service>`;

function homeWith(artifacts: Record<string, string>, files: Record<string, string>) {
  const named = Object.entries(artifacts).map(([name, xml]) => [`repository/${name}.xml`, withNamespace(xml)]);
  return makeHome({ files: { ...Object.fromEntries(named), ...files } });
}

async function run(home: string, ...args: string[]) {
  const { status, stdout, stderr } = await myelin(['test', '--json', ...args], { cwd: home });
  const result = stdout ? JSON.parse(stdout) : { suites: [] };
  const cases = result.suites.flatMap((one) => one.cases);
  const failures = Object.fromEntries(cases.map((one) => [one.name, one.failures.flatMap(({ details }) => details)]));
  const problems = result.suites.flatMap((one) => one.problems).map((one) => `${one.file}:${one.line} ${one.message}`);
  return { ...result, status, stderr, cases, failures, problems };
}

test("an MI project's suite runs against its mock service, and the real back end gets nothing", async () => {
  const backend = await startBackend();
  const project = temporaryFolder();
  const artifacts = 'src/main/wso2mi/artifacts';
  writeFile(
    project,
    `${artifacts}/apis/Test.xml`,
    withNamespace(api('<call><endpoint key="Stock"/></call><respond/>')),
  );
  const endpoint = `<endpoint name="Stock"><http method="post" uri-template="${backend.url}/v1/stock?site=a"/></endpoint>`;
  writeFile(project, `${artifacts}/endpoints/Stock.xml`, withNamespace(endpoint));
  const stock = mock(
    '<service-name>Stock</service-name><port>9090</port><context>/v1</context>',
    resource('/stock?site=b', '{"site":"b"}'),
    resource('/stock?site=a', '{"left":3,"sku":"A"}', '<payload>{"sku": "A"}</payload>'),
    resource('/stock', '<gone/>', '<headers><header name="X-Old" value="yes"/></headers>', 410),
  );
  writeFile(project, 'src/test/resources/mock-services/Stock.xml', stock);
  const old = '<properties><property name="X-Old" scope="transport" value="yes"/></properties>';
  const cases = [
    testCase(
      'found',
      post('{"sku":"A"}'),
      equals('$body', '{ "sku": "A", "left": 3 }'),
      equals('$httpVersion', 'HTTP/1.1'),
    ),
    testCase('gone', post('{}') + old, equals('$statusCode', '410'), equals('$trp:Content-Type', 'application/xml')),
    testCase('wrong', post('{"sku":"A"}'), equals('$body', '{"sku":"A","left":4}'), notNull('$trp:ETag')),
    testCase('unasked', post('{"sku":"B"}'), equals('$statusCode', '200')),
  ];
  const mocks = '<mock-service>src/test/resources/mock-services/Stock.xml</mock-service>';
  writeFile(project, 'src/test/wso2mi/Suite.xml', suite(`${artifacts}/apis/Test.xml`, cases, mocks));

  const result = await run(project, '--junit', 'junit.xml');
  expect(result.failures).toEqual({
    found: [],
    gone: [],
    wrong: ['$.left: expected 4, got 3', '$trp:ETag is not set'],
    unasked: ['$statusCode: expected 200, got 502'],
  });
  expect(result.cases[3].remarks[0]).toContain('expects another request: $.sku is "B", not "A"');
  expect([result.status, backend.requests]).toEqual([1, []]);
  const { root } = parseXml(readFileSync(join(project, 'junit.xml')));
  expect([root.attribute('tests'), root.attribute('failures')]).toEqual(['4', '2']);
});

test('a sequence is run directly, with its properties and resources, and coverage names what did not run', async () => {
  const sequence = `<sequence name="Tax">
    <filter source="$ctx:zone" regex="eu">
      <then><property name="rate" expression="get-property('registry', 'gov:rates/eu.txt')"/></then>
      <else><log/></else>
    </filter>
    <property name="X-Total" scope="transport" expression="//total"/>
    <property name="HTTP_SC" scope="axis2" value="201"/></sequence>`;
  const input = `<payload>&lt;total>5&lt;/total></payload><properties><property name="zone" value="eu"/></properties>`;
  const assertions = [
    equals('$ctx:rate', '21'),
    equals('$trp:X-Total', '5'),
    equals('$axis2:HTTP_SC', '201'),
    equals('$ctx:unset', 'null'),
    equals('$body', '<total>5</total>'),
    equals('//total * 2', '10.0'),
  ];
  const registry = `<registry-resources><registry-resource><file-name>eu.txt</file-name><artifact>tests/rate.txt</artifact>
    <registry-path>/_system/governance/rates</registry-path></registry-resource></registry-resources>`;
  const home = homeWith(
    { tax: sequence },
    {
      'tests/rate.txt': '21',
      'tests/tax.xml': suite('repository/tax.xml', [testCase('eu', input, ...assertions)], '', registry),
    },
  );
  const [result, strict] = await Promise.all([run(home), run(home, '--min-coverage', '90')]);
  expect([result.failures, result.status, strict.status]).toEqual([{ eu: [] }, 0, 1]);
  expect(result.coverage).toMatchObject({ percent: 80, files: [{ missed: [{ element: 'log', at: { line: 4 } }] }] });
});

test('services reach each other, mocks answer in turn, and nothing else is reached', async () => {
  const twice = `${callTo('http://localhost:9001/n').repeat(2)}<respond/>`;
  const home = homeWith(
    {
      outer: `<proxy name="Outer"><target><inSequence>${callTo('http://localhost:8290/inner')}<respond/></inSequence></target></proxy>`,
      inner: api(twice, '', 'inner'),
      loop: api(`${callTo('http://localhost:8290/loop')}<respond/>`, '', 'loop'),
      away: `<sequence name="Away">${callTo('http://localhost:9002/')}</sequence>`,
    },
    {
      'conf/deployment.toml': '',
      'tests/a.xml': suite(
        'repository/outer.xml',
        [testCase('nested', post('{}'), equals('$body', 'second'))],
        mock('<port>9001</port>', resource('/n', 'first'), resource('/n', 'second')),
      ),
      'tests/b.xml': suite('repository/loop.xml', [testCase('loop', '', equals('$statusCode', '502'))]),
      'tests/c.xml': suite('repository/away.xml', [testCase('away', post('{}'), notNull('$body'))]),
    },
  );
  const { failures, cases } = await run(home);
  expect(failures).toEqual({ nested: [], loop: [], away: ['Error connecting to the back end'] });
  expect(cases[2].remarks[0]).toBe('No mock service stands in for POST http://localhost:9002/');
});

test('a suite that cannot run says where and why, and the others still run', async () => {
  const fine = [testCase('fine', '', equals('$statusCode', '200'))];
  const home = homeWith(
    { good: api('<respond/>'), bad: api('<lgo/>', '', 'bad'), entry: '<localEntry key="k">v</localEntry>' },
    {
      'tests/1.xml': suite('repository/good.xml', [testCase('typo', '', '<assertEqual/>')]),
      'tests/2.xml': suite('repository/absent.xml', fine),
      'tests/3.xml': suite('repository/bad.xml', fine),
      'tests/4.xml': suite('repository/entry.xml', fine),
      'tests/5.xml': '<unit-test><artifacts></unit-test>',
      'tests/6.xml': suite('repository/good.xml', fine),
    },
  );
  const [result, none] = await Promise.all([run(home), run(home, 'repository')]);
  expect(result).toMatchObject({ status: 1, passed: 1, failed: 0, broken: 5 });
  expect(result.problems).toEqual(
    expect.arrayContaining([
      'tests/1.xml:3 <assertEqual> is not allowed in <assertions>',
      expect.stringMatching(/^tests\/2.xml:1 there is no file repository\/absent.xml/),
      expect.stringMatching(/^repository\/bad.xml:1 .*lgo/),
      'tests/4.xml:1 the file holds no API, proxy or sequence',
      expect.stringMatching(/^tests\/5.xml:1 the file is not well-formed/),
    ]),
  );
  expect([none.status, none.stderr]).toEqual([2, 'myelin test: there is no <unit-test> suite in repository\n']);
});

test('captured transactions become a suite that passes, until the artifact changes what it sends', async () => {
  const backend = await startBackend();
  const tagged = (tag: string) =>
    withNamespace(
      api(`<payloadFactory media-type="json"><format>{"tag":"${tag}","text":"$1"}</format>
        <args><arg evaluator="json" expression="$.text"/></args></payloadFactory>${callTo(`${backend.url}/in?x=1`)}<respond/>`),
    );
  const { home, request, server } = await startServer({
    files: { 'repository/t.xml': tagged('a') },
    toml: ALL_TRANSACTIONS,
  });
  await request('/test/1?q=a%20b', {
    body: JSON.stringify({ text: ']]> <b> & é' }),
    headers: { Authorization: 'Bearer hush-hush' },
  });
  await request('/test', { body: '{"text":"two"}' });
  await server.stop();

  const { stdout } = await myelin(['captures', 'export', '--as', 'test', '--home', home]);
  expect(stdout).not.toContain('hush-hush');
  writeFile(home, 'tests/captured.xml', stdout);
  expect(await run(home)).toMatchObject({ status: 0, passed: 2, problems: [] });
  writeFile(home, 'repository/t.xml', tagged('b'));
  const changed = await run(home);
  expect([changed.failed, changed.cases[0].remarks[0]]).toEqual([2, expect.stringContaining('$.tag is "b", not "a"')]);
  expect(backend.requests).toHaveLength(2);
});

test('the sample suite passes, as the manual shows', async () => {
  const { status, stdout } = await myelin(['test'], { cwd: join(import.meta.dirname, '../samples/content-routing') });
  expect(status).toBe(0);
  expect(readFileSync(join(import.meta.dirname, '../docs/testing.md'), 'utf8')).toContain(stdout);
});

test("a proxy is tested under the home's service_path, and the report's folder is made", async () => {
  const proxy = `<proxy name="P"><target><inSequence>${callTo('http://localhost/in')}<respond/></inSequence></target></proxy>`;
  const home = makeHome({
    server: 'service_path = "soap"',
    artifacts: [proxy],
    files: {
      'tests/p.xml': suite(
        'repository/0.xml',
        [testCase('answers', post('<a/>'), equals('$body', '<b/>'))],
        mock('<port>80</port>', resource('/in', '<b/>')),
      ),
    },
  });
  expect(await run(home, '--junit', 'reports/unit.xml')).toMatchObject({ status: 0, passed: 1 });
  expect(parseXml(readFileSync(join(home, 'reports/unit.xml'))).root.attribute('tests')).toBe('1');
});
