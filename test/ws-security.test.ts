import { createClientAsync, WSSecurity, WSSecurityCert } from 'soap';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { RM } from './support/reliable.ts';
import { check, startServer } from './support/server.ts';
import { proxyTo, quoteBackend } from './support/soap.ts';
import {
  APPLIED,
  asymmetric,
  ENCRYPTED,
  ENFORCED,
  FOR_SERVICE,
  nest,
  party,
  policyEntry,
  SIGNED,
  securedHome,
  symmetric,
} from './support/ws-security.ts';

const ASK = soapRequest('<q:ask xmlns:q="urn:q" a="1&#10;2">ACME &amp; é&#13;</q:ask>', 'urn:mediate');
const username = (holder = 'SupportingTokens', rules = '') => nest(holder, nest('UsernameToken', rules));

async function startService(assertions: string) {
  const backend = await quoteBackend();
  const server = await startServer(
    securedHome('service', [policyEntry(assertions), proxyTo('P', backend.url, ENFORCED)]),
  );
  const post = (body: string) => server.request('/services/P', { ...ASK, body });
  /** Gives the cause that was logged. */
  async function refusalOf(body: string) {
    const mediated = backend.requests.length;
    const answer = await post(body);
    expect([answer.status, backend.requests.length]).toEqual([500, mediated]);
    expect(answer.body).toMatch(
      /wsse:InvalidSecurity<\/faultcode><faultstring>The security of the message could not be verified<\/faultstring><\/\w+:Fault>/,
    );
    return server.log.findLast(({ text }) => text.includes('refused'))?.text;
  }
  return { ...server, backend, post, refusalOf };
}

function startClient(assertions: string, url: string, own: 'client' | 'stranger' = 'client') {
  return startServer(
    securedHome(own, [policyEntry(assertions + FOR_SERVICE), proxyTo('C', url, '', `${APPLIED}<enableAddressing/>`)]),
  );
}

async function protectedRequest(assertions: string, own?: 'stranger') {
  const wire = await startBackend((_, response) => response.writeHead(202).end());
  await (await startClient(assertions, wire.url, own)).request('/services/C', ASK);
  return wire.requests[0].body;
}

const CONFIRMED = nest('Wss11', '<sp:RequireSignatureConfirmation/>');

test.each([
  ['a digest', username('SupportingTokens', '<sp:HashPassword/>')],
  ['asymmetric', asymmetric('<sp:ProtectTokens/>') + SIGNED + ENCRYPTED + CONFIRMED],
  [
    'encrypt first',
    asymmetric('<sp:EncryptBeforeSigning/><sp:EncryptSignature/>', 'Basic128GCMSha256') + SIGNED + ENCRYPTED,
  ],
  ['symmetric', symmetric() + SIGNED + ENCRYPTED + username('SignedEncryptedSupportingTokens') + CONFIRMED],
  [
    'derived keys',
    symmetric('<sp:RequireDerivedKeys/>') + SIGNED + ENCRYPTED + nest('EndorsingSupportingTokens', '<sp:X509Token/>'),
  ],
])('an endpoint and a proxy agree, and the back end sees no security: %s', async (_, assertions) => {
  const service = await startService(assertions);
  const client = await startClient(assertions, `${service.url}/services/P`);
  const { body } = await client.request('/services/C', ASK);
  expect([...service.log, ...client.log].filter(({ level }) => level !== 'info')).toEqual([]);
  expect(body).toContain('>81.5<');
  expect(service.backend.requests[0].body).toContain('ACME &amp; é');
  expect(body + service.backend.requests[0].body).not.toMatch(/:Security/);
});

test('a missing header, a wrong password and a repeated nonce are refused alike', async () => {
  const { post, refusalOf } = await startService(username());
  const good = await protectedRequest(username());
  expect(await refusalOf(ASK.body as string)).toContain('no Security header');
  expect(await refusalOf(good.replace('open sesame', 'open barley'))).toContain('password of "ann" is wrong');
  expect(
    await refusalOf(
      good.replace(
        '<wsse:UsernameToken',
        '<wsu:Timestamp xmlns:wsu="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"><wsu:Created>2001-01-01T00:00:00Z</wsu:Created><wsu:Expires>2001-01-01T00:05:00Z</wsu:Expires></wsu:Timestamp>$&',
      ),
    ),
  ).toContain('Timestamp has expired');
  expect((await post(good)).status).toBe(200);
  expect(await refusalOf(good)).toContain('nonce has been used');
});

