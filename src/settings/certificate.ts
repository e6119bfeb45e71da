import { createPublicKey, type KeyObject, randomBytes, sign } from 'node:crypto';
import { isIPv4 } from 'node:net';

export interface CertificateRequest {
  readonly name: string;
  readonly key: KeyObject;
  /** Host names and IPv4 addresses. */
  readonly hosts: readonly string[];
  readonly validFrom: Date;
  readonly validTo: Date;
  readonly isAuthority?: boolean;
  /** Absent for a self-signed certificate. */
  readonly issuer?: { readonly name: string; readonly key: KeyObject };
}

// Node cannot write certificates, and node-forge only for RSA keys, which take up to a second to generate.
const OID = {
  commonName: '550403',
  altNames: '551d11',
  basicConstraints: '551d13',
  ecdsaSha256: '2a8648ce3d040302',
  rsaSha256: '2a864886f70d01010b',
};
const TRUE = Buffer.from([0x01, 0x01, 0xff]);
const NULL = Buffer.from([0x05, 0x00]);
const VERSION_3 = Buffer.from([0xa0, 0x03, 0x02, 0x01, 0x02]);

/** An X.509 certificate in DER, signed with an EC or RSA key. */
export function issueCertificate(request: CertificateRequest): Buffer {
  const issuer = request.issuer ?? request;
  const isRsa = issuer.key.asymmetricKeyType === 'rsa';
  const algorithm = isRsa ? sequence(oid(OID.rsaSha256), NULL) : sequence(oid(OID.ecdsaSha256));
  const body = sequence(
    VERSION_3,
    der(0x02, Buffer.from([0x40]), randomBytes(15)),
    algorithm,
    distinguishedName(issuer.name),
    sequence(time(request.validFrom), time(request.validTo)),
    distinguishedName(request.name),
    createPublicKey(request.key).export({ format: 'der', type: 'spki' }),
    der(0xa3, sequence(...extensions(request))),
  );
  return sequence(body, algorithm, der(0x03, Buffer.from([0]), sign('sha256', body, issuer.key)));
}

function extensions({ hosts, isAuthority }: CertificateRequest): Buffer[] {
  const constraints = sequence(oid(OID.basicConstraints), TRUE, der(0x04, isAuthority ? sequence(TRUE) : sequence()));
  const names = hosts.map((host) =>
    isIPv4(host) ? der(0x87, Buffer.from(host.split('.').map(Number))) : der(0x82, Buffer.from(host)),
  );
  return names.length ? [constraints, sequence(oid(OID.altNames), der(0x04, sequence(...names)))] : [constraints];
}

function distinguishedName(name: string): Buffer {
  return sequence(der(0x31, sequence(oid(OID.commonName), der(0x0c, Buffer.from(name)))));
}

function time(date: Date): Buffer {
  const digits = `${date.toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return date.getUTCFullYear() < 2050 ? der(0x17, Buffer.from(digits.slice(2))) : der(0x18, Buffer.from(digits));
}

/** One DER value of up to 64 KB. */
export function der(tag: number, ...parts: Buffer[]): Buffer {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), ...parts]);
}

const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
const oid = (hex: string): Buffer => der(0x06, Buffer.from(hex, 'hex'));
