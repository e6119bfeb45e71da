import { constants, privateDecrypt, publicEncrypt } from 'node:crypto';
import type { Message } from '../message/message.ts';

// Both take (text, key store, password, alias[, store type[, algorithm]]). A store's type is told from its content.

function paddingOf(algorithm = 'RSA'): number {
  if (/^RSA(\/(ECB|None)\/PKCS1Padding)?$/i.test(algorithm)) return constants.RSA_PKCS1_PADDING;
  if (/^RSA\/(ECB|None)\/OAEP(WithSHA-?1AndMGF1)?Padding$/i.test(algorithm)) return constants.RSA_PKCS1_OAEP_PADDING;
  throw new Error(`${JSON.stringify(algorithm)} is not supported; use RSA or RSA/ECB/OAEPWithSHA-1AndMGF1Padding`);
}

export function encrypt(message: Message, [text, location, password, alias, , algorithm]: string[]): string {
  const key = message.host.storedKey('public', location!, password!, alias!);
  return publicEncrypt({ key, padding: paddingOf(algorithm) }, Buffer.from(text!)).toString('base64');
}

export function decrypt(message: Message, [text, location, password, alias, , algorithm]: string[]): string {
  const padding = paddingOf(algorithm);
  if (padding === constants.RSA_PKCS1_PADDING) {
    throw new Error(
      'decrypt() refuses plain RSA, whose errors let a caller read other messages; use RSA/ECB/OAEPWithSHA-1AndMGF1Padding on both sides',
    );
  }
  const key = message.host.storedKey('private', location!, password!, alias!);
  return privateDecrypt({ key, padding }, Buffer.from(text!, 'base64')).toString();
}