test('an untrusted signer, an altered body and a signed body that was moved aside are refused alike', async () => {
  const policy = asymmetric() + SIGNED;
  const { post, refusalOf, backend } = await startService(policy);
  const good = await protectedRequest(policy);
  const [signedBody] = /<s:Body.*<\/s:Body>/s.exec(good)!;
  const moved = (body: string) =>
    good.replace(signedBody, body).replace('</s:Header>', `<aside>${signedBody}</aside>$&`);
  expect(await refusalOf(await protectedRequest(policy, 'stranger'))).toContain('is not trusted');
  expect(await refusalOf(good.replace('ACME', 'EVIL'))).toContain('<Body> was altered');
  expect(await refusalOf(moved('<s:Body><evil/></s:Body>'))).toContain('does not cover the Body');
  expect(await refusalOf(moved(signedBody.replace('ACME', 'EVIL')))).toContain('2 elements have the id');
  expect((await post(good.replace('</s:Header>', '<smuggled/>$&').replace('ACME', 'AC<!--smuggled-->ME'))).status).toBe(
    200,
  );
  expect(backend.requests[0].body).not.toContain('smuggled');
});

test('a signed header cannot be hidden, contradicted or joined by an unsigned sequence number', async () => {
  const policy = asymmetric() + SIGNED;
  const { request, refusalOf, backend, log } = await startService(policy);
  const good = await protectedRequest(policy);
  expect(await refusalOf(good.replace(/<wsa:To .*<\/wsa:To>/, '<aside>$&</aside>'))).toContain('signed To is neither');
  expect(await refusalOf(good.replace('</s:Header>', `<r:Sequence ${RM}/>$&`))).toContain('cover the Sequence');
  await request('/services/P', { ...soapRequest('', 'urn:other'), body: good });
  expect(log.at(-1)!.text).toContain('differs from the signed Action');
  await request('/services/P', {
    ...ASK,
    body: good.replace('<s:Envelope', '<?smuggled?>$&').replace('<s:Body', '<?smuggled?>smuggled$&'),
  });
  expect(backend.requests.map(({ body }) => body.includes('smuggled'))).toEqual([false]);
});

test('a reliable sequence runs under signatures and encryption', async () => {
  const policy = asymmetric() + SIGNED + ENCRYPTED;
  const backend = await quoteBackend();
  const service = await startServer(
    securedHome('service', [policyEntry(policy), proxyTo('P', backend.url, `${ENFORCED}<enableRM/>`)]),
  );
  const source = proxyTo('C', `${service.url}/services/P`, '', `${APPLIED}<enableRM/>`);
  const client = await startServer(securedHome('client', [policyEntry(policy + FOR_SERVICE), source]));
  for (let count = 0; count < 2; count++) expect((await client.request('/services/C', ASK)).body).toContain('>81.5<');
  await client.server.stop();
  expect([...service.log, ...client.log].filter(({ level }) => level !== 'info')).toEqual([]);
  expect(await service.server.runtime.state.values('wsrm P').keys()).toEqual([]);
});

test('a body in the clear, plain HTTP and an unprotected reply do not meet a policy that asks for more', async () => {
  const signed = await protectedRequest(asymmetric() + SIGNED);
  expect(await (await startService(asymmetric() + SIGNED + ENCRYPTED)).refusalOf(signed)).toContain('not encrypted');
  const transport = await startService(nest('TransportBinding') + username());
  expect(await transport.refusalOf(await protectedRequest(username()))).toContain('asks for HTTPS');
  expect((await transport.request('/services/P')).status).toBe(401);
  const client = await startClient(asymmetric() + SIGNED, (await quoteBackend()).url);
  expect((await client.request('/services/C', ASK)).status).toBe(502);
});

test.each([
  ['IssuedToken', nest('SupportingTokens', '<sp:IssuedToken/>')],
  ['Basic256Rsa15', asymmetric('', 'Basic256Rsa15')],
  ['SignedElements', `${asymmetric()}<sp:SignedElements/>`],
])('%s stops the proxy from deploying', async (name, assertions) => {
  const problems = await check({ artifacts: [policyEntry(assertions), proxyTo('P', 'http://127.0.0.1:1', ENFORCED)] });
  expect(problems).toMatchObject([{ severity: 'error', code: 'unsupported', message: expect.stringContaining(name) }]);
});

test.each([
  ['a text password', username(), () => new WSSecurity('ann', 'open sesame')],
  [
    'a digest',
    username('SupportingTokens', '<sp:HashPassword/>'),
    () => new WSSecurity('ann', 'open sesame', { passwordType: 'PasswordDigest' }),
  ],
  ['a signature', asymmetric() + SIGNED, () => new WSSecurityCert(party('client').key, party('client').cert, '')],
])('the package soap calls a proxy from its WSDL with %s', async (_, assertions, security) => {
  const backend = await quoteBackend();
  const wsdl = new URL('../samples/proxy-types/repository/quotes.wsdl', import.meta.url);
  const artifacts = [policyEntry(assertions), proxyTo('P', backend.url, `<publishWSDL uri="${wsdl}"/>${ENFORCED}`)];
  const { url, log } = await startServer({ ...securedHome('service', artifacts), server: 'hostname = "127.0.0.1"' });
  const client = await createClientAsync(`${url}/services/P?wsdl`, { disableCache: true });
  client.setSecurity(security());
  const raw = await client.getQuoteAsync({ symbol: 'ACME' }).then(([, body]: string[]) => body, String);
  expect(log.filter(({ level }) => level !== 'info')).toEqual([]);
  expect(raw).toContain('81.5');
});
