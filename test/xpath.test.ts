import { expect, test } from 'vitest';
import { makeCertificate, makeJksStore } from './support/certificates.ts';
import { soapRequest } from './support/client.ts';
import { api } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const XPATH_2 = '[mediation]\nsynapse.enable_xpath_dom_failover = true';
const ORDER = {
  body: '<order id="7"><city> Turku\u00a0</city><item>a</item><item>b</item><geo><lat>60</lat></geo></order>',
};
const PROPERTIES = `<property name="n" value="2" type="INTEGER"/><property name="d" value="2" type="DOUBLE"/>
  <property name="big" value="9007199254740993" type="LONG"/><property name="doc" type="OM"><d xmlns=""><v>in</v></d></property>`;

const evaluating = (expression) => `<property name="result" expression="${expression}"/>`;

/** Each expression's text, by the expression, or the fault that it gave. */
async function evaluate(expressions, request = ORDER, options = {}) {
  const answer = (expression) =>
    `<payloadFactory media-type="text"><format>[$1]</format><args><arg expression="${expression}"/></args></payloadFactory><respond/>`;
  const onFault = `<faultSequence>${answer('$ctx:ERROR_MESSAGE')}</faultSequence>`;
  const artifacts = expressions.map((expression, i) =>
    api(PROPERTIES + evaluating(expression) + answer('$ctx:result'), onFault, `e${i}`),
  );
  const server = await startServer({
    ...options,
    artifacts: [...artifacts, '<localEntry key="region">north</localEntry>'],
  });
  const answers = await Promise.all(expressions.map((_, i) => server.request(`/e${i}?Q=a+b%3D&q=2`, request)));
  return Object.fromEntries(expressions.map((expression, i) => [expression, answers[i].body.slice(1, -1)]));
}

async function expectTexts(expected, request, options) {
  expect(await evaluate(Object.keys(expected), request, options)).toEqual(expected);
}

test("results have Synapse's string values", () =>
  expectTexts({
    '//city': 'Turku',
    '//item': '<item>a</item><item>b</item>',
    '//item/text()': 'ab',
    '//geo': '<geo><lat>60</lat></geo>',
    '//geo/node()': '<lat>60</lat>',
    'count(//item)': '2.0',
    'string(count(//item))': '2',
    '/Body': '',
    'local-name(/*)': 'Header',
    '$body/order/@id = 7': 'true',
  }));

test('properties keep their types, and an unset one equals nothing', () =>
  expectTexts({
    '$ctx:n': '2',
    '$ctx:d': '2.0',
    '$ctx:n + 1': '3.0',
    '//item[$ctx:n]': 'b',
    'concat($ctx:big, $ctx:none)': '9007199254740993',
    "$ctx:none = '' or $ctx:none != ''": 'false',
    "get-property('doc')/v": 'in',
    "syn:get-property(concat('reg', 'ion'))": 'north',
    "get-property('transport', 'content-type')": 'application/xml',
    "get-property('MESSAGE_FORMAT')": 'pox',
    "string-length(get-property('SYSTEM_DATE', 'yyyy-MM'))": '7.0',
    '$url:q': 'a b=',
    "fn:upper-case(evaluate(concat('//item[', 1, ']')))": 'A',
  }));

test('a SOAP message has a document above its envelope', () =>
  expectTexts(
    { 'local-name(/*)': 'Envelope', '$header/h': '1', "get-property('Action')": 'urn:a' },
    soapRequest('<b/>', 'urn:a', '<h>1</h>'),
  ));

test('the payload is parsed only when an expression comes to it', () =>
  expectTexts(
    {
      '$ctx:doc/v[. != /]': '',
      '$ctx:n = 2 or //a': 'true',
      "concat('a/b', $ctx:n)": 'a/b2',
      '//a': expect.stringContaining('could not be parsed'),
    },
    { body: '<broken' },
  ));

test('check reports syntax errors, and names that will fault', async () => {
  const problems = await check(
    api(['//a[', 'if (a) then 1 else 2', 'replace(a, 1, 2)', '//q:a'].map(evaluating).join('\n')),
  );
  expect(problems.map(({ line, code, message }) => `${line} ${code} ${message}`)).toEqual([
    expect.stringMatching(/^1 invalid-expression .*expected an expression at character 5, but the expression ends$/),
    expect.stringMatching(/^2 invalid-expression .*enable_xpath_dom_failover/),
    expect.stringMatching(/^3 unsupported .*there is no function replace\(\); XPath 2.0 needs/),
    '4 invalid-expression "//q:a" will fault: the prefix "q" is not declared',
  ]);
});

test('XPath 2.0 runs on the payload where it is switched on', () =>
  expectTexts(
    {
      "string-join(for $i in /order/item return upper-case($i), '$ctx:n')": 'A$ctx:nB',
      "if ($ctx:n eq 2) then get-property('region') else ''": 'north',
      "fn:replace($ctx:doc/v, '^i', 'o')": 'on',
      "tokenize(@id, ',')": '7',
      'exists($ctx:none)': 'false',
      'count(//item)': '2.0',
      'shout(1)': expect.stringContaining('Unknown function'),
    },
    ORDER,
    { toml: XPATH_2 },
  ));

test('encrypt and decrypt use a key store', () => {
  const store = makeJksStore({ password: 'secret', keys: { own: makeCertificate({ keyType: 'rsa' }) } });
  const key = "'conf/keys.jks', 'secret', 'own'";
  const oaep = `${key}, 'JKS', 'RSA/ECB/OAEPWithSHA-1AndMGF1Padding'`;
  return expectTexts(
    {
      [`decrypt(encrypt(//item, ${oaep}), ${oaep})`]: 'a',
      [`string-length(encrypt('a', ${key}))`]: '344.0',
      [`decrypt('AAAA', ${key})`]: expect.stringMatching(/^(?!.*secret).*refuses plain RSA/),
    },
    ORDER,
    { files: { 'conf/keys.jks': store } },
  );
});
