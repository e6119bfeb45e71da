import { createHash, createHmac, type KeyObject, sign, timingSafeEqual, verify } from 'node:crypto';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf } from '../elements.ts';
import { canonicalize } from './canonical.ts';
import { DS, ds, EXCLUSIVE_C14N, XENC } from './names.ts';

const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MOST_REFERENCES = 64;
const MOST_INCLUSIVE_PREFIXES = 64;

export type Hash = 'sha1' | 'sha256' | 'sha512';
/** An RSA key, or the secret of an HMAC. */
export type SigningKey = KeyObject | Buffer;

const DIGESTS: Record<Hash, string> = { sha1: `${DS}sha1`, sha256: `${XENC}sha256`, sha512: `${XENC}sha512` };

function methodOf(key: SigningKey, hash: Hash): string {
  return `${hash === 'sha1' ? DS : MORE}${Buffer.isBuffer(key) ? 'hmac' : 'rsa'}-${hash}`;
}

/** The policy's hash, or a stronger one. */
function hashFor(method: XmlElement | undefined, weakest: Hash, uriOf: (hash: Hash) => string): Hash {
  const hashes = ['sha1', 'sha256', 'sha512'] as const;
  const uri = method?.attribute('Algorithm');
  const hash = hashes.slice(hashes.indexOf(weakest)).find((each) => uriOf(each) === uri);
  if (!hash) throw new Error(`the policy does not allow the algorithm ${uri}`);
  return hash;
}

export function isSame(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

export function bytesOf(element: XmlElement | undefined): Buffer {
  return Buffer.from(element?.text ?? '', 'base64');
}

interface SignatureRequest {
  /** By id. */
  readonly targets: ReadonlyMap<string, XmlElement>;
  readonly key: SigningKey;
  readonly keyReference: XmlElement;
  readonly digest: Hash;
  readonly signatureHash: Hash;
}

export function createSignature({ targets, key, keyReference, digest, signatureHash }: SignatureRequest): XmlElement {
  const references = [...targets].map(([id, target]) =>
    ds(
      'Reference',
      { URI: `#${id}` },
      ds('Transforms', {}, ds('Transform', { Algorithm: EXCLUSIVE_C14N })),
      ds('DigestMethod', { Algorithm: DIGESTS[digest] }),
      ds('DigestValue', {}, createHash(digest).update(canonicalize(target)).digest('base64')),
    ),
  );
  const info = ds(
    'SignedInfo',
    {},
    ds('CanonicalizationMethod', { Algorithm: EXCLUSIVE_C14N }),
    ds('SignatureMethod', { Algorithm: methodOf(key, signatureHash) }),
    ...references,
  );
  const bytes = Buffer.from(canonicalize(info));
  const value = Buffer.isBuffer(key)
    ? createHmac(signatureHash, key).update(bytes).digest()
    : sign(signatureHash, bytes, key);
  return ds('Signature', {}, info, ds('SignatureValue', {}, value.toString('base64')), ds('KeyInfo', {}, keyReference));
}

/** What a signature's references lead to. */
export interface Targets {
  byId(uri: string | undefined): XmlElement;
  /** Has the last word on whether an element matches its digest. */
  isIntact?(target: XmlElement, matches: boolean): boolean;
}

/** Gives the elements that a valid signature covers, and throws for any other. */
export function verifySignature(
  signature: XmlElement,
  key: SigningKey,
  targets: Targets,
  weakest: { readonly digest: Hash; readonly signatureHash: Hash },
): Set<XmlElement> {
  const info = signature.element('SignedInfo', DS);
  const references = childrenOf(info, 'Reference', DS);
  if (!info || references.length === 0 || references.length > MOST_REFERENCES)
    throw new Error(`the signature has ${references.length} references`);
  const hash = hashFor(info.element('SignatureMethod', DS), weakest.signatureHash, (each) => methodOf(key, each));
  const bytes = canonicalBytes(info, info.element('CanonicalizationMethod', DS));
  const value = bytesOf(signature.element('SignatureValue', DS));
  const isValid = Buffer.isBuffer(key)
    ? isSame(createHmac(hash, key).update(bytes).digest(), value)
    : verify(hash, bytes, key, value);
  if (!isValid) throw new Error('the signature value is wrong');
  const covered = new Set<XmlElement>();
  for (const reference of references) {
    const target = targets.byId(reference.attribute('URI'));
    // Some clients name the enveloped transform, which changes nothing in an element that does not hold the signature.
    const transforms = (reference.element('Transforms', DS)?.elements() ?? []).filter(
      (each) => each.attribute('Algorithm') !== `${DS}enveloped-signature`,
    );
    if (transforms.length !== 1)
      throw new Error('a reference must have exclusive canonicalization as its one transform');
    const digest = hashFor(reference.element('DigestMethod', DS), weakest.digest, (each) => DIGESTS[each]);
    const actual = createHash(digest).update(canonicalBytes(target, transforms[0])).digest();
    const matches = isSame(actual, bytesOf(reference.element('DigestValue', DS)));
    if (!(targets.isIntact?.(target, matches) ?? matches))
      throw new Error(`<${target.localName}> was altered after it was signed`);
    covered.add(target);
  }
  return covered;
}

function canonicalBytes(element: XmlElement, method: XmlElement | undefined): Buffer {
  if (method?.attribute('Algorithm') !== EXCLUSIVE_C14N)
    throw new Error(`the transform ${method?.attribute('Algorithm')} is not supported`);
  const prefixes = method.element('InclusiveNamespaces', EXCLUSIVE_C14N)?.attribute('PrefixList')?.match(/\S+/g) ?? [];
  if (prefixes.length > MOST_INCLUSIVE_PREFIXES) throw new Error('a PrefixList is too long');
  return Buffer.from(canonicalize(element, prefixes));
}
