import { createHash, createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { filePathOf } from '../../engine/locations.ts';
import {
  primaryIdentity,
  readIdentity,
  readTrustedCertificates,
  type StoreReference,
  trustedCertificates,
} from '../../settings/key-stores.ts';
import { keyStoreSection, trustStoreSection } from '../../settings/sections/key-stores.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import type { Settings } from '../../settings/settings.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { DS, ds, ValueType, WSSE, wsse } from './names.ts';
import type { CertificateRule, SecurityPolicy } from './policy.ts';
import { bytesOf } from './signature.ts';

export interface Keys {
  readonly own: { readonly key: KeyObject; readonly certificate: X509Certificate } | undefined;
  readonly trusted: readonly X509Certificate[];
  /** Whom messages are encrypted for: Rampart's `encryptionUser`. */
  readonly peer: X509Certificate | undefined;
}

export function passwordOf(settings: Settings, name: string | undefined): string | undefined {
  return settings.section(soapSection).credentials.find((credential) => credential.name === name)?.password;
}

/** From the stores that the policy names, or else the server's. Throws an error of one line. */
export function loadKeys(policy: SecurityPolicy, settings: Settings, needsOwn: boolean): Keys {
  const named = (kind: 'keystore' | 'truststore'): StoreReference[] =>
    policy.stores.flatMap((properties) => {
      const file = properties.get(`${kind}.file`) ?? (kind === 'keystore' ? properties.get('file') : undefined);
      return file ? [{ location: filePathOf(file, settings), password: properties.get(`${kind}.password`) }] : [];
    });
  const [stores, trustStores] = [named('keystore'), named('truststore')];
  const alias = policy.options.get('userCertAlias') ?? policy.options.get('user');
  const keyPassword = passwordOf(settings, alias);
  const primary = settings.section(keyStoreSection);
  const identity =
    needsOwn && (stores[0] ? readIdentity({ ...stores[0], alias, keyPassword }) : primaryIdentity(settings));
  if (identity === undefined) throw new Error('the policy needs a private key, and [keystore.primary] is not set');
  const own = identity
    ? { key: createPrivateKey(identity.key), certificate: new X509Certificate(identity.cert) }
    : undefined;
  if (own && own.key.asymmetricKeyType !== 'rsa') throw new Error('WS-Security needs an RSA key');
  const trustStore = trustStores[0] ?? stores[0];
  const trusted = trustStore ? readTrustedCertificates(trustStore) : (trustedCertificates(settings) ?? []);
  const peerAlias = policy.options.get('encryptionUser');
  const peerStore =
    trustStores.at(-1) ?? stores.at(-1) ?? (trusted.length ? settings.section(trustStoreSection) : primary);
  const peer =
    peerAlias && peerAlias !== 'useReqSigCert'
      ? readTrustedCertificates({ location: peerStore.location, password: peerStore.password, alias: peerAlias })[0]
      : undefined;
  return {
    own,
    trusted: trusted.map((pem) => new X509Certificate(pem)),
    peer: peer ? new X509Certificate(peer) : undefined,
  };
}

export function checkTrusted(certificate: X509Certificate, { trusted }: Keys, now: number): void {
  const isCurrent = ({ validFrom, validTo }: X509Certificate): boolean =>
    Date.parse(validFrom) <= now && now <= Date.parse(validTo);
  const vouches = (anchor: X509Certificate): boolean =>
    anchor.raw.equals(certificate.raw) ||
    (anchor.ca && isCurrent(anchor) && certificate.checkIssued(anchor) && certificate.verify(anchor.publicKey));
  const signer = JSON.stringify(certificate.subject);
  if (!trusted.some(vouches)) throw new Error(`the signer ${signer} is not trusted`);
  if (!isCurrent(certificate)) throw new Error(`the certificate of ${signer} has expired or is not valid yet`);
}

export function sha1(...pieces: (Buffer | string)[]): Buffer {
  return pieces.reduce((hash, piece) => hash.update(piece), createHash('sha1')).digest();
}

/** The extension's value, or else RFC 5280's first method. */
function subjectKeyOf({ raw, publicKey }: X509Certificate): Buffer {
  const at = raw.indexOf(Buffer.from('0603551d0e04', 'hex'));
  return at < 0
    ? sha1(publicKey.export({ type: 'pkcs1', format: 'der' }))
    : raw.subarray(at + 9, at + 9 + raw[at + 8]!);
}

function serialOf({ serialNumber }: X509Certificate): string {
  const isNegative = serialNumber.startsWith('-');
  return `${isNegative ? '-' : ''}${BigInt(`0x${serialNumber.slice(Number(isNegative))}`)}`;
}

export function keyIdentifier(valueType: string, value: Buffer): XmlElement {
  const identifier = wsse(
    'KeyIdentifier',
    { EncodingType: ValueType.base64, ValueType: valueType },
    value.toString('base64'),
  );
  return wsse('SecurityTokenReference', {}, identifier);
}

export function referenceTo(certificate: X509Certificate, { reference }: CertificateRule): XmlElement {
  if (reference === 'thumbprint') return keyIdentifier(ValueType.thumbprint, sha1(certificate.raw));
  if (reference === 'subjectKey') return keyIdentifier(ValueType.subjectKey, subjectKeyOf(certificate));
  const issuer = ds('X509IssuerName', {}, certificate.issuer.split('\n').reverse().join(','));
  const serial = ds('X509IssuerSerial', {}, issuer, ds('X509SerialNumber', {}, serialOf(certificate)));
  return wsse('SecurityTokenReference', {}, ds('X509Data', {}, serial));
}

/** The known certificate that a SecurityTokenReference describes. */
export function certificateFor(reference: XmlElement, known: readonly X509Certificate[]): X509Certificate | undefined {
  const identifier = reference.element('KeyIdentifier', WSSE);
  const [type, value] = [identifier?.attribute('ValueType'), bytesOf(identifier)];
  if (type === ValueType.thumbprint) return known.find(({ raw }) => sha1(raw).equals(value));
  if (type === ValueType.subjectKey) return known.find((each) => subjectKeyOf(each).equals(value));
  if (type === ValueType.x509) return new X509Certificate(value);
  const pair = reference.element('X509Data', DS)?.element('X509IssuerSerial', DS);
  const matches = known.filter((each) => serialOf(each) === pair?.element('X509SerialNumber', DS)?.text.trim());
  // Names are spelt in many ways, so the issuer only decides between equal serial numbers.
  const issuer = pair?.element('X509IssuerName', DS)?.text ?? '';
  return matches.find((each) => each.issuer.split('\n').every((part) => issuer.includes(part))) ?? matches[0];
}
