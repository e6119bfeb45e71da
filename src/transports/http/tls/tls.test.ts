import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { describe, expect, test, vi } from 'vitest';
import {
  makeAuthority,
  makeCertificate,
  makeJksStore,
  makePemStore,
  makePkcs12Store,
} from '../../../../test/support/certificates.ts';
import { call, recordingBackend, relayTo, startHttp } from '../../../../test/support/http-runtime.ts';
import { rawExchange } from '../../../../test/support/raw-socket.ts';
import { settingsOf } from '../../../../test/support/settings.ts';
import { answer } from '../../../engine/response.ts';
import { hostnameCheck } from './client.ts';

const authority = makeAuthority();
const server = makeCertificate({ name: 'server', issuer: authority });
const client = makeCertificate({ name: 'client', issuer: authority });
const stranger = makeCertificate({ name: 'stranger' });
const ca = authority.cert;
const files = {
  'ca.pem': ca,
  'server.pem': makePemStore(server),
  'client.pem': makePemStore(client),
  'stranger.pem': makePemStore(stranger),
};
const outcome = (url: string, options = {}) =>
  call(url, { ca, ...options }).then(
    ({ status }) => status,
    () => 'refused',
  );

describe('the listener', () => {
  const listen = (toml: string, more = {}, mediate = answer) =>
    startHttp(mediate, {
      secure: true,
      toml: `listener.keystore.location = "server.pem"\n${toml}`,
      files: { ...files, ...more },
    });

  test.each([
    ['JKS', makeJksStore({ password: 'secret', keys: { server } })],
    ['PKCS12', makePkcs12Store({ password: 'secret', keys: { server } })],
  ])('presents the key of a %s store, and names a wrong password', async (_type, store) => {
    const { secureUrl } = await listen('listener.keystore.password = "secret"', { 'server.pem': store });
    expect(await call(secureUrl, { ca, body: 'hi' })).toMatchObject({ subject: 'server', text: 'hi' });
    await expect(listen('listener.keystore.password = "wrong"', { 'server.pem': store })).rejects.toThrow(
      /key store .*password/,
    );
  });

  test('answers a client that has closed its side, and survives one that speaks plain HTTP', async () => {
    const backend = await recordingBackend();
    const { secureUrl } = await listen('', {}, relayTo(backend.url));
    const port = Number(new URL(secureUrl).port);
    expect(await rawExchange(port, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n')).not.toContain('200');
    const socket = connect({ port, host: '127.0.0.1', ca }).end('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200/);
  });

  test.each([
    ['none', [200, 200, 200]],
    ['Optional', [200, 200, 'refused']],
    ['REQUIRE', ['refused', 200, 'refused']],
  ])('with verify_client %s meets no certificate, a trusted one and a strange one', async (mode, expected) => {
    const { secureUrl } = await listen(`listener.verify_client = "${mode}"\nlistener.truststore.location = "ca.pem"`);
    for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
      const outcomes = [{}, client, stranger].map(({ key, cert }) => outcome(secureUrl, { key, cert, maxVersion }));
      expect(await Promise.all(outcomes)).toEqual(expected);
    }
  });

  test('does not let a resumed session skip the client certificate', async () => {
    const { secureUrl } = await listen('listener.verify_client = "require"\nlistener.truststore.location = "ca.pem"');
    for (const [{ key, cert }, expected] of [
      [{}, 'refused'],
      [stranger, 'refused'],
      [client, 200],
    ]) {
      const options = { key, cert, agent: new Agent() };
      expect([await outcome(secureUrl, options), await outcome(secureUrl, options)]).toEqual([expected, expected]);
    }
  });

  test('does not check clients against public authorities', async () => {
    await expect(listen('listener.verify_client = "require"')).rejects.toThrow('without a trust store');
  });

  test('keeps to the protocols and ciphers that are set', async () => {
    const modern = await listen('listener.secured_protocols = "TLSv1.3"');
    expect(await outcome(modern.secureUrl, { maxVersion: 'TLSv1.2' })).toBe('refused');
    for (const cipher of [
      'TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA384',
      'TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256',
      'TLS_AES_128_GCM_SHA256',
    ]) {
      const { secureUrl } = await listen(`listener.preferred_ciphers = "${cipher},TLS_UNHEARD_OF"`);
      expect((await call(secureUrl, { ca, ciphers: 'ALL' })).cipher).toBe(cipher);
    }
    await expect(listen('listener.preferred_ciphers = "TLS_UNHEARD_OF"')).rejects.toThrow('TLS_UNHEARD_OF');
  });

  test('picks a profile by local address, reads the file again, and keeps the last good one', async () => {
    const profiles = (store: string) =>
      `<parameter name="SSLProfiles"><profile><bindAddress>127.0.0.1</bindAddress><KeyStore><Location>${store}</Location></KeyStore></profile></parameter>`;
    const toml = 'listener.ssl_profile.file_path = "profiles.xml"\nlistener.ssl_profile.read_interval = 20';
    const { secureUrl, runtime, lines } = await listen(toml, { 'profiles.xml': profiles('stranger.pem') });
    const subject = async () => (await call(secureUrl, { rejectUnauthorized: false })).subject;
    expect(await subject()).toBe('stranger');
    writeFileSync(runtime.settings.resolvePath('profiles.xml'), profiles('client.pem'));
    await vi.waitFor(async () => expect(await subject()).toBe('client'), 10_000);
    writeFileSync(runtime.settings.resolvePath('profiles.xml'), profiles('absent.pem'));
    await vi.waitFor(() => expect(lines.at(-1)).toMatch(/profiles.xml:1:\d+: the key store .*absent.pem/), 10_000);
    expect(await subject()).toBe('client');
  });
});

describe('the sender', () => {
  const TRUST = 'sender.truststore.location = "ca.pem"';
  const elsewhere = makeCertificate({ hosts: ['elsewhere.test'], issuer: authority });

  test.each([
    ['a trusted certificate', server, TRUST, 200],
    ['an unknown authority', server, '', 502],
    ['a certificate that is itself in the trust store', server, 'sender.truststore.location = "leaf.pem"', 200],
    ['an expired certificate', makeCertificate({ issuer: authority, expired: true }), TRUST, 502],
    ["another host's certificate", elsewhere, TRUST, 502],
    ['the same with AllowAll', elsewhere, `${TRUST}\nsender.hostname_verifier = "allowall"`, 200],
    ['the same with DefaultAndLocalhost', elsewhere, `${TRUST}\nsender.hostname_verifier = "DefaultAndLocalhost"`, 200],
    ['an unknown authority with AllowAll', stranger, `${TRUST}\nsender.hostname_verifier = "AllowAll"`, 502],
    ['the same with novalidatecert', stranger, '[transport.https.sender]\nparameter.novalidatecert = true', 200],
    [
      'the same with a trust store too',
      stranger,
      `${TRUST}\n[transport.https.sender]\nparameter.novalidatecert = true`,
      502,
    ],
    [
      'a protocol that is not listed',
      { ...server, maxVersion: 'TLSv1.2' },
      `${TRUST}\nsender.secured_protocols = "TLSv1.3"`,
      502,
    ],
  ])('meets %s', async (_name, identity, toml, status) => {
    const backend = await recordingBackend(undefined, identity);
    const { url } = await startHttp(relayTo(backend.url), { toml, files: { ...files, 'leaf.pem': server.cert } });
    expect(await outcome(url)).toBe(status);
  });

  test('presents its key, or that of the profile for the back end', async () => {
    const asking = { ...server, requestCert: true, rejectUnauthorized: false };
    const reply = (response, request) => response.end(request.socket.getPeerCertificate().subject.CN);
    const [plain, special] = [await recordingBackend(reply, asking), await recordingBackend(reply, asking)];
    const toml = `${TRUST}\nsender.keystore.location = "client.pem"\nsender.ssl_profile.file_path = "profiles.xml"`;
    const profiles = `<parameter name="customSSLProfiles"><profile><servers>other.test:1, 127.0.0.1:${special.port}</servers>
      <KeyStore><Location>stranger.pem</Location></KeyStore></profile></parameter>`;
    const mediate = (message) => relayTo((message.to === '/' ? plain : special).url)(message);
    const { url } = await startHttp(mediate, { toml, files: { ...files, 'profiles.xml': profiles } });
    expect([(await call(url)).text, (await call(`${url}/special`)).text]).toEqual(['client', 'stranger']);
  });

  test('sends once more on a connection that the back end had closed, and only then', async () => {
    const backend = await recordingBackend(
      (response, request) => (String(request.body) === 'drop' ? request.socket.destroy() : response.end()),
      server,
    );
    const mediate = (message) => {
      if (message.to === '/stale') backend.seen.at(-1).socket.destroy();
      return relayTo(backend.url)(message);
    };
    const { url } = await startHttp(mediate, { toml: TRUST, files });
    expect(await outcome(url, { body: 'first' })).toBe(200);
    expect(await outcome(`${url}/stale`, { body: 'second' })).toBe(200);
    expect(await outcome(url, { body: 'drop' })).toBe(502);
    expect(backend.seen.map(({ body }) => String(body))).toEqual(['first', 'second', 'drop']);
  });

  test('stops the start when its store cannot be opened', async () => {
    await expect(startHttp(answer, { toml: 'sender.truststore.location = "absent.jks"' })).rejects.toThrow(
      /absent.jks.*no such file/,
    );
  });

  test('lets a wildcard cover several labels, unless Strict', () => {
    const { raw } = new X509Certificate(makeCertificate({ hosts: ['*.shop.test'] }).cert);
    const accepts = (verifier: string) =>
      ['a.shop.test', 'a.b.shop.test', 'shop.test', 'ashop.test'].map(
        (host) => !hostnameCheck(verifier)(host, { raw }),
      );
    expect(accepts('Default')).toEqual([true, true, false, false]);
    expect(accepts('Strict')).toEqual([true, false, false, false]);
  });
});

test.each([
  ['listener.certificate_revocation_verifier_enable = true', 'error unsupported'],
  ['sender.certificate_revocation_verifier_enable = "true"', 'error unsupported'],
  ['listener.verify_client = "required"', 'error invalid-value'],
  ['listener.verify_client = "never"', 'warning insecure'],
  ['listener.secured_protocols = "TLSv1"', 'error unsupported'],
  ['listener.secured_protocols = "TLSv1,TLSv1.1,TLSv1.2"', 'warning no-effect'],
  ['sender.secured_protocols = "TLS1.2"', 'error invalid-value'],
])('the setting %s gives an %s', (line, problem) => {
  expect(settingsOf(`[transport.http]\n${line}`).report).toEqual([
    expect.stringMatching(`^conf/deployment.toml:2:\\d+ ${problem}`),
  ]);
});
