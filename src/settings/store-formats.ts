import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import type * as Forge from 'node-forge';
import { decodeUserFile } from '../platform/charset.ts';
import { requireLibrary } from '../platform/require-library.ts';

/** What a JKS, PKCS12 or PEM file holds. Keys are decrypted only when asked for. */
export interface StoreContent {
  readonly keys: { readonly alias: string | undefined; open(password: string): KeyObject }[];
  readonly certificates: { readonly alias: string | undefined; readonly certificate: X509Certificate }[];
}

const JKS_MAGIC = 0xfeedfeed;
const JCEKS_MAGIC = 0xcececece;
const DER_SEQUENCE = 0x30;

/** The content decides the format: since Java 9, keytool writes PKCS12 even into files named `.jks`. */
export function parseStore(bytes: Buffer, password: string): StoreContent {
  const magic = bytes.length >= 4 ? bytes.readUInt32BE() : 0;
  if (magic === JKS_MAGIC) return parseJks(bytes, password);
  if (magic === JCEKS_MAGIC) {
    throw new Error('it is a JCEKS file; convert it with keytool -importkeystore -deststoretype PKCS12');
  }
  const text = decodeUserFile(bytes);
  if (text.includes('-----BEGIN ')) return parsePem(text);
  if (bytes[0] === DER_SEQUENCE) return parseDerCertificate(bytes) ?? parsePkcs12(bytes, password);
  throw new Error('it is not a JKS, PKCS12 or PEM file');
}

function parsePem(text: string): StoreContent {
  const content: StoreContent = { keys: [], certificates: [] };
  for (const [written, label] of text.matchAll(/-----BEGIN ([A-Z0-9 ]+)-----[\s\S]*?-----END \1-----/g)) {
    const pem = written.replace(/\r\n?/g, '\n').replace(/^[ \t]+/gm, '');
    if (label!.endsWith('PRIVATE KEY')) {
      content.keys.push({ alias: undefined, open: (passphrase) => createPrivateKey({ key: pem, passphrase }) });
    } else if (label!.endsWith('CERTIFICATE')) {
      content.certificates.push({ alias: undefined, certificate: new X509Certificate(pem) });
    }
  }
  return content;
}

function parseDerCertificate(bytes: Buffer): StoreContent | undefined {
  try {
    return { keys: [], certificates: [{ alias: undefined, certificate: new X509Certificate(bytes) }] };
  } catch {
    return undefined;
  }
}

interface JksEntry {
  readonly alias: string;
  readonly cert?: { readonly value: Buffer };
  readonly chain?: readonly { readonly value: Buffer }[];
  readonly protectedPrivateKey?: Buffer;
}

interface JksLibrary {
  parseJks(bytes: Buffer, password: string): JksEntry[];
  decrypt(key: Buffer, password: string): string;
}

function parseJks(bytes: Buffer, password: string): StoreContent {
  const jks = requireLibrary<JksLibrary>('jks-js');
  const content: StoreContent = { keys: [], certificates: [] };
  for (const { alias, cert, chain, protectedPrivateKey } of explained(() => jks.parseJks(bytes, password))) {
    for (const { value } of cert ? [cert] : (chain ?? [])) {
      content.certificates.push({ alias, certificate: new X509Certificate(value) });
    }
    if (!protectedPrivateKey) continue;
    content.keys.push({
      alias,
      open: (keyPassword) => createPrivateKey(jks.decrypt(protectedPrivateKey, keyPassword)),
    });
  }
  return content;
}

function parsePkcs12(bytes: Buffer, password: string): StoreContent {
  const forge = requireLibrary<typeof Forge>('node-forge');
  const { asn1, pki } = forge;
  const der = (value: Forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
  const store = explained(() => openPkcs12(forge, asn1.fromDer(bytes.toString('binary')), password));
  const content: StoreContent = { keys: [], certificates: [] };
  // node-forge understands RSA alone, and hands back everything else as raw ASN.1.
  for (const bag of store.safeContents.flatMap((contents) => contents.safeBags)) {
    const alias: string | undefined = bag.attributes.friendlyName?.[0];
    if (bag.type === pki.oids.certBag) {
      const certificate = new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1));
      content.certificates.push({ alias, certificate });
    } else {
      const key = der(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
      content.keys.push({ alias, open: () => createPrivateKey({ key, format: 'der', type: 'pkcs8' }) });
    }
  }
  return content;
}

function openPkcs12({ pkcs12, util }: typeof Forge, store: Forge.asn1.Asn1, password: string): Forge.pkcs12.Pkcs12Pfx {
  try {
    return pkcs12.pkcs12FromAsn1(store, password);
  } catch (error) {
    if (/\bMAC\b/.test(String(error))) throw error;
    // The checksum, which has passed, takes the password as UTF-16. AES takes it as UTF-8, which node-forge overlooks.
    const unchecked = { ...store, value: (store.value as Forge.asn1.Asn1[]).slice(0, 2) };
    return pkcs12.pkcs12FromAsn1(unchecked, util.encodeUtf8(password));
  }
}

function explained<T>(parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    const isPassword = /password|decrypt/i.test(String(cause));
    throw new Error(isPassword ? 'the password is wrong' : 'it is damaged, or of a kind that cannot be read', {
      cause,
    });
  }
}
