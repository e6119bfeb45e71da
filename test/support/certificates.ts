// Certificates, keys and stores made at test time, so that no private key is ever committed.
import { createHash, createPrivateKey, generateKeyPairSync, randomBytes, X509Certificate } from 'node:crypto';
import forge from 'node-forge';
import { der, issueCertificate } from '../../src/settings/certificate.ts';

/** `key` and `cert` are PEM, as `tls` takes them. `chain` is `cert`, then its issuers. */
export interface TestCertificate {
  name: string;
  key: string;
  cert: string;
  chain: string[];
}

export interface CertificateOptions {
  name?: string;
  /** Default: localhost and 127.0.0.1. */
  hosts?: string[];
  /** Self-signed without one. */
  issuer?: TestCertificate;
  /** EC takes a millisecond, RSA a few hundred. */
  keyType?: 'ec' | 'rsa';
  expired?: boolean;
}

const DAY = 86_400_000;

export function makeCertificate(options: CertificateOptions = {}, isAuthority = false): TestCertificate {
  const { name = 'localhost', hosts = ['localhost', '127.0.0.1'], issuer, keyType, expired } = options;
  const { privateKey } =
    keyType === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength: 2048 })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const certificate = issueCertificate({
    name,
    hosts,
    isAuthority,
    key: privateKey,
    validFrom: new Date(Date.now() - 2 * DAY),
    validTo: new Date(Date.now() + (expired ? -DAY : DAY)),
    issuer: issuer && { name: issuer.name, key: createPrivateKey(issuer.key) },
  });
  const cert = new X509Certificate(certificate).toString();
  const key = privateKey.export({ format: 'pem', type: 'pkcs8' }).toString();
  return { name, key, cert, chain: [cert, ...(issuer?.chain ?? [])] };
}

export function makeAuthority(options: CertificateOptions = {}): TestCertificate {
  return makeCertificate({ name: `Test CA ${randomBytes(4).toString('hex')}`, hosts: [], ...options }, true);
}

export interface StoreOptions {
  password: string;
  /** JKS only. */
  keyPassword?: string;
  /** Private keys with their chains, by alias. */
  keys?: Record<string, TestCertificate>;
  /** Trusted certificates, by alias. */
  trusted?: Record<string, TestCertificate>;
}

const rawCertificate = (pem: string) => new X509Certificate(pem).raw;
const rawKey = (pem: string) => createPrivateKey(pem).export({ format: 'der', type: 'pkcs8' });
const utf16 = (text: string) => Buffer.from(text, 'utf16le').swap16();
const sha1 = (...parts: Buffer[]) => createHash('sha1').update(Buffer.concat(parts)).digest();
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (dotted: string) => der(0x06, Buffer.from(forge.asn1.oidToDer(dotted).getBytes(), 'binary'));
const NULL = der(0x05);

export function makePemStore({ key, chain }: TestCertificate): string {
  return key + chain.join('');
}

export function makeJksStore({ password, keyPassword = password, keys = {}, trusted = {} }: StoreOptions): Buffer {
  const int = (value: number) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const text = (value: string) => [int(Buffer.byteLength(value)).subarray(2), Buffer.from(value)];
  const sized = (bytes: Buffer) => [int(bytes.length), bytes];
  const certificate = (pem: string) => [...text('X.509'), ...sized(rawCertificate(pem))];
  const head = (tag: number, alias: string) => [int(tag), ...text(alias.toLowerCase()), Buffer.alloc(8)];
  const entries = [
    ...Object.entries(keys).map(([alias, { key, chain }]) => [
      ...head(1, alias),
      ...sized(protectJksKey(rawKey(key), utf16(keyPassword))),
      int(chain.length),
      ...chain.flatMap(certificate),
    ]),
    ...Object.entries(trusted).map(([alias, { cert }]) => [...head(2, alias), ...certificate(cert)]),
  ];
  const body = Buffer.concat([int(0xfeedfeed), int(2), int(entries.length), ...entries.flat()]);
  return Buffer.concat([body, sha1(utf16(password), Buffer.from('Mighty Aphrodite'), body)]);
}

function protectJksKey(key: Buffer, password: Buffer): Buffer {
  const salt = randomBytes(20);
  let pad: Buffer = salt;
  const masked = key.map((byte, index) => {
    if (index % 20 === 0) pad = sha1(password, pad);
    return byte ^ pad[index % 20];
  });
  const algorithm = sequence(oid('1.3.6.1.4.1.42.2.17.1.1'), NULL);
  return sequence(algorithm, der(0x04, salt, Buffer.from(masked), sha1(password, key)));
}

/** `legacy` protects the keys with triple DES instead of AES. An empty alias is left out, as openssl does. */
export function makePkcs12Store(options: StoreOptions & { legacy?: boolean }): Buffer {
  const { password, keys = {}, trusted = {}, legacy } = options;
  const { oids } = forge.pki;
  const bag = (type: string, value: Buffer, alias = '') => {
    const attributes = alias ? [der(0x31, sequence(oid(oids.friendlyName), der(0x31, der(0x1e, utf16(alias)))))] : [];
    return sequence(oid(type), der(0xa0, value), ...attributes);
  };
  const certificateBag = (pem: string, alias?: string) =>
    bag(oids.certBag, sequence(oid(oids.x509Certificate), der(0xa0, der(0x04, rawCertificate(pem)))), alias);
  const bags = [
    ...Object.entries(keys).flatMap(([alias, { key, chain }]) => [
      bag(oids.pkcs8ShroudedKeyBag, encryptKey(key, password, legacy ? '3des' : 'aes256'), alias),
      ...chain.map((pem, index) => certificateBag(pem, index === 0 ? alias : '')),
    ]),
    ...Object.entries(trusted).map(([alias, { cert }]) => certificateBag(cert, alias)),
  ];
  const data = (content: Buffer) => sequence(oid(oids.data), der(0xa0, der(0x04, content)));
  const safe = sequence(data(sequence(...bags)));
  return sequence(der(0x02, Buffer.from([3])), data(safe), pkcs12Mac(safe, password));
}

function encryptKey(pem: string, password: string, algorithm: '3des' | 'aes256'): Buffer {
  const info = forge.asn1.fromDer(rawKey(pem).toString('binary'));
  const secret = algorithm === '3des' ? password : forge.util.encodeUtf8(password);
  const encrypted = forge.pki.encryptPrivateKeyInfo(info, secret, { algorithm, count: 16 });
  return Buffer.from(forge.asn1.toDer(encrypted).getBytes(), 'binary');
}

function pkcs12Mac(content: Buffer, password: string): Buffer {
  const [salt, rounds] = [randomBytes(8), 16];
  const mac = forge.hmac.create();
  mac.start(
    'sha1',
    forge.pkcs12.generateKey(password, forge.util.createBuffer(salt.toString('binary')), 3, rounds, 20),
  );
  mac.update(content.toString('binary'));
  const digest = der(0x04, Buffer.from(mac.digest().getBytes(), 'binary'));
  const info = sequence(sequence(oid(forge.pki.oids.sha1), NULL), digest);
  return sequence(info, der(0x04, salt), der(0x02, Buffer.from([rounds])));
}
