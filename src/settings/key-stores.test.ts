import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import {
  makeAuthority,
  makeCertificate,
  makeJksStore,
  makePemStore,
  makePkcs12Store,
} from '../../test/support/certificates.ts';
import { settingsOf } from '../../test/support/settings.ts';
import { silentLog } from '../diagnostics/log.ts';
import { primaryIdentity, serverIdentity, trustedCertificates } from './key-stores.ts';

const root = makeAuthority();
const intermediate = makeAuthority({ issuer: root });
const ec = makeCertificate({ issuer: intermediate });
const rsa = makeCertificate({ issuer: intermediate, keyType: 'rsa' });
const password = 'secret';

async function handshake(identity, ca) {
  const server = createServer(identity, (socket) => socket.end()).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const client = connect({ port: server.address().port, host: '127.0.0.1', ca });
  await once(client, 'secureConnect');
  return client.resume().getPeerX509Certificate()!.toString();
}

const withStore = (store: Buffer | string, keys = `password = "${password}"`) =>
  settingsOf({ store, 'conf/deployment.toml': `[keystore.primary]\nfile_name = "store"\n${keys}` }).settings;

test.each([
  ['JKS', (owner) => makeJksStore({ password, keys: { owner } })],
  ['PKCS12', (owner) => makePkcs12Store({ password, keys: { owner } })],
  ['legacy PKCS12 with no alias', (owner) => makePkcs12Store({ password, keys: { '': owner }, legacy: true })],
  [
    'PEM, issuers first',
    (owner) => makePemStore({ ...owner, chain: owner.chain.toReversed() }).replaceAll('\n', '\r\n'),
  ],
])('%s serves its whole chain', async (_name, makeStore) => {
  for (const owner of [ec, rsa]) {
    expect(await handshake(primaryIdentity(withStore(makeStore(owner))), root.cert)).toBe(owner.cert);
  }
});

test.each([makeJksStore, makePkcs12Store])(
  'an alias picks a key, and a trust store gives every certificate',
  (makeStore) => {
    const settings = withStore(
      makeStore({ password, keys: { first: ec, second: rsa } }),
      'password = "secret"\nalias = "Second"',
    );
    expect(primaryIdentity(settings)!.key).toBe(rsa.key);
    const stock = {
      'repository/resources/security/client-truststore.jks': makeStore({
        password: 'wso2carbon',
        trusted: { root, ec },
      }),
    };
    expect(trustedCertificates(settingsOf(stock).settings)).toEqual([root.cert, ec.cert]);
  },
);

test.each([true, false])('a PKCS12 password need not be ASCII (legacy: %s)', (legacy) => {
  const store = makePkcs12Store({ password: 'sésame', keys: { ec }, legacy });
  expect(primaryIdentity(withStore(store, 'password = "sésame"'))!.key).toBe(ec.key);
});

const jks = makeJksStore({ password, keyPassword: 'other', keys: { ec } });
test.each([
  [jks, 'password = "wrong"', 'the password is wrong'],
  [jks, '', 'the key password is wrong'],
  [makePkcs12Store({ password, keys: { ec } }), 'password = "wrong"', 'the password is wrong'],
  [jks, 'password = "secret"', 'the key password is wrong'],
  [jks, 'password = "secret"\nalias = "ce"', 'it has no key "ce", only "ec"'],
  [jks.subarray(0, 200), 'password = "secret"', 'it is damaged'],
  [ec.cert, '', 'it holds no private key'],
  [ec.key + rsa.cert, '', 'it holds no certificate for its private key'],
  ['', '', 'it is not a JKS, PKCS12 or PEM file'],
])('a store that cannot be used gives one line (%#)', (store, keys, cause) => {
  expect(() => primaryIdentity(withStore(store, keys))).toThrow(
    new RegExp(`^the key store .*store cannot be used: ${cause}.*$`),
  );
});

test('a configured store that is missing is never replaced by a self-signed one', () => {
  const { settings } = settingsOf('keystore.primary.file_name = "gone.jks"\ntruststore.file_name = "gone.jks"');
  expect(() => serverIdentity(settings, silentLog)).toThrow('no such file');
  expect(() => trustedCertificates(settings)).toThrow('no such file');
});

test('with no store, a private self-signed certificate is made once, and the log says so', async () => {
  const { settings, home } = settingsOf('server.hostname = "esb.example"');
  const warnings: string[] = [];
  const log = { ...silentLog, warn: (text: string) => warnings.push(text) };
  const identity = serverIdentity(settings, log);
  expect(serverIdentity(settings, log)).toEqual(identity);
  expect(warnings).toEqual([expect.stringContaining('self-signed')]);
  expect(statSync(join(home, 'data/self-signed.pem')).mode & 0o777).toBe(0o600);
  expect(new X509Certificate(await handshake(identity, identity.cert)).checkHost('esb.example')).toBe('esb.example');
});
