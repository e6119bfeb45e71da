import {
  type CipherGCM,
  createCipheriv,
  createDecipheriv,
  createHmac,
  type DecipherGCM,
  type KeyObject,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
} from 'node:crypto';
import type { XmlElement } from '../../xml/tree.ts';
import { DS, XENC, xenc } from './names.ts';
import { bytesOf } from './signature.ts';

export const KEY_TRANSPORT = `${XENC}rsa-oaep-mgf1p`;
const TAG_BYTES = 16;

export interface Cipher {
  readonly uri: string;
  /** As OpenSSL knows it. */
  readonly name: string;
  readonly keyBytes: number;
  readonly ivBytes: number;
  readonly isGcm: boolean;
}

export function aes(bits: number, isGcm: boolean): Cipher {
  const uri = isGcm ? `http://www.w3.org/2009/xmlenc11#aes${bits}-gcm` : `${XENC}aes${bits}-cbc`;
  return { uri, name: `aes-${bits}-${isGcm ? 'gcm' : 'cbc'}`, keyBytes: bits / 8, ivBytes: isGcm ? 12 : 16, isGcm };
}

export function cipherData(bytes: Buffer): XmlElement {
  return xenc('CipherData', {}, xenc('CipherValue', {}, bytes.toString('base64')));
}

export function cipherValueOf(holder: XmlElement): Buffer {
  return bytesOf(holder.element('CipherData', XENC)?.element('CipherValue', XENC));
}

export function encrypt(text: string, key: Buffer, { name, ivBytes, isGcm }: Cipher): Buffer {
  const iv = randomBytes(ivBytes);
  const cipher = createCipheriv(name, key, iv);
  const pieces = [iv, cipher.update(text), cipher.final()];
  return Buffer.concat(isGcm ? [...pieces, (cipher as CipherGCM).getAuthTag()] : pieces);
}

export function decrypt(data: XmlElement, key: Buffer, { uri, name, ivBytes, isGcm }: Cipher): Buffer {
  const used = data.element('EncryptionMethod', XENC)?.attribute('Algorithm');
  if (used !== uri) throw new Error(`the policy asks for the cipher ${uri}, and the message has ${used}`);
  const bytes = cipherValueOf(data);
  const decipher = createDecipheriv(name, key, bytes.subarray(0, ivBytes)).setAutoPadding(false);
  if (bytes.length < ivBytes + TAG_BYTES) throw new Error('the cipher text is too short');
  if (isGcm) (decipher as DecipherGCM).setAuthTag(bytes.subarray(-TAG_BYTES));
  const plain = Buffer.concat([
    decipher.update(bytes.subarray(ivBytes, isGcm ? -TAG_BYTES : undefined)),
    decipher.final(),
  ]);
  // XML Encryption fixes only the last byte of the padding, so OpenSSL's own check would refuse it.
  const padding = isGcm ? 0 : plain.at(-1)!;
  if (!isGcm && (padding < 1 || padding > ivBytes)) throw new Error('the decrypted content has bad padding');
  return plain.subarray(0, plain.length - padding);
}

export function wrapKey(secret: Buffer, publicKey: KeyObject): Buffer {
  return publicEncrypt({ key: publicKey, oaepHash: 'sha1' }, secret);
}

export function unwrapKey(encryptedKey: XmlElement, privateKey: KeyObject): Buffer {
  const method = encryptedKey.element('EncryptionMethod', XENC);
  const digest = method?.element('DigestMethod', DS)?.attribute('Algorithm') ?? `${DS}sha1`;
  if (method?.attribute('Algorithm') !== KEY_TRANSPORT || digest !== `${DS}sha1`)
    throw new Error(`the key must be encrypted with ${KEY_TRANSPORT}`);
  return privateDecrypt({ key: privateKey, oaepHash: 'sha1' }, cipherValueOf(encryptedKey));
}

/** WS-SecureConversation's P_SHA1. */
export function deriveKey(secret: Buffer, nonce: Buffer, length: number, offset = 0, label?: string): Buffer {
  const seed = Buffer.concat([Buffer.from(label ?? 'WS-SecureConversationWS-SecureConversation'), nonce]);
  let output: Buffer = Buffer.alloc(0);
  let link: Buffer = seed;
  while (output.length < offset + length) {
    link = createHmac('sha1', secret).update(link).digest();
    output = Buffer.concat([output, createHmac('sha1', secret).update(link).update(seed).digest()]);
  }
  return output.subarray(offset, offset + length);
}
