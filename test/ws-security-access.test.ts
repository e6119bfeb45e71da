import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { request, soapRequest } from './support/client.ts';
import { api } from './support/home.ts';
import { check, startServer } from './support/server.ts';
import { headerText, proxyTo, quoteBackend, wsaHeaders } from './support/soap.ts';
import {
  APPLIED,
  asymmetric,
  ENFORCED,
  FOR_SERVICE,
  nest,
  party,
  policyEntry,
  SIGNED,
  securedHome,
  storeOf,
} from './support/ws-security.ts';

const ask = (action = 'urn:mediate', element = 'ask') => soapRequest(`<q:${element} xmlns:q="urn:q"/>`, action);
const USERNAME = nest('SupportingTokens', nest('UsernameToken'));

test('a callout signs its request', async () => {
  const backend = await quoteBackend();
  const policy = asymmetric() + SIGNED;
  const service = await startServer(securedHome('service', [policyEntry(policy), proxyTo('P', backend.url, ENFORCED)]));
  const callout = `<callout serviceURL="${service.url}/services/P" action="urn:mediate"><source type="envelope"/>${APPLIED}</callout><respond/>`;
  const client = await startServer(securedHome('client', [policyEntry(policy + FOR_SERVICE), api(callout)]));
  expect((await client.request('/test', ask())).body).toContain('>81.5<');
});

test('a user needs one of the allowed roles', async () => {
  const backend = await quoteBackend();
  const allowing = (roles: string) =>
    `${USERNAME}<c:CarbonSecConfig xmlns:c="http://www.wso2.org/products/carbon/security"><c:Authorization>
     <c:property name="org.wso2.carbon.security.allowedroles">${roles}</c:property></c:Authorization></c:CarbonSecConfig>`;
  const home = securedHome('service', [
    policyEntry(allowing('clerk, buyer'), 'buyers'),
    policyEntry(allowing('auditor'), 'auditors'),
    proxyTo('Buyers', backend.url, '<enableSec/><policy key="buyers"/>'),
    proxyTo('Auditors', backend.url, '<enableSec/><policy key="auditors"/>'),
    proxyTo('Admins', backend.url, '<enableSec/><policy key="buyers"/><parameter name="allowRoles">admin</parameter>'),
  ]);
  const service = await startServer({ ...home, toml: home.toml!.replace('[[soap.users]]', '$&\nroles = ["buyer"]') });
  const through = (name: string) => proxyTo(name, `${service.url}/services/${name}`, '', APPLIED);
  const client = await startServer(
    securedHome('client', [policyEntry(USERNAME + FOR_SERVICE), ...['Buyers', 'Auditors', 'Admins'].map(through)]),
  );
  for (const name of ['Auditors', 'Admins'])
    expect((await client.request(`/services/${name}`, ask())).body).toContain('InvalidSecurity');
  expect(backend.requests).toEqual([]);
  expect((await client.request('/services/Buyers', ask())).body).toContain('>81.5<');
});

test.each([
  ['has a policy', '<policy key="policy" operationName="buy"/>'],
  ['is not the one that waives it', '<policy key="policy"/><policy key="none" operationName="ask"/>'],
])('an operation that %s is guarded, however the caller names it', async (_, policies) => {
  const backend = await quoteBackend();
  const each = (write: (name: string) => string) => ['ask', 'buy'].map(write).join('');
  const wsdl = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:s="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:q="urn:q" targetNamespace="urn:q">
    ${each((name) => `<message name="${name}"><part name="p" element="q:${name}"/></message>`)}
    <portType name="T">${each((name) => `<operation name="${name}"><input message="q:${name}"/><output message="q:${name}"/></operation>`)}</portType>
    <binding name="B" type="q:T"><s:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    ${each((name) => `<operation name="${name}"><s:operation soapAction="urn:${name}"/></operation>`)}</binding>
    <service name="S"><port name="P" binding="q:B"><s:address location="http://127.0.0.1/"/></port></service></definitions>`;
  const more = `<publishWSDL>${wsdl}</publishWSDL><enableSec/>${policies}`;
  const none = policyEntry('', 'none').replace('<wsp:Policy', '$& Id="NoSecurity"');
  const { request } = await startServer(
    securedHome('service', [policyEntry(USERNAME), none, proxyTo('P', backend.url, more)]),
  );
  const byHeader = soapRequest('<other/>', '', wsaHeaders({ Action: 'urn:buy' }));
  const second = soapRequest('<ask xmlns="urn:q"/><buy xmlns="urn:q"/>', 'urn:ask');
  for (const guarded of [ask('urn:buy', 'buy'), ask('', 'buy'), ask('urn:ask', 'buy'), byHeader, second])
    expect((await request('/services/P', guarded)).body).toContain('InvalidSecurity');
  expect((await request('/services/P/%62uy', ask('urn:ask'))).body).toContain('InvalidSecurity');
  expect((await request('/services/P/ask', { body: '{"buy":{}}' })).status).toBe(401);
  expect(backend.requests).toEqual([]);
  expect((await request('/services/P', ask('urn:ask'))).status).toBe(200);
});

test("the store that a policy names takes the place of the server's", async () => {
  const backend = await quoteBackend();
  const policy = asymmetric() + SIGNED;
  const service = await startServer(securedHome('service', [policyEntry(policy), proxyTo('P', backend.url, ENFORCED)]));
  const merlin = (name: string, value: string) =>
    `<r:property name="org.apache.ws.security.crypto.merlin.${name}">${value}</r:property>`;
  const config = `<r:RampartConfig xmlns:r="http://ws.apache.org/rampart/policy"><r:user>client</r:user><r:encryptionUser>service</r:encryptionUser>
    <r:signatureCrypto><r:crypto provider="org.apache.ws.security.components.crypto.Merlin">
    ${merlin('keystore.type', 'JKS')}${merlin('file', 'own.jks')}${merlin('keystore.password', 'secret')}</r:crypto></r:signatureCrypto></r:RampartConfig>`;
  const home = securedHome('stranger', [
    policyEntry(policy + config),
    proxyTo('C', `${service.url}/services/P`, '', APPLIED),
  ]);
  const client = await startServer({ ...home, files: { ...home.files, 'own.jks': storeOf('client') } });
  expect((await client.request('/services/C', ask())).body).toContain('>81.5<');
});

test('a REST caller logs in with HTTP Basic over HTTPS, and the back end never sees the password', async () => {
  const backend = await quoteBackend();
  const policy = nest('TransportBinding', nest('TransportToken', '<sp:HttpsToken/>')) + USERNAME;
  const https =
    'listener.secured_enable = true\nlistener.secured_port = 0\nlistener.secured_bind_address = "127.0.0.1"';
  const { log } = await startServer(
    securedHome('service', [policyEntry(policy), proxyTo('P', backend.url, ENFORCED)], https),
  );
  const [url] = log.flatMap(({ text }) => /https:\/\/\S+/.exec(text) ?? []);
  const statusFor = (auth: string) =>
    new Promise((resolve, reject) => {
      const options = { auth, agent: false, ca: party('service').cert, checkServerIdentity: () => undefined };
      get(`${url}/services/P`, options, (response) => resolve(response.resume().statusCode)).on('error', reject);
    });
  expect([await statusFor('ann:open barley'), await statusFor('ann:open sesame')]).toEqual([401, 200]);
  expect(backend.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test.each([
  ['a policy of settings alone', FOR_SERVICE, '', 'missing'],
  [
    'a token to be encrypted with no binding',
    nest('EncryptedSupportingTokens', nest('UsernameToken')),
    '',
    'unsupported',
  ],
  ["Rampart's older configuration", USERNAME, '<parameter name="InflowSecurity">Signature</parameter>', 'unsupported'],
  ['roles with no user', nest('TransportBinding'), '<parameter name="allowRoles">admin</parameter>', 'conflict'],
])('%s stops the proxy from deploying', async (_, assertions, more, code) => {
  const artifacts = [policyEntry(assertions), proxyTo('P', 'http://127.0.0.1:1', ENFORCED + more)];
  expect(await check({ artifacts })).toMatchObject([{ severity: 'error', code }]);
});

test('a signature that leaves the Body out, and an option with no effect, are warned of', async () => {
  const policy = policyEntry(asymmetric() + FOR_SERVICE.replace('<r:user>', '<r:nonceLifeTime>1</r:nonceLifeTime>$&'));
  const problems = await check(securedHome('client', [policy, proxyTo('P', 'http://127.0.0.1:1', ENFORCED)]));
  expect(problems.map(({ message }) => message).join()).toMatch(
    /nonceLifeTime has no effect.*does not protect the Body/,
  );
});

test('a reply that comes to the separate listener must meet the policy too', async () => {
  const backend = await startBackend(({ body }, response) => {
    response.writeHead(202).end();
    const { origin, pathname } = new URL(headerText(body, 'ReplyTo')!);
    return request(
      origin,
      pathname,
      soapRequest('<unsigned/>', '', wsaHeaders({ RelatesTo: headerText(body, 'MessageID')! })),
    );
  });
  const proxy = proxyTo('C', backend.url, '', `${APPLIED}<enableAddressing separateListener="true"/>`);
  const home = securedHome('client', [policyEntry(asymmetric() + SIGNED + FOR_SERVICE), proxy]);
  const client = await startServer({ ...home, server: 'hostname = "127.0.0.1"' });
  expect(await client.request('/services/C', ask())).toMatchObject({
    status: 502,
    body: expect.stringContaining('303003'),
  });
});

test("an endpoint's WSDL is read for the policies of its operations, and one that names none lets nothing in", async () => {
  const wsdl = readFileSync(new URL('../samples/proxy-types/repository/quotes.wsdl', import.meta.url));
  const backend = await startBackend((_, response) => response.end(wsdl));
  const guarding = (name: string) =>
    proxyTo(name, backend.url, `<publishWSDL endpoint="e"/><enableSec/><policy key="policy" operationName="${name}"/>`);
  const endpoint = `<endpoint name="e"><address uri="${backend.url}"/></endpoint>`;
  const server = await startServer(
    securedHome('service', [policyEntry(USERNAME), endpoint, guarding('getQuote'), guarding('getQuot')]),
  );
  for (const [name, cause] of [
    ['getQuote', 'no Security header'],
    ['getQuot', 'no such operation'],
  ]) {
    await server.request(`/services/${name}`, ask('urn:getQuote'));
    expect(server.log.at(-1)!.text).toContain(cause);
  }
});

test('a signed UsernameToken with no binding is warned of, and checked', async () => {
  const backend = await quoteBackend();
  const policy = policyEntry(nest('SignedSupportingTokens', nest('UsernameToken')) + FOR_SERVICE);
  const home = securedHome('service', [policy, proxyTo('P', backend.url, ENFORCED)]);
  expect(await check(home)).toMatchObject([{ severity: 'warning', message: expect.stringContaining('nothing signs') }]);
  const service = await startServer(home);
  expect((await service.request('/services/P', ask())).body).toContain('InvalidSecurity');
  const client = await startServer(
    securedHome('client', [policy, proxyTo('C', `${service.url}/services/P`, '', APPLIED)]),
  );
  expect((await client.request('/services/C', ask())).body).toContain('>81.5<');
});

test("an endpoint's policy that asks for nothing is warned of", async () => {
  const artifacts = [policyEntry(FOR_SERVICE), proxyTo('C', 'http://127.0.0.1:1', '', APPLIED)];
  expect(await check({ artifacts })).toMatchObject([{ message: expect.stringContaining('leave unprotected') }]);
});

test('of two operations with one element, the action chooses, and without it the open one is not assumed', async () => {
  const backend = await quoteBackend();
  const operations = ['ask', 'buy', 'look'].map(
    (name) => `<operation name="${name}"><input message="q:M"/></operation>`,
  );
  const wsdl = `<publishWSDL><definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:q="urn:q" targetNamespace="urn:q">
    <message name="M"><part name="p" element="q:order"/></message><portType name="T">${operations.join('')}</portType></definitions></publishWSDL>`;
  const guarded = proxyTo('P', backend.url, `${wsdl}<enableSec/><policy key="policy" operationName="buy"/>`);
  const policy = policyEntry(USERNAME + FOR_SERVICE);
  const service = await startServer(securedHome('service', [policy, guarded]));
  const client = await startServer(
    securedHome('client', [policy, proxyTo('C', `${service.url}/services/P`, '', APPLIED)]),
  );
  expect((await client.request('/services/C', ask('urn:buy', 'order'))).body).toContain('>81.5<');
  const answers = ['urn:ask', 'urn:look', 'urn:buy', ''].map((action) =>
    service.request('/services/P', ask(action, 'order')),
  );
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 200, 500, 500]);
});
